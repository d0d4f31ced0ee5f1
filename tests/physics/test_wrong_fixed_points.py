"""Inputs on which an iteration settles in the wrong place, or nowhere.

`auto` must be right. Any other method must be right, or not say that it has converged.
"""

import numpy as np
import pytest
import scipy.linalg

from pepsbench import Network, NotApplicable, contract, load_state, measure, models
from pepsbench.environment.assemble import assemble
from pepsbench.environment.mps import UniformMPS
from pepsbench.models.kac_ward import IsingCell
from tests.physics.methods import ALL, SYMMETRIC_CTMRG, converged, over, warns
from tests.support import shared_file

SPINS = np.array([1.0, -1.0])
ZZ = np.diag(np.kron(SPINS, SPINS))


def weight(coupling):
    return np.exp(coupling * np.outer(SPINS, SPINS))


def root(coupling):
    return np.real_if_close(scipy.linalg.sqrtm(weight(coupling)))


def spin_site(up, left, down, right):
    return np.einsum("su,sl,sd,sr->suldr", up, left, down, right)


def if_converged(state, method, chi=16, **options):
    """The result to judge, or `None` where the method has rightly made no claim."""
    if method == "auto":
        return converged(state, chi, method, **options)
    try:
        result = contract(state, chi, method, max_iterations=80, **options)
    except NotApplicable:
        return None
    assert result.status != "unverified" or result.warnings
    return result if result.converged else None


def assert_never_wrong(state, method, log_lambda, zz=None, within=1e-6, **options):
    result = if_converged(state, method, **options)
    if result is not None:
        assert result.log_lambda == pytest.approx(log_lambda, abs=within)
    if result is not None and zz is not None:
        assert measure.bond_expectation(result, ZZ, "horizontal", (0, 0)) == pytest.approx(
            zz, abs=within
        )
    return result


@over(["auto", "vumps", "hybrid", "power"])
def test_a_published_state_whose_mean_field_lies_in_a_weaker_sector(method):
    state = load_state(str(shared_file("j1j2/state_1s_A1_j20.05_D3_chi_opt72.json")))
    result = converged(state, 12, method, tol=1e-6)
    assert result.log_lambda == pytest.approx(0.773612, abs=1e-4)


@over(ALL)
@pytest.mark.parametrize("field", [-2e-3, 1e-6])
def test_a_small_field_chooses_the_phase(method, field):
    legs = spin_site(*[root(0.6)] * 4)
    tensor, spin = (np.tensordot(w * np.exp(field * SPINS), legs, 1) for w in (1, SPINS))
    order = models.onsager_magnetization(0.6)
    result = converged(tensor, 16, method)
    assert result.log_lambda - models.onsager_log_z(0.6) == pytest.approx(order * abs(field), 2e-3)
    assert measure.impurity_expectation(result, spin) * np.sign(field) > order


@over(ALL)
@pytest.mark.parametrize("seed", [0, 1])
def test_order_that_a_quarter_turn_swaps(method, seed):
    tensor = np.einsum("ul,ld,dr,ru->uldr", *[weight(-0.6)] * 4)
    result = assert_never_wrong(tensor, method, 2 * models.onsager_log_z(0.6), seed=seed)
    assert (result is None) == (method in SYMMETRIC_CTMRG)


@over(ALL)
def test_six_vertices_in_their_ordered_phase(method):
    tensor = np.zeros((2,) * 4)
    for legs in np.ndindex(tensor.shape):
        tensor[legs] = (sum(legs) == 2) * (3 if legs[0] == legs[2] else 1)
    assert_never_wrong(tensor, method, 1.114037)  # Lieb


@over(ALL)
@pytest.mark.parametrize("couplings", [(-0.6, -0.6), (-0.6, 0.7), (0.7, -0.6)])
def test_order_of_period_two(method, couplings):
    across, down = map(weight, couplings)
    tensor = spin_site(np.eye(2), np.eye(2), down, across).sum(axis=0)
    assert_never_wrong(tensor, method, models.onsager_log_z(*couplings))


@over(["auto", "ctmrg", "vumps", "power"])
def test_order_of_period_three(method):
    state = models.hard_hexagons(40).tensor(0, 0)
    result = assert_never_wrong(state, method, 1.238304, chi=8)  # Baxter
    assert method != "auto" or warns(result, "3×3 cell")


def lieb_lattice(empty, fourth):
    bond = root(0.3)
    first_row = [spin_site(bond, bond, bond, bond), spin_site(empty, bond, empty, bond)]
    return [first_row, [spin_site(bond, empty, bond, empty), fourth]]


@over(["auto", "ctmrg", "vumps", "power"])
@pytest.mark.parametrize("padded", [False, True])
def test_bonds_of_dimension_one(method, padded):
    cell = lieb_lattice(np.ones((2, 1)), np.ones((1,) * 5))
    if padded:
        cell = [[np.pad(t, [(0, 2 - size) for size in t.shape]) for t in row] for row in cell]
    assert assert_never_wrong(cell, method, 0.692084, 0.561574)


@over(["auto", "ctmrg", "vumps", "power"])
@pytest.mark.parametrize("coupling", [1e-7, 1e-10, 1e-14])
def test_bonds_that_carry_almost_nothing(method, coupling):
    weak = root(coupling / 2)
    cell = lieb_lattice(weak, spin_site(weak, weak, weak, weak))
    result = assert_never_wrong(cell, method, 0.865370577, 0.561574)
    # Directional CTMRG can diverge on such bonds, as its limits in the manual say.
    assert result or method == "ctmrg"


@over(["auto", "ctmrg", "vumps", "power"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_honeycomb_antiferromagnet(method, seed):
    half = np.einsum("sx,sy,sz->sxyz", *[root(-0.45)] * 3)
    tensor = np.einsum("aulz,bdrz->abuldr", half, half).reshape(4, 2, 2, 2, 2)
    result = assert_never_wrong(tensor, method, 2.712372686, seed=seed, within=1e-8)
    assert measure.site_expectation(result, ZZ) == pytest.approx(-0.9719013, abs=1e-6)


@over(["auto", "ctmrg", "vumps", "power"])
def test_a_mixture_is_left_for_one_phase(method):
    couplings = np.random.default_rng(0).uniform(0.7, 1.1, (2, 2, 2))
    exact = IsingCell(couplings)

    def site(y, x):
        return spin_site(*(root(exact.coupling((side, y, x)) / 2) for side in (0, 3, 2, 1)))

    cell = Network.of([[site(y, x) for x in range(2)] for y in range(2)])
    result = assert_never_wrong(cell, method, exact.log_z(), exact.bond(), within=1e-8)
    assert measure.magnetization(result) > 0.49
    assert warns(result, "degenerate")


@over(["direct", "hybrid", "vumps", "power"])
@pytest.mark.parametrize(("source", "angle"), [("j1j2:j2=0.5,D=2", 0.7), ("ising:beta=0.4", 0)])
def test_two_copies_of_the_optimum_at_half_the_chi_are_left(method, source, angle):
    """A real Gaussian start can lead `direct` there, with the copies turned into each other."""
    network = load_state(source)
    half = converged(network, 3, method)
    (state,) = half.environment.above
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    left, right = ((np.kron(each[0], turn[:, None]),) for each in (state.left, state.right))
    doubled = UniformMPS(left, right, (np.kron(state.bonds[0], np.eye(2) / 2**0.5),))
    start = assemble(network, [doubled], [doubled.conj()], 1e-10).environment
    best = converged(network, 6, method).log_lambda
    assert best > half.log_lambda + 1e-8
    result = converged(network, 6, method, start=start)
    assert result.log_lambda == pytest.approx(best, abs=1e-10)


@pytest.mark.parametrize("chi", [5, 12])
def test_a_mixture_near_the_critical_point_is_left_too(chi):
    result = converged(models.ising_peps(0.46), chi, "auto")
    order = abs(measure.site_expectation(result, np.diag(SPINS)))
    assert order == pytest.approx(models.onsager_magnetization(0.46), abs=1e-3)
