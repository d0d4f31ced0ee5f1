import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench.kernels.channel import apply_centre
from pepsbench.measure.sums import window as window_module
from pepsbench.measure.sums.operators import marked
from pepsbench.measure.sums.overlap import Probe, overlap
from pepsbench.measure.sums.problem import SumProblem
from pepsbench.measure.sums.series import Series
from pepsbench.measure.sums.window import Window, apply_row
from pepsbench.methods.contract import contract
from pepsbench.network.symmetry import project_c4v
from pepsbench.optimize.open_bra import OpenBraSum
from tests.support import random_array, random_peps

OPERATOR = random_array(np.random.default_rng(0), (2, 2), is_complex=True)


@pytest.fixture(scope="module")
def problem():
    tensor = project_c4v(random_peps(1, bond_dim=3, is_complex=True))
    return SumProblem(contract(tensor, 8, tol=1e-12).environment, 8, tol=1e-12)


def perturbed(channel, size):
    site, first = channel.sites[0].with_operator(OPERATOR), -((size - 1) // 2)
    block = apply_centre(channel.G_L[0], channel.above.centre(), site, channel.G_R[0])
    return Window.embed(channel.above, range(first, first + size), 0, block)


@given(st.integers(0, 99), st.floats(-4, 4), st.booleans())
def test_series_is_the_resolvent_without_the_fixed_point(seed, momentum, is_complex):
    rng = np.random.default_rng(seed)
    vectors = np.eye(30) + 0.1 * random_array(rng, (30, 30), is_complex)
    duals, values = np.linalg.inv(vectors), np.append(1, rng.uniform(-0.95, 0.95, 29))
    matrix, start, phase = vectors * values @ duals, rng.random(30), np.exp(1j * momentum)
    series = Series.of(lambda v: [matrix @ v[0]], [start], [vectors[:, 0]], [duals[0]], 1e-10)
    weights = duals[1:] @ start
    expected = vectors[:, 1:] @ (weights * phase / (1 - phase * values[1:]))
    assert series.converged
    assert series.total(momentum)[0] == pytest.approx(expected, abs=1e-7)
    fifth = vectors[:, 1:] @ (weights * values[1:] ** 4)
    assert series.terms(5)[4] @ series.bases[0] == pytest.approx(fifth, abs=1e-8)


def test_a_second_fixed_point_makes_the_series_diverge():
    factors, first = np.array([1, -1, 0.5]), np.eye(3)[0]
    assert not Series.of(lambda v: [factors * v[0]], [np.ones(3)], [first], [first], 1e-8).converged


def test_the_uniform_state_is_a_fixed_point(problem):
    channel = problem.measuring[0]
    window = apply_row(Window.embed(channel.above, range(-1, 4), 0), channel)
    assert window.norm == pytest.approx(1, abs=1e-8)
    assert overlap(window, channel) == pytest.approx(1, abs=1e-8)


def test_passes_only_improve_the_window(problem):
    channel = problem.measuring[0]
    norms = [
        apply_row(perturbed(channel, 6), channel, passes=passes).norm for passes in (1, 2, 3, 6)
    ]
    assert norms == sorted(norms) and norms[0] < norms[-1]


def test_large_corners_are_not_stored(problem, monkeypatch):
    channel = problem.measuring[0]
    stored = apply_row(perturbed(channel, 4), channel, remove=0.1j)
    monkeypatch.setattr(window_module, "MAX_CORNER_ENTRIES", 0)
    streamed = apply_row(perturbed(channel, 4), channel, remove=0.1j)
    assert overlap(streamed, channel) == pytest.approx(overlap(stored, channel), abs=1e-12)


def test_open_bra_closes_to_the_sum_over_all_columns(problem):
    channel, probe = (
        problem.measuring[0],
        Probe(problem.measuring[0], [marked(problem.environment.network.site(), OPERATOR)], 1e-12),
    )
    window, total = apply_row(perturbed(channel, 3), channel), OpenBraSum(channel)
    assert total.add(window) == pytest.approx(overlap(window, channel))
    closed = np.sum(total.result(1e-12)[0] * np.tensordot(OPERATOR, channel.sites[0].bra, (0, 0)))
    expected = probe.measure(window, 0).fourier(np.zeros(1)).item()
    assert closed == pytest.approx(expected, abs=1e-9)
