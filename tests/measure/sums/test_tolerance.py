"""`error` against the distance to a much tighter run."""

from functools import cache

import numpy as np
import pytest

from pepsbench import contract, models
from pepsbench.measure.sums.structure_factor import SUM_METHODS, structure_factor
from pepsbench.optimize.gradient import WindowGradient, energy_gradient
from pepsbench.optimize.hamiltonian import Hamiltonian
from tests.support import random_peps

BETA_BY_LENGTH = {1: 0.25, 4: 0.38, 20: 0.43}
MOMENTA = [(0, 0), (0.4, 0.1)]


@cache
def ising(length, tol):
    return contract(models.ising_peps(BETA_BY_LENGTH[length]), 12, tol=tol)


def total(source, method, tol, operator="Sz", momenta=MOMENTA):
    options = {"window": 3, "max_rows": 2000, "check_critical": False}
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
    found, reference = (total(state, method, tol, spin, (np.pi, np.pi)) for tol in (1e-2, 1e-7))
    assert_honest(found, reference, 1e-2)
    assert found.error <= 10 * 1e-2


def test_the_window_gradient_reports_a_tail_that_did_not_converge(monkeypatch):
    state, method = ising(1, 1e-11), WindowGradient(2)
    assert energy_gradient(state, Hamiltonian.j1j2(0), method=method, tol=1e-6).converged
    monkeypatch.setattr("pepsbench.measure.sums.series.MAX_TERMS", 2)
    assert not energy_gradient(state, Hamiltonian.j1j2(0), method=method, tol=1e-6).converged
