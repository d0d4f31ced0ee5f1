import numpy as np
import pytest

from pepsbench import NotApplicable, models
from pepsbench.bench.state import State
from pepsbench.boundary.errors import multi_row_error
from pepsbench.boundary.itebd import distance
from pepsbench.environment.canonical import canonical
from pepsbench.measure.local import magnetization
from pepsbench.studies.compare.cases import select_cases
from tests.support import bare_contract, random_array, random_peps


def test_it_finds_onsagers_value():
    result = bare_contract(models.ising(0.3), 4, "itebd")
    assert result.converged
    assert result.log_lambda == pytest.approx(models.onsager_log_z(0.3), abs=1e-8)


def test_a_complex_cell_agrees_with_ctmrg():
    cell = [[random_peps(3 * y + x, 2, True, 0.1) for x in range(2)] for y in range(2)]
    result, other = (bare_contract(cell, 4, method, tol=1e-6) for method in ("itebd", "ctmrg"))
    assert result.converged
    assert result.log_lambda == pytest.approx(other.log_lambda, abs=1e-6)
    assert magnetization(result) == pytest.approx(magnetization(other), abs=1e-5)


def test_it_leaves_the_variational_optimum_for_its_own_fixed_point():
    best = bare_contract(models.ising(0.38), 2, "vumps")
    result = bare_contract(models.ising(0.38), 2, "itebd", start=best)
    assert result.converged
    assert multi_row_error(result.environment) > 100 * result.error
    assert result.log_lambda < best.log_lambda


def test_the_change_ignores_a_gauge_but_sees_a_turned_spin():
    rng = np.random.default_rng(0)
    tensor, gauge = random_array(rng, (3, 2, 3), True), random_array(rng, (3, 3), True)
    mps = canonical([tensor])
    assert distance(mps, canonical([np.tensordot(gauge, tensor, 1) @ np.linalg.inv(gauge)])) < 1e-11
    assert distance(mps, canonical([tensor * np.exp([[0], [0.01j]])])) > 1e-4


@pytest.mark.parametrize(("bond_dim", "chi", "limit"), [(4, 2, "legs up to 9"), (2, 41, "to 40")])
def test_what_it_cannot_hold_is_refused(bond_dim, chi, limit):
    with pytest.raises(NotApplicable, match=limit):
        bare_contract(random_peps(0, bond_dim), chi, "itebd")


def test_a_comparison_leaves_out_the_chi_that_it_refuses():
    selection = select_cases(State("aklt"), [8, 64], None, 1e-8, 0, None)
    assert [case.chi for case in selection.cases if case.method == "itebd"] == [8]
    assert "up to 40" in selection.left_out["itebd at χ=64"]
