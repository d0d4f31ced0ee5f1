"""Sweeps from a config file to their page: the three examples, and one with awkward names."""

import html
import json
import re

import numpy as np
import pytest
import yaml

from pepsbench import contract, load_state, measure, models
from pepsbench.measure.sums.structure_factor import structure_factor
from tests.workflow.project import ROOT, Folder

ODD = "é {x} $(touch x) `touch x`; '\" <b> $\\frac$"
SUM = {"check_critical": False}
ODD_SWEEP = {
    "states": ["j1j2:j2=0.5,D=2", "ising-3x3:beta=0.3"],
    "chi": [4, 7],
    "methods": {"method": "ctmrg-c4v", "label": f"_{ODD}"},
    "warm_start": "chi",
    "measure": [
        {"name": "structure_factor", "options": SUM | {"window": 3}},
        {
            "name": "structure_factor",
            "label": "path",
            "options": SUM | {"path": "G,M", "window": 3},
        },
        {
            "name": "structure_factor",
            "label": "zone",
            "options": SUM | {"grid": True, "method": "ctmrg"},
        },
    ],
}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """All in one run, which starts Snakemake and Dask once."""
    folder = Folder(tmp_path_factory.mktemp("sweeps"), ROOT)
    (folder.path / "states").mkdir()
    np.save(folder.path / f"states/{ODD}.npy", load_state("j1j2:j2=0.5,D=2").tensor(0, 0))
    examples = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("examples/*.yaml"))]
    assert [set(example) for example in examples] == [{"output", "sweeps"}] * 3
    sweeps = {name: each for example in examples for name, each in example["sweeps"].items()}
    config = {"output": "mine", "sweeps": sweeps | {ODD: ODD_SWEEP}}
    (folder.path / "mine.json").write_text(json.dumps(config))
    folder.run("--configfile", "mine.json", cores="2")
    return folder


def test_the_temperature_scan_meets_onsager(done):
    table = done.table("ising", "mine")
    assert (len(table), set(table.status)) == (30, {"converged"})
    assert list(table.exact_log_lambda) == [models.onsager_log_z(beta) for beta in table.beta]
    gapped = table[(table.chi == 16) & (abs(table.beta - models.CRITICAL_BETA) > 0.03)]
    assert np.allclose(gapped.log_lambda, gapped.exact_log_lambda, rtol=0, atol=1e-11)
    assert np.allclose(gapped.energy, gapped.exact_energy, rtol=0, atol=1e-6)
    assert ((table.verify_seconds > 0) & (table.verify_seconds < table.seconds)).all()
    exact = [models.onsager_magnetization(beta) for beta in gapped.beta]
    assert np.allclose(gapped.magnetization, exact, rtol=0, atol=1e-6)
    curve = done.table("ising_exact", "mine")
    assert list(curve.exact_log_lambda) == [models.onsager_log_z(beta) for beta in curve.beta]
    assert len(curve) > 200

    traces = done.table("ising_traces", "mine")
    last = traces.groupby(["beta", "chi"]).last().reset_index()
    assert list(last.error) == list(table.error)
    assert list(last.iteration) == list(table.iterations)


def test_own_files_give_what_contract_does(done):
    table = done.table("energies", "mine")
    assert set(table.state) == {f"states/{ODD}.npy"}
    state = load_state("j1j2:j2=0.5,D=2")
    for row in table[table.chi == 8].itertuples():
        expected = measure.j1j2_energy(contract(state, 8, row.method), 0.5)
        assert row.energy == pytest.approx(expected, abs=1e-12)
    assert table.exact_log_lambda.isna().all()


def test_variants_take_their_options_and_agree(done):
    table = done.table("shortcuts", "mine").query("chi == 36").set_index("label")
    assert "anderson" in table.shortcuts["all shortcuts"]
    assert "anderson" not in table.shortcuts["not accelerated"]
    assert np.ptp(table.log_lambda) < 1e-9


def test_warm_starts_sums_and_methods_that_do_not_apply(done):
    table = done.table(ODD, "mine")
    assert list(table.status) == ["converged"] * 2 + ["not_applicable"] * 2
    assert list(table.chi) == [4, 7, 4, 7]
    assert "one-site" in table.reason[2]
    assert table.start_case[1] == table.case[0]
    first = contract("j1j2:j2=0.5,D=2", 4, "ctmrg-c4v")
    warm = contract("j1j2:j2=0.5,D=2", 7, "ctmrg-c4v", start=first.environment)
    expected = structure_factor(warm, "Sz", (np.pi, np.pi), window=3, check_critical=False)
    assert table.structure_factor[1] == pytest.approx(expected.value, abs=1e-6)
    assert table.path[1][-1] == pytest.approx(expected.value, abs=1e-6)
    assert len(table.zone[1]) == 17 * 17
    assert len(list(done.path.glob("figures/mine/*_vs_k.png"))) == 2
    limit = structure_factor(contract("j1j2:j2=0.5,D=2", 24), "Sz", (np.pi, np.pi), window=3).value
    assert (abs(table.structure_factor_limit - limit) < table.structure_factor_limit_error)[
        :2
    ].all()
    assert table.structure_factor_limit_error[1] < 0.05


def test_the_page_stands_alone_with_every_plot_and_names_stay_text(done):
    figures = done.path / "figures/mine"
    page, images = (figures / "report.html").read_text("utf-8"), list(figures.glob("*.png"))
    assert {path.stem for path in images} >= {
        "ising_magnetization_vs_beta",
        "energies_energy_error_vs_chi",
        "shortcuts_error_vs_time",
        "shortcuts_time_vs_chi",
        f"{ODD}_error_vs_iteration",
    }
    assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in images)
    assert re.findall(r'<\w+ [^>]*(?:src|href)="([^#].{4})', page) == ["data:"] * len(images)
    assert "<b>" not in page and "<script" not in page
    assert f"<h2>{ODD}</h2>" in html.unescape(page)
    assert not list(done.path.rglob("x"))


def test_a_dry_run_tells_what_is_left(done):
    arguments = ("--dry-run", "--configfile", "mine.json")
    assert "Nothing to be done" in done.run(*arguments)
    screen = done.run(*arguments, "--config", "sweeps={ising: {chi: [8, 12, 16]}}")
    assert "ising: 45 cases, 15 to compute" in screen
    assert f"{ODD}: 4 cases, 0 to compute, 2 not applicable" in screen
    assert re.search(r"Estimated time: [\d.]+ s on 1 worker.*\nEstimated memory: [\d.]+ GB", screen)
