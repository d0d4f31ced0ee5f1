"""HOTRG against exact results and against CTMRG."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pepsbench import (
    NotApplicable,
    contract,
    load_environment,
    measure,
    models,
    save_environment,
)
from pepsbench.kernels.merge import Pair, reduced_matrix
from pepsbench.models.random_cells import RandomIsing
from pepsbench.trg import hotrg
from tests.physics.methods import converged, warns
from tests.support import bare_contract, random_array, random_peps


def test_a_merge_and_its_derivatives_are_the_plain_contractions():
    rng = np.random.default_rng(0)
    shapes = [(2, 3, 4, 5), (4, 2, 3, 3), (3, 2, 4), (5, 3, 6), (2, 4, 3, 6)]
    A, B, P, Q, hole = (random_array(rng, shape, True) for shape in shapes)
    pair = Pair(A, B, P, Q)
    assert_allclose(pair.merged(), np.einsum("uamc,mbde,abL,ceR->uLdR", A, B, P, Q))
    upper, lower = pair.holes(hole)
    assert_allclose(upper, np.einsum("uLdR,mbde,abL,ceR->uamc", hole, B, P, Q))
    assert_allclose(lower, np.einsum("uLdR,uamc,abL,ceR->mbde", hole, A, P, Q))
    for axis, legs in ((1, "abudce"), (3, "ceudab")):
        matrix = np.einsum(f"uamc,mbde->{legs}", A, B).reshape(A.shape[axis] * B.shape[axis], -1)
        assert_allclose(reduced_matrix(A, B, axis), matrix @ matrix.conj().T)


@pytest.mark.parametrize("beta", [0.3, 0.6])
def test_it_gives_onsagers_values_in_a_pure_phase(beta):
    result, exact = (
        converged(models.ising(beta), 12, "hotrg"),
        models.exact_results(models.ising(beta)),
    )
    values = measure.measurements(result, ["energy", "magnetization"])
    assert result.log_lambda == pytest.approx(exact["log_lambda"], abs=1e-8)
    assert values["energy"] == pytest.approx(exact["energy"], abs=1e-4)
    assert values["magnetization"] == pytest.approx(exact["magnetization"], abs=1e-4)
    assert warns(result, "degenerate") == (beta > models.CRITICAL_BETA)


@pytest.mark.parametrize("seed", [0, 2, 4, 8, 14])
def test_it_contracts_cells_in_any_gauge(seed):
    drawn = RandomIsing(seed)
    result = contract(drawn.network, 12, "hotrg", verify=False)
    assert result.log_lambda == pytest.approx(drawn.cell.log_z(), abs=1e-7)


def test_a_complex_cell_has_the_densities_of_ctmrg(tmp_path):
    cell = [
        [random_peps(3 * y + x, is_complex=True, noise=0.1) for x in range(3)] for y in range(2)
    ]
    ours, theirs = converged(cell, 8, "hotrg"), bare_contract(cell, 12, "ctmrg")
    save_environment(tmp_path / "holes.npz", ours)
    for at in np.ndindex(2, 3):
        for source in (ours, load_environment(tmp_path / "holes.npz")):
            assert_allclose(
                measure.site_density(source, at), measure.site_density(theirs, at), atol=1e-3
            )
    assert ours.log_lambda == pytest.approx(theirs.log_lambda, abs=1e-5)


def test_what_needs_a_boundary_is_refused():
    result = bare_contract(models.ising_peps(0.2), 4, "hotrg")
    with pytest.raises(NotApplicable, match="no boundary"):
        measure.bond_density(result)
    values = measure.summarize(result, model="heisenberg")
    assert (
        values["energy"] is values["correlation_length"] is values["correlation_length_y"] is None
    )
    other = bare_contract(models.ising_peps(0.2), 4, "vumps", start=result)
    assert values["magnetization"] == pytest.approx(measure.magnetization(other), abs=1e-3)
    with pytest.raises(NotApplicable, match="up to 48"):
        contract(models.ising(0.2), 49, "hotrg")


@pytest.mark.parametrize("beta", [-0.46, -0.6])
@pytest.mark.parametrize("seed", [0, 1])
def test_staggered_order_is_not_averaged_away(beta, seed):
    result = contract(models.ising(beta), 10, "hotrg", verify=False, seed=seed)
    order = models.onsager_magnetization(beta)
    assert measure.magnetization(result) == pytest.approx(order, abs=5e-3)


def test_an_order_of_period_three_is_unverified():
    result = contract(models.hard_hexagons(1000).tensor(0, 0), 4, "hotrg")
    assert result.status == "unverified" and warns(result, "longer period")


def test_a_wrong_value_is_unverified(monkeypatch):
    right = hotrg.environment_of
    monkeypatch.setattr(
        hotrg, "environment_of", lambda n, s, log, seed: right(n, s, log + 1e-3, seed)
    )
    result = contract(models.ising(0.2), 8, "hotrg")
    assert result.status == "unverified" and warns(result, "finds ln λ")
