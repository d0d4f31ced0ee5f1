import numpy as np
import pytest

from pepsbench import Network
from pepsbench.boundary.errors import single_row_error
from pepsbench.boundary.growth import candidates
from pepsbench.boundary.power import Power
from pepsbench.boundary.state import Boundary
from pepsbench.environment.canonical import canonical
from pepsbench.environment.channel import composed
from pepsbench.environment.convert import as_boundary
from pepsbench.measure.local import magnetization
from pepsbench.network.hermiticity import hermitian_two_row_cell
from pepsbench.network.lattice import rows_from_above
from pepsbench.network.symmetry import project_c4v, project_reflection
from tests.support import bare_contract as contract
from tests.support import random_array, random_peps


@pytest.mark.parametrize("rows", [1, 2])
def test_the_gradient_matches_finite_differences(rows):
    tensors = [random_peps(x, 2, True) for x in range(2)]
    symmetric = Network.of([[project_reflection(tensor) for tensor in tensors]])
    network = symmetric if rows == 1 else hermitian_two_row_cell(tensors)
    start = contract(network, 3, "vumps", max_iterations=1).environment
    states = [canonical(state.left) for state in start.above]
    noise = random_array(np.random.default_rng(0), (3, 4, 3), True)
    left = states[0].left[0]
    direction = noise - left @ np.tensordot(left.conj(), noise, ((0, 1), (0, 1)))

    def boundary(step):
        moved = canonical([left + step * direction, states[0].left[1]]) if step else states[0]
        return Boundary.solve(rows_from_above(network), [moved, *states[1:]], expected_error=0)

    gradient = boundary(0).channels[-1].gradients[0]
    slope = (boundary(1e-5).log_value - boundary(-1e-5).log_value) / 2e-5
    assert -slope == pytest.approx(np.vdot(gradient, direction @ states[0].bonds[1]).real, rel=1e-4)


def test_candidates_are_the_states_of_a_wider_optimum():
    network = Network.of(project_c4v(random_peps(0, 2, True)))
    narrow, wide = (contract(network, chi, "hybrid").environment.above for chi in (4, 10))
    channel = Boundary.solve(rows_from_above(network), narrow).channels[0]
    schmidt = np.linalg.svd(wide[0].bonds[0], compute_uv=False)
    np.testing.assert_allclose(candidates(channel, 0, 2, 0.0).weights, schmidt[4:6], rtol=0.15)


@pytest.mark.parametrize("is_complex", [False, True])
def test_the_symmetric_fixed_point_is_a_stationary_boundary(is_complex):
    result = contract(project_c4v(random_peps(1, 3, is_complex)), 10, "ctmrg-c4v-eigh", tol=1e-11)
    for environment in (result.environment, result.environment.as_corners()):
        boundary = as_boundary(environment)
        assert single_row_error(boundary) < 1e-9
        assert boundary.log_lambda() == pytest.approx(result.log_lambda, abs=1e-12)
        assert magnetization(boundary) == pytest.approx(magnetization(result), abs=1e-9)


def test_any_cell_converts_and_survives_balancing():
    cell = [[random_peps(3 * y + x, 2, True, noise=0.12) for x in range(3)] for y in range(2)]
    result = contract(cell, 12, "ctmrg", tol=1e-10)
    restored = contract(cell, 12, Power(balance=True)).environment
    for boundary in (as_boundary(result.environment), restored):
        assert boundary.log_lambda() == pytest.approx(result.log_lambda, abs=1e-9)
        assert magnetization(boundary) == pytest.approx(magnetization(result), abs=1e-6)


def test_a_long_chain_stays_linear_and_in_range():
    through = composed([lambda vector: 1e-6 * vector] * 200)
    first = through(np.ones(2))
    assert np.linalg.norm(first) > 1e-30
    np.testing.assert_allclose(through(np.array([2.0, 3.0])), [2, 3] * first)
