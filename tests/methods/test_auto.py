import math

import pytest

from pepsbench import contract, models
from tests.support import random_peps


@pytest.mark.parametrize(
    ("state", "method"),
    [
        (models.aklt(), "ctmrg-c4v"),
        (random_peps(0), "ctmrg"),
        (models.ising_3x3(0.3), "vumps"),
        (models.ising(0.3, 0.2, plain=True), "ctmrg"),
    ],
)
def test_the_result_names_the_method(state, method):
    result = contract(state, 8, gauge="given")
    assert (result.method, result.converged) == (method, True)


def test_antiferromagnetic_order_moves_to_a_larger_cell():
    result = contract(models.ising(-0.6), 12)
    assert result.converged
    assert result.log_lambda == pytest.approx(models.onsager_log_z(0.6), abs=1e-10)
    assert any("2×2 cell" in warning for warning in result.warnings)


def test_unstable_vumps_falls_back_to_the_power_method():
    result = contract(models.ising_3x3(models.CRITICAL_BETA), 24, max_iterations=40, gauge="given")
    assert result.method == "power"
    assert any("unstable" in warning for warning in result.warnings)
    assert result.log_lambda == pytest.approx(models.onsager_log_z(models.CRITICAL_BETA), abs=1e-5)


def test_the_larger_cell_serves_as_a_start():
    state = models.ising(-0.6)
    result = contract(state, 12, start=contract(state, 8).environment)
    assert result.converged
    assert result.iterations < 80
    assert result.log_lambda == pytest.approx(models.onsager_log_z(0.6), abs=1e-10)


def test_a_critical_tail_of_vumps_is_accelerated_and_not_thrown_away():
    beta = 0.1
    vertical = math.asinh(1 / math.sinh(2 * beta)) / 2
    result = contract(models.ising(beta, vertical), 16, tol=1e-6, max_iterations=500)
    assert result.converged and result.method == "vumps"
    assert result.log_lambda == pytest.approx(models.onsager_log_z(beta, vertical), abs=1e-7)
