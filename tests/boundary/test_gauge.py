from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench.boundary.blocking import merged, split
from pepsbench.environment.canonical import canonical, from_left, gauge_mismatch, truncated
from tests.support import random_array


def log_overlap(first, second):
    """Per cell, from the dense transfer matrix."""
    matrices = [
        np.einsum("asb,csd->acbd", a, b.conj()).reshape(len(a) * len(b), -1)
        for a, b in zip(first, second, strict=True)
    ]
    return np.log(np.abs(np.linalg.eigvals(reduce(np.matmul, matrices))).max())


def log_fidelity(first, second):
    return 2 * log_overlap(first, second) - log_overlap(first, first) - log_overlap(second, second)


def assert_canonical(mps):
    assert gauge_mismatch(mps) < 1e-12
    for left, right in zip(mps.left, mps.right, strict=True):
        tall, wide = left.reshape(-1, left.shape[2]), right.reshape(len(right), -1)
        np.testing.assert_allclose(tall.conj().T @ tall, np.eye(tall.shape[1]), atol=1e-13)
        np.testing.assert_allclose(wide @ wide.conj().T, np.eye(len(wide)), atol=1e-13)


@given(st.lists(st.integers(1, 6), min_size=1, max_size=3), st.booleans(), st.integers(0, 99))
def test_canonical_keeps_the_state(sizes, is_complex, seed):
    rng = np.random.default_rng(seed)
    shapes = [(a, 2, b) for a, b in zip(sizes, sizes[1:] + sizes[:1], strict=True)]
    tensors = [random_array(rng, shape, is_complex) for shape in shapes]
    mps = canonical(tensors)
    assert_canonical(mps)
    assert log_fidelity(tensors, mps.left) == pytest.approx(0, abs=1e-10)


def test_states_without_weight_are_dropped():
    tensor = np.zeros((7, 2, 7))
    tensor[:3, :, :3] = random_array(np.random.default_rng(0), (3, 2, 3))
    assert canonical([tensor]).bonds[0].shape == (3, 3)


def test_truncation_keeps_the_heavy_states():
    weights = np.logspace(0, -3, 6)
    tensor = random_array(np.random.default_rng(0), (6, 3, 6), True) * weights
    mps = canonical([tensor])
    cut = truncated(mps, 3).mps
    assert_canonical(cut)
    dropped = np.sum(np.linalg.svd(mps.bonds[0], compute_uv=False)[3:] ** 2)
    assert 0 < -log_fidelity(mps.left, cut.left) < 3 * dropped


def test_from_left_keeps_the_gauge():
    rng = np.random.default_rng(0)
    mps = canonical([random_array(rng, (5, 2, 5), True) for _ in range(2)])
    turned = [bond @ np.linalg.qr(random_array(rng, (5, 5), True))[0] for bond in mps.bonds]
    again = from_left(mps.left, turned)
    assert_canonical(again)
    np.testing.assert_allclose(again.bonds, turned, atol=1e-11)


def test_split_undoes_merged():
    rng, layers = np.random.default_rng(0), [(2, 2), (3, 3), (1, 1)]
    mps = canonical([random_array(rng, (4, ket * bra, 4), True) for ket, bra in layers])
    apart = split(merged(mps, layers), layers)
    assert log_fidelity(mps.left, apart.left) == pytest.approx(0, abs=1e-12)
