import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench.kernels import reference
from pepsbench.kernels.corner import EnlargedCorner
from pepsbench.kernels.parity import PARITY, exchange_basis
from pepsbench.kernels.symmetry import NO_SYMMETRY
from pepsbench.linalg.blocks import BlockTensor, labels_of
from pepsbench.linalg.sectors import random_vectors
from pepsbench.network.site import Site

sizes = st.tuples(st.integers(1, 3), st.integers(0, 3))
dims = st.tuples(*[st.integers(1, 3)] * 4)
symmetries = st.sampled_from([NO_SYMMETRY, PARITY])
ANTISYMMETRIC = np.array([[0, 1.0], [-1, 0]])


def random_edge(rng, symmetry, first, width, last, charge=0):
    labels = [
        np.array([symmetry.sector(s) for s in labels_of(dict(enumerate(leg)))])
        for leg in (first, last)
    ]
    return symmetry.split_edge(rng.standard_normal((sum(first), width, sum(last))), *labels, charge)


def random_site(rng, shape, is_odd):
    site = Site.of(rng.standard_normal((2, *shape)))
    return site.with_operator(ANTISYMMETRIC) if is_odd else site


@given(symmetries, st.tuples(*[sizes] * 4), dims, st.integers(0, 1), st.integers(0, 1))
def test_the_channel_in_blocks_is_the_plain_one(symmetry, bonds, shape, charge, left_charge):
    rng, (a, b, new_a, new_b) = np.random.default_rng(0), bonds
    site = random_site(rng, shape, charge)
    left = random_edge(rng, symmetry, a, site.dims[1], b, left_charge)
    top = random_edge(rng, symmetry, a, site.dims[0], new_a)
    bottom = random_edge(rng, symmetry, b, site.dims[2], new_b)
    join = symmetry.join_edge
    expected = reference.apply_channel(join(left), join(top), site, join(bottom))
    found = join(symmetry.channel(left, top, site, bottom, charge))
    assert found == pytest.approx(expected, abs=1e-10)


@given(symmetries, st.tuples(*[sizes] * 3), dims, st.integers(0, 1), st.booleans())
def test_enlarged_corners_act_as_the_plain_contraction(symmetry, bonds, shape, charge, stored):
    rng, (inner, entering, leaving) = np.random.default_rng(0), bonds
    site = random_site(rng, shape, charge)
    left = random_edge(rng, symmetry, inner, site.dims[1], entering)
    top = random_edge(rng, symmetry, inner, site.dims[0], leaving)
    free = EnlargedCorner(symmetry, left, top, site, charge)
    corner, join = free.stored() if stored else free, symmetry.join_edge
    plain = reference.absorb_site(join(left), join(top), site)
    for operator, matrix, target, source in (
        (corner, plain.transpose(2, 3, 0, 1), free.rows, free.columns),
        (corner.T, plain, free.columns, free.rows),
    ):
        vectors = random_vectors(rng, source.dims, {0: 2, 1: 1}, site.dtype)
        expected = np.tensordot(matrix, join(source.unfuse(vectors)), 2)
        assert join(target.unfuse(operator @ vectors)) == pytest.approx(expected, abs=1e-10)


@given(st.lists(sizes, min_size=4, max_size=4), st.integers(0, 1), st.integers(0, 1))
def test_a_sum_over_two_legs_equals_the_dense_one(leg_sizes, first_parity, second_parity):
    a, b, c, d = legs = [dict(enumerate(leg)) for leg in leg_sizes]
    rng = np.random.default_rng(0)

    def tensor(legs, parity):
        keys = [key for key in np.ndindex(2, 2, 2) if sum(key) % 2 == parity]
        dense = rng.standard_normal([sum(leg.values()) for leg in legs])
        return BlockTensor.split(dense, list(map(labels_of, legs)), keys)

    first, second = tensor(legs[:3], first_parity), tensor((c, d, a), second_parity)
    expected = np.tensordot(first.dense((a, b, c)), second.dense((c, d, a)), ((0, 2), (2, 0)))
    product = first.transpose(1, 0, 2).tensordot(second.transpose(2, 0, 1), 2)
    assert product.dense((b, d)) == pytest.approx(expected, abs=1e-12)


def test_the_exchange_basis_is_orthonormal_and_has_its_parities():
    rows, signs = exchange_basis(16, np.dtype(float)), 1 - 2 * labels_of(PARITY.bond(16))
    assert rows @ rows.T == pytest.approx(np.eye(16), abs=1e-15)
    matrices = rows.reshape(-1, 4, 4)
    np.testing.assert_array_equal(matrices.swapaxes(1, 2), signs[:, None, None] * matrices)
