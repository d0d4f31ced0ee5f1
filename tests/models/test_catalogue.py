"""Each built-in against a sum over its configurations, and against its exact results."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench import InputError, contract, load_state, measure, models
from pepsbench.io.builtins import EXAMPLES
from tests.models.test_models import torus
from tests.support import bare_contract


def configurations(states, rows, columns):
    return np.array(list(itertools.product(range(states), repeat=rows * columns))).reshape(
        -1, rows, columns
    )


@given(st.integers(2, 4), st.floats(-1.5, 1.5))
def test_potts_and_clock_are_the_sums_over_their_spins(q, beta):
    spins = configurations(q, 2, 3)
    steps = np.array([spins - np.roll(spins, 1, axis) for axis in (1, 2)])
    for make, bonds in ((models.potts, steps == 0), (models.clock, np.cos(2 * np.pi * steps / q))):
        expected = np.exp(beta * bonds.sum(axis=(0, 2, 3))).sum()
        assert torus(make(q, beta), 2, 3) == pytest.approx(expected, rel=1e-11)


def test_hard_hexagons_and_dimers_count_their_configurations():
    sites = configurations(2, 3, 3)
    clashes = sum(sites * np.roll(sites, step, (1, 2)) for step in ((0, 1), (1, 0), (1, -1)))
    counts = sites.sum(axis=(1, 2))[clashes.sum(axis=(1, 2)) == 0]
    assert torus(models.hard_hexagons(2.5), 3, 3) == pytest.approx(np.sum(2.5**counts))
    assert torus(models.dimers(), 4, 4) == 272


@pytest.mark.parametrize(
    ("spec", "chi", "accuracy"),
    [
        ("hard-hexagons:z=1", 8, 1e-10),
        ("toric-code:g=0.8", 8, 1e-10),
        ("toric-code:g=0.5", 8, 1e-10),
        ("clock:q=4,beta=0.5", 16, 1e-9),
        ("potts:q=2,beta=1.2", 8, 1e-9),
        ("dimers", 12, 1e-4),
        ("six-vertex:c=1.4", 10, 1e-4),
        (f"potts:q=3,beta={math.log1p(math.sqrt(3))}", 12, 1e-4),
        (f"clock:q=3,beta={math.log1p(math.sqrt(3)) / 1.5}", 12, 1e-4),
    ],
)
def test_a_contraction_gives_the_exact_ln_z(spec, chi, accuracy):
    result = bare_contract(spec, chi, tol=1e-5 if accuracy > 1e-6 else 1e-8, max_iterations=300)
    assert result.log_lambda == pytest.approx(
        models.exact_results(spec)["log_lambda"], abs=accuracy
    )


def cylinder_log_z(network, width):
    """Per site, from the leading eigenvalue of one row's transfer matrix."""
    row = np.eye(2)[None, :, None, :]
    for _ in range(width):
        row = np.einsum("UaDb,ubdc->UuaDdc", row, network.tensor(0, 0))
        row = row.reshape(2 * len(row), 2, 2 * len(row), 2)
    return math.log(np.abs(np.linalg.eigvals(np.einsum("UaDa->UD", row))).max()) / width


@pytest.mark.parametrize(
    ("spec", "accuracy"),
    [
        ("six-vertex:a=1,b=2,c=12", 1e-6),
        ("six-vertex:a=5,b=1,c=1", 1e-3),
        ("six-vertex:a=1,b=1.5,c=1.2", 1e-2),
        ("hard-hexagons:z=400", 1e-6),
    ],
)
def test_exact_results_in_ordered_and_anisotropic_phases(spec, accuracy):
    found = cylinder_log_z(load_state(spec), 9 if "hex" in spec else 8)
    assert found == pytest.approx(models.exact_results(spec)["log_lambda"], abs=accuracy)


def test_six_vertices_match_lieb_and_are_continuous_between_phases():
    def log_z(**weights):
        return models.exact_results(models.six_vertex(**weights))["log_lambda"]

    lam = math.acosh(3.5)
    series = sum(math.exp(-n * lam) * math.tanh(n * lam) / n for n in range(1, 40))
    assert log_z(c=3) == pytest.approx(lam / 2 + series, abs=1e-14)
    assert log_z(c=1) == pytest.approx(models.ICE_LOG_Z, abs=1e-13)
    for c in (1, 3):
        assert log_z(b=2, c=c + 1e-7) == pytest.approx(log_z(b=2, c=c - 1e-7), abs=1e-6)


@pytest.mark.parametrize("spec", ["ising:beta=0.3", "ising-3x3:beta=0.6", "potts:q=2,beta=1.1"])
def test_thermodynamics_against_onsager(spec):
    found, exact = measure.summarize(contract(spec, 8, "ctmrg")), models.exact_results(spec)
    for name, accuracy in (("energy", 1e-7), ("magnetization", 1e-7), ("specific_heat", 1e-6)):
        assert found[name] == pytest.approx(exact[name], abs=accuracy), name
    assert 0.85 < found["correlation_length_y"] / exact["correlation_length"] < 1


@pytest.mark.parametrize("spec", ["ising:beta=", "potts:q=2,beta=", "clock:q=4,beta="])
@pytest.mark.parametrize("beta", [5e-4, -0.3, 0.6, 1.1])
def test_exact_energy_and_heat_are_derivatives_of_ln_z(spec, beta):
    below, at, above = (models.exact_results(f"{spec}{beta + h}") for h in (-1e-5, 0, 1e-5))
    slope = {name: (above[name] - below[name]) / 2e-5 for name in ("log_lambda", "energy")}
    assert at["energy"] == pytest.approx(-slope["log_lambda"], abs=1e-8)
    assert at["specific_heat"] == pytest.approx(-(beta**2) * slope["energy"], rel=1e-6)


@pytest.mark.parametrize("spec", ["potts:q=3,beta=", "clock:q=5,beta="])
def test_the_measured_energy_is_the_slope_of_ln_z(spec):
    below, at, above = (bare_contract(f"{spec}{0.4 + h}", 15, tol=1e-10) for h in (-1e-4, 0, 1e-4))
    slope = (above.log_lambda - below.log_lambda) / 2e-4
    assert measure.model_energy(at) == pytest.approx(-slope, abs=1e-7)


def test_exact_results_follow_the_tensors_and_not_the_name():
    ising = models.ising(0.3)
    assert models.exact_results(ising.repeated(2, 3)) == models.exact_results("ising:beta=0.3")
    assert models.exact_results(replace(ising, tensors=models.ising(0.4).tensors)) == {}
    assert models.exact_results(replace(ising, built_in="ising:beta=hot")) == {}


@pytest.mark.parametrize("name", sorted(set(EXAMPLES) - {"simple-update"}))
def test_every_example_loads(name):
    assert load_state(EXAMPLES[name]).rows >= 1


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("potts:q=2.5,beta=1", "whole"),
        ("clock:q=1000,beta=1", "from 2 to 32"),
        ("six-vertex:c=-1", "weights"),
        ("hard-hexagons:z=0", "activity"),
        ("toric-code:g=-1", "string weight"),
    ],
)
def test_parameters_out_of_range(spec, message):
    with pytest.raises(InputError, match=message):
        load_state(spec)
