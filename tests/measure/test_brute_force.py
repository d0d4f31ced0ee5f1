"""A product of finite clusters is an infinite PEPS whose state vector can be written down."""

from functools import cache

import numpy as np
import pytest

from pepsbench import Network, contract, measure
from pepsbench.measure import plaquette as plaquette_module
from pepsbench.network.operators import j1j2_plaquette, spin_operators, sublattice_rotation
from tests.support import random_array

ROWS, COLUMNS = 2, 4


@cache
def cluster(is_complex, rotated):
    """A cell that is one open cluster, with unequal bonds, and its physical state."""
    rng = np.random.default_rng(1)
    across, down = [[1, 2, 3, 2, 1], [1, 2, 1, 2, 1]], [[1] * 4, [2, 3, 2, 2], [1] * 4]
    cell, operands = [[], []], []
    for y, x in np.ndindex(ROWS, COLUMNS):
        shape = (2, down[y][x], across[y][x], down[y + 1][x], across[y][x + 1])
        cell[y].append(tensor := random_array(rng, shape, is_complex))
        if rotated and (y + x) % 2:
            tensor = np.tensordot(sublattice_rotation(2), tensor, 1)
        up, left = 10 + 4 * y + x, 30 + 5 * y + x
        operands += [tensor, [4 * y + x, up, left, up + 4, left + 1]]
    state = np.einsum(*operands, list(range(8)), optimize=True)
    return Network.of(cell, rotated=rotated), state / np.linalg.norm(state)


def exact_density(state, sites):
    """For sites anywhere on the lattice: different clusters are independent."""
    clusters = {}
    for k, (y, x) in enumerate(sites):
        clusters.setdefault((y // ROWS, x // COLUMNS), []).append((k, 4 * (y % ROWS) + x % COLUMNS))
    operands = []
    for members in clusters.values():
        labels, legs = zip(*members, strict=True)
        rows = np.moveaxis(state, legs, range(len(legs))).reshape(2 ** len(legs), -1)
        density = (rows @ rows.conj().T).reshape((2,) * 2 * len(legs))
        operands += [density, [*labels, *(k + len(sites) for k in labels)]]
    return np.einsum(*operands, list(range(2 * len(sites))))


def exact_value(state, sites, term):
    size = 2 ** len(sites)
    return np.trace(exact_density(state, sites).reshape(size, size) @ term.reshape(size, size))


def plaquette(y, x):
    return [(y, x), (y, x + 1), (y + 1, x), (y + 1, x + 1)]


@pytest.fixture(
    scope="module",
    params=[(m, c, r) for m in ("ctmrg", "power") for c, r in ((False, True), (True, False))],
    ids=str,
)
def case(request):
    method, is_complex, rotated = request.param
    network, state = cluster(is_complex, rotated)
    result = contract(network, 16, method, tol=1e-11)
    assert result.converged
    return result, state


def test_density_matrices(case):
    result, state = case
    for y, x in [*np.ndindex(ROWS, COLUMNS), (-1, 7)]:
        for density, sites in (
            (measure.site_density(result, (y, x)), [(y, x)]),
            (measure.bond_density(result, "horizontal", (y, x)), [(y, x), (y, x + 1)]),
            (measure.bond_density(result, "vertical", (y, x)), [(y, x), (y + 1, x)]),
            (measure.plaquette_density(result, (y, x)), plaquette(y, x)),
        ):
            assert density == pytest.approx(exact_density(state, sites), abs=1e-9)


@pytest.mark.parametrize("j2", [0, 0.4])
def test_energy(case, j2):
    result, state = case
    term = j1j2_plaquette(j2, 0.7)
    exact = np.mean([exact_value(state, plaquette(*at), term) for at in np.ndindex(ROWS, COLUMNS)])
    assert measure.j1j2_energy(result, j2, 0.7) == pytest.approx(exact, abs=1e-9)


def test_tiles_do_not_change_the_patch(case, monkeypatch):
    result, state = case
    monkeypatch.setattr(plaquette_module, "MEMORY_BYTES", 50_000)
    exact = exact_density(state, plaquette(0, 1))
    assert measure.plaquette_density(result, (0, 1)) == pytest.approx(exact, abs=1e-9)


def test_terms_without_any_symmetry(case):
    result, state = case
    rng = np.random.default_rng(2)
    one, two, four = (random_array(rng, (2**n, 2**n), True) for n in (1, 2, 4))
    cell = list(np.ndindex(ROWS, COLUMNS))
    bonds = [[(y, x), (y + step, x + 1 - step)] for y, x in cell for step in (0, 1)]
    for value, exact in (
        (measure.site_expectation(result, one), [exact_value(state, [at], one) for at in cell]),
        (measure.bond_expectation(result, two), [exact_value(state, b, two) for b in bonds]),
        (
            measure.plaquette_expectation(result, four, (0, 1)),
            [exact_value(state, plaquette(0, 1), four)],
        ),
    ):
        assert value == pytest.approx(np.mean(exact), abs=1e-9)


def test_magnetization(case):
    result, state = case
    lengths = [
        np.linalg.norm([exact_value(state, [at], spin) for spin in spin_operators().values()])
        for at in np.ndindex(ROWS, COLUMNS)
    ]
    assert measure.magnetization(result) == pytest.approx(np.mean(lengths), abs=1e-9)


def test_correlators(case):
    result, state = case
    first, second = random_array(np.random.default_rng(3), (2, 2, 2), True)
    others = [(0, x) for x in range(2, 8)]
    exact = np.array([exact_value(state, [(0, 1), at], np.kron(first, second)) for at in others])
    means = exact_value(state, [(0, 1)], first) * np.array(
        [exact_value(state, [at], second) for at in others]
    )
    for connected in (False, True):
        values = measure.row_correlator(result, first, second, 6, (0, 1), connected=connected)
        assert values == pytest.approx(exact - connected * means, abs=1e-9)
    assert measure.correlation_length(result) == 0
