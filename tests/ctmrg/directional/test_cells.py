"""Cells of distinct tensors with unequal bonds, against an exact cylinder."""

import numpy as np
import pytest

from pepsbench.kernels.channel import apply_channel
from pepsbench.measure.local import bond_expectation
from pepsbench.network.site import Site
from tests.support import bare_contract as contract
from tests.support import random_array, random_peps


def random_cell(seed, rows, columns, is_complex, is_peps=False, noise=0.1):
    rng = np.random.default_rng(seed)
    across, down = rng.integers(1 if is_peps else 2, 3 if is_peps else 4, (2, rows, columns))

    def tensor(y, x):
        shape = (down[y - 1, x], across[y, x - 1], down[y, x], across[y, x])
        result = noise * random_array(rng, (2, *shape) if is_peps else shape, is_complex)
        result.flat[0] += 1
        return result

    return [[tensor(y, x) for x in range(columns)] for y in range(rows)]


def cylinder_log_value(cell, repeats, cells_long=15):
    """The complex logarithm of one cell's factor, on a cylinder `repeats` cells round."""
    state = np.zeros([tensor.shape[0] for tensor in cell[0]] * repeats, complex)
    state.flat[0] = 1
    for _ in range(cells_long):
        for row in cell:
            state = np.multiply.outer(np.eye(row[0].shape[1]), state)
            for tensor in row * repeats:
                state = np.moveaxis(np.tensordot(state, tensor, ((2, 1), (0, 1))), -1, 1)
            state = np.trace(state)
        factor = state.flat[0]
        state = state / factor
    return np.log(factor) / repeats


def close_row(env, row, column, sites):
    value = env.ring(row, column).left
    for offset, site in enumerate(sites):
        ring = env.ring(row, column + offset)
        value = apply_channel(value, ring.top, site, ring.bottom)
    return np.sum(value * ring.right)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("rows", "columns", "repeats"), [(2, 3, 3), (3, 2, 4), (1, 2, 4)])
def test_log_lambda_matches_a_cylinder(rows, columns, repeats, is_complex):
    cell = random_cell(1, rows, columns, is_complex, noise=0.05)
    result = contract(cell, 16, "ctmrg", tol=1e-10)
    exact = cylinder_log_value(cell, repeats, 6 if rows > 1 else 12).real / (rows * columns)
    assert result.converged
    assert result.log_lambda == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("is_complex", [False, True])
def test_log_lambda_of_a_peps_matches_a_cylinder(is_complex):
    cell = random_cell(2, 3, 2, is_complex, is_peps=True)
    fused = [[Site.of(tensor).fused for tensor in row] for row in cell]
    result = contract(cell, 16, "ctmrg", tol=1e-10)
    assert result.converged
    assert result.log_lambda == pytest.approx(cylinder_log_value(fused, 4, 6).real / 6, abs=1e-8)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("at", [(0, 0), (1, 1), (2, 0)])
def test_rings_give_the_derivative_of_the_cylinder(at, is_complex):
    cell = random_cell(3, 3, 2, is_complex, noise=0.05)
    y, x = at
    change = random_array(np.random.default_rng(0), cell[y][x].shape, is_complex)

    def perturbed(step):
        other = [list(row) for row in cell]
        other[y][x] = cell[y][x] + step * change
        return cylinder_log_value(other, 4, 6)

    derivative = (perturbed(1e-5) - perturbed(-1e-5)) / 2e-5
    env = contract(cell, 16, "ctmrg", tol=1e-10).environment
    plain, changed, neighbour = Site.of(cell[y][x]), Site.of(change), Site.of(cell[y][x - 1])
    alone = close_row(env, y, x, [changed]) / close_row(env, y, x, [plain])
    chained = close_row(env, y, x - 1, [neighbour, changed])
    chained /= close_row(env, y, x - 1, [neighbour, plain])
    assert [alone, chained] == pytest.approx([derivative] * 2, abs=1e-6)


@pytest.mark.parametrize("is_complex", [False, True])
def test_shifting_or_turning_the_cell_changes_nothing(is_complex):
    cell = [[random_peps(3 * y + x, 2, is_complex) for x in range(3)] for y in range(2)]
    shifted = [row[1:] + row[:1] for row in cell[::-1]]
    turned = [[Site.of(row[x]).turned().ket for row in cell] for x in (2, 1, 0)]
    results = [contract(each, 6, "ctmrg", max_iterations=100) for each in (cell, shifted, turned)]
    assert all(result.converged for result in results)
    assert np.ptp([result.log_lambda for result in results]) < 1e-11


@pytest.mark.parametrize("is_complex", [False, True])
def test_bond_of_a_finite_cluster_beside_a_missing_bond(is_complex):
    """The halves have rank one there, but two operators need the whole upper bond."""
    rng = np.random.default_rng(0)
    shapes = [[(2, 1, 1, 2, 3), (2, 1, 3, 2, 1)], [(2, 2, 1, 1, 1), (2, 2, 1, 1, 1)]]
    cell = [[random_array(rng, shape, is_complex) for shape in row] for row in shapes]
    state = np.einsum("sax,txb,ua,vb->stuv", *(t.squeeze() for row in cell for t in row))
    zz = np.diag([1.0, -1.0, -1.0, 1.0])
    weights = (abs(state) ** 2).sum(axis=(0, 1)).ravel()
    result = contract(cell, 9, "ctmrg")
    assert result.converged
    found = bond_expectation(result, zz, "horizontal", (1, 0))
    assert found == pytest.approx(weights @ zz.diagonal() / weights.sum(), abs=1e-12)


def test_bonds_grow_although_every_vertex_has_a_missing_bond():
    """Projectors from the halves alone stay at χ=1 here, with ln λ off by 1e-7."""
    cell = random_cell(4, 2, 3, False, is_peps=True, noise=0.3)
    rows = [np.einsum("suldx,txy,vyr->stvuldr", a, b.squeeze(), c.squeeze()) for a, b, c in cell]
    blocked = contract([[row.reshape(8, 2, 2, 2, 2)] for row in rows], 16, "ctmrg")
    result = contract(cell, 16, "ctmrg", max_iterations=100)
    assert result.converged
    assert result.log_lambda == pytest.approx(blocked.log_lambda / 3, abs=1e-11)
