"""Every shortcut and every start leads to the fixed point of the full SVD."""

from functools import cache

import numpy as np
import pytest
import scipy.linalg

from pepsbench.ctmrg.directional.algorithm import DirectionalCTMRG
from pepsbench.errors import InputError
from pepsbench.io.sources import load_state
from pepsbench.measure.density import site_density
from pepsbench.network.symmetry import project_c4v
from tests.support import bare_contract as contract
from tests.support import published_j1j2, random_peps

FULL = DirectionalCTMRG(svd="full")


@cache
def reference():
    return contract(random_peps(1, 4, noise=0.35), 26, FULL)


def assert_same_fixed_point(result, expected):
    assert result.converged
    assert expected.converged
    assert result.log_lambda == pytest.approx(expected.log_lambda, abs=1e-10)
    assert site_density(result) == pytest.approx(site_density(expected), abs=5e-8)


@pytest.mark.parametrize(
    ("options", "shortcuts"),
    [
        ({}, {"anderson", "float32", "parity", "stored quadrants"}),
        ({"parity": False, "accelerate": False}, {"float32", "stored quadrants"}),
        ({"quadrant_megabytes": 0, "single_precision": False}, {"anderson", "parity"}),
        ({"quadrant_megabytes": 0, "parity": False, "spare_fraction": 0}, {"anderson", "float32"}),
    ],
)
def test_shortcuts(options, shortcuts):
    result = contract(reference().environment.network, 26, DirectionalCTMRG(**options))
    assert_same_fixed_point(result, reference())
    assert set(result.shortcuts) == shortcuts
    assert result.trace[-1].stage == "confirm"


@pytest.mark.parametrize("is_complex", [False, True])
def test_cell(is_complex):
    cell = [[random_peps(3 * y + x, 2, is_complex) for x in range(3)] for y in range(2)]
    assert_same_fixed_point(contract(cell, 10, "ctmrg"), contract(cell, 10, FULL))


def test_parity_on_a_cell_with_unequal_bonds():
    first, second = random_peps(0, 4), random_peps(1, 4)
    cell = [[first[:, :1, :, :1, :3], second[:, :2, :3, :2, :]]]
    result = contract(cell, 32, "ctmrg")
    assert {"parity", "chi ramp"} <= set(result.shortcuts)
    assert_same_fixed_point(result, contract(cell, 32, FULL))


@pytest.mark.parametrize(("j2", "chi"), [(0.0, 17), (0.5, 11), (0.5, 24)])
def test_published_states(j2, chi):
    state = load_state(str(published_j1j2(j2, 3)))
    assert_same_fixed_point(contract(state, chi, "ctmrg"), contract(state, chi, FULL))


def test_a_loose_tolerance_still_ends_at_full_chi_in_float64():
    result = contract(random_peps(1, 4), 32, "ctmrg", tol=0.1)
    edge = result.environment.edge(0, 0, 0)
    assert result.converged
    assert result.trace[-1].stage == "confirm"
    assert (len(edge) > 16, edge.dtype) == (True, np.float64)


@pytest.mark.parametrize("start_chi", [5, 34])
def test_warm_start_from_another_chi(start_chi):
    network = reference().environment.network
    start = contract(network, start_chi, "ctmrg", tol=1e-4).environment
    assert_same_fixed_point(contract(network, 26, "ctmrg", start=start), reference())


def test_a_converged_start_is_confirmed_at_once_on_a_larger_cell():
    tensor = random_peps(2, 2, True)
    first = contract(tensor, 8, "ctmrg", tol=1e-10)
    again = contract([[tensor] * 2], 8, "ctmrg", start=first.environment)
    assert_same_fixed_point(again, first)
    assert again.iterations <= 4


@pytest.mark.parametrize(("bond_dim", "chi", "is_complex"), [(2, 10, True), (4, 26, False)])
def test_warm_start_from_symmetric_ctmrg(bond_dim, chi, is_complex):
    tensor = project_c4v(random_peps(3, bond_dim, is_complex, noise=0.5))
    start = contract(tensor, chi, "ctmrg-c4v").environment
    warm, cold = contract(tensor, chi, "ctmrg", start=start), contract(tensor, chi, "ctmrg")
    assert_same_fixed_point(warm, cold)
    assert warm.iterations < cold.iterations


def test_a_start_that_does_not_fit_is_refused():
    start = contract([[random_peps(0)] * 2], 4, "ctmrg").environment
    with pytest.raises(InputError, match="does not tile"):
        contract(random_peps(0), 4, "ctmrg", start=start)
    with pytest.raises(InputError, match="bonds of sizes"):
        contract([[random_peps(0, 3)] * 2], 4, "ctmrg", start=start)


@pytest.mark.parametrize("algorithm", [DirectionalCTMRG(), FULL])
def test_a_failing_svd_falls_back(algorithm, monkeypatch):
    expected, svd, calls = contract(random_peps(0), 8, algorithm), scipy.linalg.svd, []

    def failing_once(*arguments, **options):
        calls.append(options)
        if len(calls) == 9:
            raise np.linalg.LinAlgError("SVD did not converge")
        return svd(*arguments, **options)

    monkeypatch.setattr(scipy.linalg, "svd", failing_once)
    assert_same_fixed_point(contract(random_peps(0), 8, algorithm), expected)
    assert len(calls) > 9


@pytest.mark.parametrize(
    "options",
    [{"svd": "qr"}, {"spare_fraction": -1}, {"quadrant_megabytes": "all"}, {"parity": "no"}],
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        DirectionalCTMRG(**options)
