import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench.kernels import reference
from pepsbench.kernels.corner import EnlargedCorner
from pepsbench.kernels.parity import PARITY
from pepsbench.kernels.symmetry import NO_SYMMETRY
from pepsbench.linalg.blocks import labels_of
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
