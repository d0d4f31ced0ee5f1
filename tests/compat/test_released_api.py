"""The Python that the manual of release 0.1.0 shows keeps working."""

import inspect
import runpy
from operator import attrgetter
from pkgutil import resolve_name

import pytest

import pepsbench
from pepsbench import measure
from tests.compat.release import RELEASED, recorded

API = recorded("api")
BOUNDARY = {"float32": False, "balance": True}
SYMMETRIC = {"parity": False, "single_precision": False, "accelerate": False}
OPTIONS = {
    "auto": {},
    "ctmrg-c4v": SYMMETRIC,
    "ctmrg-c4v-qr": SYMMETRIC,
    "ctmrg-c4v-eigh": {"parity": False},
    "ctmrg": {
        "svd": "full",
        "spare_fraction": 0.5,
        "quadrant_megabytes": 10,
        "parity": False,
        "ramp": False,
        "single_precision": False,
    },
    "vumps": BOUNDARY,
    "vumps-blocked": BOUNDARY,
    "direct": BOUNDARY | {"memory": 10},
    "hybrid": BOUNDARY | {"memory": 10, "switch_rate": 0.5, "exchanges": 0},
    "power": BOUNDARY | {"fit_reduction": 0.1, "max_fit_steps": 10},
}


@pytest.mark.parametrize("page", sorted((RELEASED / "examples").iterdir()), ids=attrgetter("stem"))
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(page), run_name="__main__")


@pytest.mark.parametrize("name", API)
def test_a_name_takes_the_same_arguments(name):
    found = resolve_name(name)
    if (released := API[name]) is not None:
        signature, positional = inspect.signature(found), released["positional"]
        assert list(signature.parameters)[: len(positional)] == positional
        signature.bind(*positional, **dict.fromkeys(released["keyword"]))
        signature.bind(**dict.fromkeys(positional + released["keyword"]))
        signature.bind(**dict.fromkeys(released["required"]))


@pytest.mark.parametrize("module", [pepsbench, measure])
def test_exported_names_stay_exported(module):
    prefix = f"{module.__name__}:"
    names = {name.removeprefix(prefix).split(".")[0] for name in API if name.startswith(prefix)}
    assert names <= set(module.__all__)


@pytest.mark.parametrize("method", OPTIONS)
def test_a_method_takes_its_options(method):
    algorithm = pepsbench.make_algorithm(method, OPTIONS[method])
    result = pepsbench.contract(pepsbench.load_state("ising:beta=0.2"), 6, algorithm)
    assert result.converged
    assert result.log_lambda == pytest.approx(0.7345308122763254, abs=1e-9)


def test_results_keep_their_fields():
    from pepsbench.measure.extrapolation import extrapolate
    from pepsbench.measure.sums.structure_factor import structure_factor

    result = pepsbench.contract(pepsbench.load_state("ising-peps:beta=0.2"), 6)
    for holder, names in (
        (result, "method chi status converged iterations error seconds log_lambda"),
        (result, "warnings shortcuts trace environment"),
        (result.trace[-1], "iteration error log_lambda stage seconds observed"),
        (result.environment.network, "is_single_site is_peps rotated"),
        (extrapolate([2, 4, 8], [1.0, 1.1, 1.11]), "value error low high basis"),
        (
            structure_factor(result, "Sz", (0, 0), window=4, check_critical=False),
            "value values disconnected status error window rows seconds",
        ),
    ):
        assert [name for name in names.split() if not hasattr(holder, name)] == []
    statuses = {"converged", "max_iterations", "max_seconds", "stalled", "breakdown"}
    assert statuses <= {str(status) for status in pepsbench.Status}


def test_a_shipped_state_says_how_it_was_made():
    from pepsbench.io.shipped import shipped_metadata

    metadata = shipped_metadata(0.5, 2)
    assert metadata["energy"] == pytest.approx(-0.4703924, abs=1e-7)
    assert {"chi", "seed", "status", "commands"} <= set(metadata)
