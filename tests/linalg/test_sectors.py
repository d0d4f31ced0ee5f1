import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor, labels_of
from pepsbench.linalg.truncation import truncate
from tests.support import random_array

legs = st.fixed_dictionaries({-1: st.integers(0, 3), 0: st.integers(1, 3), 1: st.integers(0, 3)})
OPPOSITE = [(-1, 1), (0, 0), (1, -1)]


def random_matrix(rows, columns, is_complex, seed=0):
    labels = labels_of(rows), labels_of(columns)
    dense = random_array(np.random.default_rng(seed), [len(leg) for leg in labels], is_complex)
    return BlockTensor.split(dense, labels, OPPOSITE)


@given(legs, legs, legs, st.booleans())
def test_algebra_in_blocks_is_the_dense_algebra(a, b, c, is_complex):
    first, other = random_matrix(a, b, is_complex), random_matrix(a, b, is_complex, 1)
    second = random_matrix(b, c, is_complex, 2)
    assert_allclose((first @ second).dense(), first.dense() @ second.dense(), atol=1e-12)
    assert_allclose((first - other * 2).H.dense(), (first.dense() - 2 * other.dense()).conj().T)
    assert first.vdot(other) == pytest.approx(np.vdot(first.dense(), other.dense()))
    assert_allclose(first.like(other.flat()).dense(), other.dense())


@given(legs, st.booleans())
def test_sectors_joined_in_pairs_have_eigenvalues_of_both_signs(leg, is_complex):
    matrix = random_matrix(leg, leg, is_complex)
    matrix = matrix + matrix.H
    diagonal, basis = sectors.eigh(matrix)
    assert_allclose((basis @ diagonal @ basis.H).dense(), matrix.dense(), atol=1e-12)
    found = np.sort(np.concatenate(list(sectors.column_norms(diagonal).values())))
    expected = np.sort(np.abs(np.linalg.eigvalsh(matrix.dense())))
    assert_allclose(found, expected[len(expected) - len(found) :], atol=1e-12)


@given(legs, legs, st.booleans())
def test_factors_multiply_back(rows, columns, is_complex):
    matrix = random_matrix(rows, columns, is_complex)
    (u, values, v), (q, r) = sectors.svd(matrix), sectors.qr(matrix)
    for product in (sectors.scaled_columns(u, values) @ v.H, q @ r):
        assert (product - matrix).norm() < 1e-12
    assert (sectors.polar(matrix) - u @ v.H).norm() < 1e-12


@pytest.mark.parametrize(
    ("chi", "kept"), [(1, (1, 0)), (3, (1, 0)), (4, (3, 1)), (5, (3, 2)), (9, (3, 2))]
)
def test_a_multiplet_across_sectors_stays_whole(chi, kept):
    spectrum = {0: np.array([1, -0.5, 0.5, 1e-15]), 1: np.array([0.5, 0.1])}
    truncation = truncate(spectrum, chi, least_gap=1e-9, cutoff=1e-13)
    assert truncation.kept == dict(enumerate(kept))
    assert not truncation.splits_multiplet


def test_a_leading_multiplet_beyond_chi_is_split_and_reported():
    truncation = truncate({0: np.ones(3)}, 2, least_gap=1e-9)
    assert (truncation.count, truncation.splits_multiplet) == (2, True)
