"""`error` against the distance to a much tighter run."""

import pickle
from functools import cache

import numpy as np
import pytest

from pepsbench import contract, load_state, models
from pepsbench.kernels.counter import kernel_applications
from pepsbench.measure.sums.structure_factor import SUM_METHODS, structure_factor
from pepsbench.optimize.gradient import WindowGradient, energy_gradient
from pepsbench.optimize.hamiltonian import Hamiltonian
from tests.support import bare_contract, random_peps

BETA_BY_LENGTH = {1: 0.25, 4: 0.38, 20: 0.43}
NEEL = (np.pi, np.pi)
MOMENTA = [(0, 0), (0.4, 0.1)]


@cache
def ising(length, tol):
    return contract(models.ising_peps(BETA_BY_LENGTH[length]), 12, tol=tol)


def total(source, method, tol, operator="Sz", momenta=MOMENTA, window=3):
    options = {"window": window, "max_rows": 2000, "check_critical": False}
    return structure_factor(source, operator, momenta, method=method, tol=tol, **options)


@cache
def tight(length, method):
    return total(ising(length, 1e-13), method, 1e-12)


def assert_honest(found, reference, tol):
    """GMRES ends with a leap, which its own history cannot show; that may cost up to `tol`."""
    assert found.converged and reference.converged
    distance = np.abs(found.values - reference.values).max()
    assert distance / 3 <= found.error <= max(30 * distance, tol * (found.method == "generating"))


@pytest.mark.parametrize("method", SUM_METHODS)
@pytest.mark.parametrize("length", BETA_BY_LENGTH)
@pytest.mark.parametrize(("contraction_tol", "tol"), [(1e-8, 1e-8), (1e-11, 1e-5), (1e-6, 1e-9)])
def test_the_error_is_the_distance_to_a_tight_run(method, length, contraction_tol, tol):
    assert_honest(total(ising(length, contraction_tol), method, tol), tight(length, method), tol)


@pytest.mark.parametrize("method", SUM_METHODS)
def test_the_error_of_a_bare_environment(method):
    assert_honest(total(ising(4, 1e-6).environment, method, 1e-9), tight(4, method), 1e-9)


@pytest.mark.parametrize("method", SUM_METHODS)
def test_the_error_on_a_cell(method):
    cell = [[random_peps(seed, noise=0.15) for seed in (1, 2)]]
    loose, fine = (total(contract(cell, 6, tol=tol), method, tol, "Sx") for tol in (1e-5, 1e-11))
    assert_honest(loose, fine, 1e-5)


@pytest.mark.parametrize("method", SUM_METHODS)
def test_the_error_of_a_large_operator(method):
    state, spin = contract(models.aklt(), 7, tol=1e-12), np.diag([200.0, 100, 0, -100, -200])
    # One site has no sweeps, whose error no tolerance bounds.
    found, reference = (total(state, method, tol, spin, NEEL, window=1) for tol in (1e-2, 1e-7))
    assert_honest(found, reference, 1e-2)
    assert found.error <= 10 * 1e-2


@pytest.mark.parametrize(
    ("state", "chi", "operator"),
    [
        (models.aklt(), 7, "Sz"),  # its symmetry holds two sweeps on a saddle, 0.5% low
        (load_state("j1j2:j2=0,D=2"), 6, "Sy"),
        (random_peps(3, is_complex=True, noise=0.3), 5, "Sx"),
        ([[random_peps(seed, noise=0.3) for seed in (1, 2)]], 4, "Sx"),
    ],
    ids=["saddle", "heisenberg", "complex", "cell"],
)
def test_the_error_holds_what_the_sweeps_leave(state, chi, operator):
    result = bare_contract(state, chi, tol=1e-12)
    found, swept = (total(result, "window", tol, operator, NEEL, 4) for tol in (1e-8, 1e-12))
    assert abs(found.value - swept.value) > 1e-6
    assert_honest(found, swept, 1e-8)


def test_the_tighter_run_is_made_once_and_only_for_the_error():
    result = ising(4, 1e-8)
    before = kernel_applications()
    found = total(result, "ctmrg", 1e-8)
    assert kernel_applications() - before == found.kernel_applications
    assert pickle.dumps(found)  # a worker process can hand it back unread
    error, after = found.error, kernel_applications()
    assert after - before > found.kernel_applications
    assert (found.error, kernel_applications()) == (error, after)


def test_the_window_gradient_reports_a_tail_that_did_not_converge(monkeypatch):
    state, method = ising(1, 1e-11), WindowGradient(2)
    assert energy_gradient(state, Hamiltonian.j1j2(0), method=method, tol=1e-6).converged
    monkeypatch.setattr("pepsbench.measure.sums.series.MAX_TERMS", 2)
    assert not energy_gradient(state, Hamiltonian.j1j2(0), method=method, tol=1e-6).converged
