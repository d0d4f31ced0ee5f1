"""Exactly solved models."""

import math

import numpy as np
import pytest

from pepsbench import contract, measure, models
from pepsbench.network.operators import spin_operators
from tests.physics.methods import ALL, GENERAL, VARIATIONAL, converged, over

SZ = spin_operators()["Sz"]


@over(ALL)
@pytest.mark.parametrize(("beta", "log_z"), [(0.3, 0.790559070951263), (0.6, 1.210132388288413)])
def test_ising(method, beta, log_z):
    assert converged(models.ising(beta), 16, method).log_lambda == pytest.approx(log_z, abs=1e-12)


@over(ALL)
def test_ising_order(method):
    """Far apart, ⟨ss⟩ = m² in either ordered state and in any mixture of the two."""
    result, spin = converged(models.ising(0.6), 16, method, tol=1e-10), models.ising_spin(0.6)
    order = math.sqrt(measure.row_correlator(result, spin, spin, 60)[-1])
    assert order == pytest.approx(0.973608667440, abs=1e-9)
    if not result.warnings:
        assert abs(measure.impurity_expectation(result, spin)) == pytest.approx(order, abs=1e-8)


@over(ALL)
def test_ising_peps(method):
    beta, step = 0.3, 1e-5
    result = converged(models.ising_peps(beta), 16, method, tol=1e-10)
    assert result.log_lambda == pytest.approx(0.790559070951263, abs=1e-12)
    slope = (models.onsager_log_z(beta + step) - models.onsager_log_z(beta - step)) / (2 * step)
    assert 8 * measure.bond_expectation(result, np.kron(SZ, SZ)) == pytest.approx(slope, abs=1e-8)
    exact_length = -1 / (math.log(math.tanh(beta)) + 2 * beta)
    assert 0.9 * exact_length < measure.correlation_length(result) < exact_length


@over(("ctmrg-c4v", "vumps", "direct"))
def test_critical_ising(method):
    """χ=16 leaves an error of 3e-8, and a run that stops at 1e-6 about as much again."""
    result = converged(models.ising(models.CRITICAL_BETA), 16, method, tol=1e-6)
    assert result.log_lambda == pytest.approx(0.929695398341610, abs=1e-7)


@over(ALL)
def test_hard_squares(method):
    result = converged(models.hard_squares(), 16, method)
    assert result.log_lambda == pytest.approx(math.log(1.5030480824753323), abs=1e-12)


@over(("auto", "ctmrg", "vumps", "direct"))
def test_ice(method):
    """It is critical, so ln z converges only as a power of χ."""
    exact = 1.5 * math.log(4 / 3)
    errors = [
        abs(contract(models.ice(), chi, method, tol=1e-6).log_lambda - exact) for chi in (8, 24)
    ]
    assert errors[1] < min(2e-5, errors[0] / 5)


@over((*GENERAL, *VARIATIONAL))
@pytest.mark.parametrize("couplings", [(0.2, 0.5), (0.7, 0.0), (0.0, 0.7)], ids=str)
def test_anisotropic_ising(method, couplings):
    result = converged(models.ising(*couplings), 16, method)
    assert result.log_lambda == pytest.approx(models.onsager_log_z(*couplings), abs=1e-11)


@over(GENERAL)
@pytest.mark.parametrize("couplings", [(0.2, 0.5), (0.8, 0.4), (-0.3, 0.2)], ids=str)
def test_anisotropic_ising_in_a_gauge_that_is_not_hermitian(method, couplings):
    result = converged(models.ising(*couplings, plain=True), 16, method)
    assert result.log_lambda == pytest.approx(models.onsager_log_z(*couplings), abs=1e-10)


@over(GENERAL)
def test_decoupled_chains(method):
    result = converged(models.ising(0.7, 0, plain=True), 8, method)
    spin = models.ising_spin(0.7, 0, plain=True)
    exact = math.tanh(0.7) ** np.arange(1, 6)
    assert measure.row_correlator(result, spin, spin, 5) == pytest.approx(exact, abs=1e-8)
    assert measure.correlation_length(result) == pytest.approx(-1 / math.log(exact[0]), abs=1e-7)


@over(GENERAL)
def test_ising_3x3_below_the_critical_temperature(method):
    beta = models.CRITICAL_BETA / 0.95
    result = converged(models.ising_3x3(beta), 20, method)
    assert result.log_lambda == pytest.approx(models.onsager_log_z(beta), abs=1e-10)


def test_the_3x3_cell_gives_its_correlation_length_in_spins():
    lengths = [
        measure.correlation_length(converged(make(0.3), 16, "ctmrg"))
        for make in (models.ising, models.ising_3x3)
    ]
    assert lengths[1] == pytest.approx(lengths[0], rel=0.03)
