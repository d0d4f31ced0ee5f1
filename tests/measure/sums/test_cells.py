"""Sums on cells, on classical networks, and with a window of its own bond dimension."""

from functools import cache

import numpy as np
import pytest
from numpy import pi

from pepsbench import contract, measure, models
from pepsbench.io.shipped import shipped_state
from pepsbench.io.sources import load_state
from pepsbench.measure.sums.real_space import correlation_map, n_point
from pepsbench.measure.sums.structure_factor import SUM_METHODS, structure_factor
from pepsbench.measure.thermodynamics import impurities_of
from pepsbench.models.spins import copy_tensor
from pepsbench.network.operators import spin_operators, sublattice_rotation
from tests.measure.sums.oracles import BARE, finite_differences
from tests.measure.test_brute_force import cluster, exact_value
from tests.support import published_j1j2, random_array, random_peps

NEEL = (pi, pi)
MOMENTA = np.array([NEEL, (0.7, -1.9)])
FIRST, SECOND = random_array(np.random.default_rng(0), (2, 2, 2), is_complex=True)


def total(*args, **options):
    return structure_factor(*args, check_critical=False, **options)


@cache
def checkerboard():
    A = load_state(str(published_j1j2(0.5, 2))).tensor(0, 0)
    B = np.tensordot(sublattice_rotation(), A, 1)
    return contract([[A, B], [B, A]], 24)


@pytest.mark.parametrize("method", SUM_METHODS)
def test_a_checkerboard_gives_the_rotated_one_site_value(method):
    state = checkerboard()
    found = total(state, "Sx", NEEL, method=method, window=10)
    assert found.converged
    assert found.value == pytest.approx(0.3387758, abs=5e-6 if method == "channel" else 1e-7)
    moment = measure.site_expectation(state, spin_operators()["Sx"], (0, 0))
    assert found.disconnected == pytest.approx(moment**2)


@pytest.mark.parametrize("shape", [(1, 2), (2, 2), (3, 1)])
def test_a_repeated_rotated_cell_changes_nothing(shape):
    state, options = shipped_state(0.5, 2), {"second": SECOND, "method": "ctmrg"}
    one, many = (
        total(contract(cell, 16), FIRST, MOMENTA, **options)
        for cell in (state, state.repeated(*shape))
    )
    assert many.values == pytest.approx(one.values, abs=1e-5)
    assert many.disconnected == pytest.approx(one.disconnected, abs=1e-7)


@cache
def plain_cell():
    """Two rows and three columns of complex tensors with no symmetry."""
    cell = [[random_peps(3 * y + x, is_complex=True, noise=0.03) for x in range(3)] for y in (0, 1)]
    return contract(cell, 6, tol=1e-10)


def patch(environment, placed, top, left, height, width):
    """A rectangle of sites inside corners and edges, contracted row by row with no truncation."""
    C, T, bottom, right = environment.corner, environment.edge, top + height - 1, left + width - 1
    line = C(0, top, left)
    for x in range(left, right + 1):
        line = np.tensordot(line, T(0, top, x), 1)
    line = line @ C(1, top, right)
    for y in range(top, bottom + 1):
        line = np.moveaxis(np.tensordot(T(3, y, left), line, 1), 1, -1)
        for x in range(left, right + 1):
            site = environment.network.site(y, x).with_operator(placed.get((x, y), np.eye(2)))
            line = np.moveaxis(
                np.tensordot(line, site.fused, ((1 + x - left, -1), (0, 1))), -2, 1 + x - left
            )
        line = np.tensordot(line, T(1, y, right), 2)
    line = np.tensordot(C(3, bottom, left), line, 1)
    for x in range(left, right + 1):
        line = np.tensordot(T(2, bottom, x), line, ((2, 1), (0, 1)))
    return np.sum(line * C(2, bottom, right).T)


@cache
def direct_correlators(radius=3):
    """The connected ⟨A(r) B(0)⟩ as `[y, x]`, from one exact patch for each pair of sites."""
    env, values = plain_cell().environment, np.zeros((2 * radius + 1,) * 2, complex)
    for y0, x0 in env.network.positions():
        for y, x in np.array(list(np.ndindex(values.shape))) - radius:
            a, b = (x0 + x, y0 + y), (x0, y0)
            box = (min(a[1], b[1]), min(a[0], b[0]), 1 + abs(y), 1 + abs(x))
            both = {a: FIRST, b: SECOND} if a != b else {a: FIRST @ SECOND}
            norm, ab, one, two = (patch(env, p, *box) for p in ({}, both, {a: FIRST}, {b: SECOND}))
            values[y + radius, x + radius] += (ab / norm - one * two / norm**2) / 6
    return values


@pytest.mark.parametrize("method", SUM_METHODS)
def test_a_cell_with_no_symmetry_gives_the_direct_sum(method):
    y, x = np.mgrid[-3:4, -3:4]
    expected = [np.sum(np.exp(1j * (kx * x + ky * y)) * direct_correlators()) for kx, ky in MOMENTA]
    found = total(plain_cell(), FIRST, MOMENTA, second=SECOND, method=method, window=5)
    assert found.converged
    assert found.values == pytest.approx(expected, abs=2e-6)
    assert np.abs(np.subtract(expected, direct_correlators()[3, 3])).min() > 1e-4


def test_real_space_on_a_cell_with_no_symmetry():
    found = correlation_map(plain_cell(), FIRST, 3, second=SECOND, window=5)
    assert found.values == pytest.approx(direct_correlators(), abs=1e-7)
    placed, env = {(1, 1): FIRST, (3, 2): SECOND, (2, 4): FIRST}, plain_cell().environment
    value = n_point(
        plain_cell(), [(operator, at) for at, operator in placed.items()], window=3
    ).value
    assert value == pytest.approx(
        patch(env, placed, 1, 1, 4, 3) / patch(env, {}, 1, 1, 4, 3), abs=1e-6
    )


def test_the_bragg_peaks_of_a_cell_are_those_of_its_means():
    state, peak = plain_cell(), (2 * pi / 3, pi)
    found = total(state, FIRST, [peak, (1, pi)], second=SECOND, method="channel")
    sites = list(state.environment.network.positions())
    waves = np.exp(1j * np.array([peak[0] * x + peak[1] * y for y, x in sites])) / 6
    a, b = ([measure.site_expectation(state, o, at) for at in sites] for o in (FIRST, SECOND))
    assert found.disconnected == pytest.approx([(waves @ a) * (waves.conj() @ b), 0], abs=1e-12)


@pytest.mark.parametrize("method", SUM_METHODS)
def test_finite_clusters_are_summed_exactly_or_not_called_converged(method):
    network, state = cluster(True, False)
    expected = 0
    for p, q in np.ndindex(8, 8):
        p, q = divmod(p, 4), divmod(q, 4)
        sites, term = ([p], FIRST @ SECOND) if p == q else ([p, q], np.kron(FIRST, SECOND))
        pair = exact_value(state, sites, term)
        pair -= exact_value(state, [p], FIRST) * exact_value(state, [q], SECOND)
        expected += pair * np.exp(1j * MOMENTA @ [p[1] - q[1], p[0] - q[0]]) / 8
    found = total(contract(network, 16, "ctmrg"), FIRST, MOMENTA, second=SECOND, method=method)
    if found.converged or method == "window":
        assert found.converged and found.values == pytest.approx(expected, abs=1e-10)
    else:
        assert any("the window differs" in warning for warning in found.warnings)


@pytest.mark.parametrize("method", SUM_METHODS)
def test_a_markov_field_is_summed_exactly_or_not_called_converged(method):
    """Each spin is drawn given its upper and left neighbours, so one boundary is a product."""
    rule = np.zeros((2,) * 4)
    for up, left, spin in np.ndindex(2, 2, 2):
        rule[up, left, spin, spin] = 0.5 + 0.15 * (1 - 2 * spin) * (2 - 2 * up - 2 * left) / 2
    impurity = rule * np.array([1.0, -1.0])
    state = contract(rule, 12, "ctmrg", tol=1e-11, **BARE)
    options = {"on_site": rule, "window": 10}
    found = total(state, impurity, (0, 0), method=method, **options)
    # s = a·(s_up + s_left) + noise, so S(0) is the noise's variance over (1 − 2a)².
    a, k = 0.15, 2 * pi * np.arange(64) / 64
    response = np.abs(1 - a * np.add.outer(np.exp(1j * k), np.exp(1j * k))) ** -2.0
    if found.converged or method == "window":
        assert found.converged
        assert found.value == pytest.approx(response[0, 0] / response.mean(), abs=1e-4)
    else:
        assert any("the window differs" in warning for warning in found.warnings)


def test_the_generating_function_of_a_cell_is_the_derivative_at_the_same_small_chi():
    state = contract(
        [[random_peps(1, noise=0.2)], [random_peps(2, noise=0.2)]], 2, "power", tol=1e-11, **BARE
    )
    spin, momentum = spin_operators()["Sx"], (2 * pi / 3, pi / 2)
    expected = finite_differences(state, spin, spin, momentum, "power", repeats=(2, 3))
    generating, window = (total(state, spin, momentum, method=m) for m in ("generating", "window"))
    assert generating.value == pytest.approx(expected, abs=3e-7)
    assert window.value != pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("method", SUM_METHODS)
def test_the_classical_ising_susceptibility(method):
    found = total(contract(models.ising(0.3), 16), "spin", (0, 0), method=method)
    assert found.converged
    assert found.value == pytest.approx(7.24282, abs=2e-5)


@pytest.mark.parametrize("method", SUM_METHODS)
def test_impurities_of_a_classical_cell_match_its_peps(method):
    """Each site has a field of its own, and only the second is measured."""
    q, spins = np.array([[1.0, 0.45], [1.0, -0.45]]), np.array([1.0, -1.0])
    weights = [np.exp(field * spins) for field in (0.1, -0.3)]
    classical = [[copy_tensor(w, q, q, q, q) for w in weights]]
    values, vectors = np.linalg.eigh(np.sqrt(q @ q.T))
    root = vectors * np.sqrt(values)
    peps = [[np.einsum("s,su,sl,sd,sr->suldr", np.sqrt(w), *[root] * 4) for w in weights]]
    impurity = [[None, copy_tensor(weights[1] * spins, q, q, q, q)]]
    options = {"method": method, "window": 8}
    found = total(
        contract(classical, 12), impurity, MOMENTA, on_site=[[None, classical[0][1]]], **options
    )
    expected = total(contract(peps, 12), [[None, np.diag(spins)]], MOMENTA, method="ctmrg")
    assert found.converged and np.isrealobj(found.values)
    assert found.values == pytest.approx(expected.values, abs=1e-6)


def test_work_is_linear_in_the_cell():
    counts = [
        total(
            contract(models.ising(0.2).repeated(*shape), 4), "spin", NEEL, window=6, tol=1e-6
        ).kernel_applications
        for shape in ((1, 2), (2, 2), (2, 4))
    ]
    assert counts[1] < 2.4 * counts[0] and counts[2] < 2.4 * counts[1]


def test_a_wider_bond_shrinks_the_windows_deficit():
    state = contract(shipped_state(0.5, 3), 9)
    limit = total(contract(shipped_state(0.5, 3), 36), "Sy", NEEL, method="generating", tol=1e-5)
    narrow, wide = (total(state, "Sy", NEEL, window=8, window_chi=n, tol=1e-5) for n in (None, 18))
    assert (narrow.window_chi, wide.window_chi) == (9, 18)
    assert abs(wide.value - limit.value) < abs(narrow.value - limit.value) / 2


def test_a_classical_network_whose_gauge_hides_its_symmetry():
    X = np.array([[1.0, 0.4], [0.1, 1.3]])
    ising, Y = models.ising(0.3), np.linalg.inv(X)
    tensor, spin = (
        np.einsum("uldr,Uu,Ll,dD,rR->ULDR", given, X, X, Y, Y)
        for given in (ising.tensor(0, 0), impurities_of(ising).spin[0])
    )
    found = total(contract(tensor, 16), spin, (0, 0), on_site=tensor, method="ctmrg")
    assert found.converged and found.error < 1e-4
    assert found.value == pytest.approx(7.24282, abs=2e-5)
