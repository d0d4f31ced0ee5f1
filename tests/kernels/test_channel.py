import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from opt_einsum import contract

from pepsbench.kernels import blocks, channel, reference
from pepsbench.linalg.threads import blas_threads, use_threads
from pepsbench.network.site import Site
from tests.support import random_array


@st.composite
def rings(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    is_complex, is_peps = draw(st.booleans()), draw(st.booleans())
    legs = tuple(rng.integers(1, 5, 4))
    site = Site.of(random_array(rng, (2, *legs) if is_peps else legs, is_complex))
    up, west, down, east = site.dims
    a, b, a2, b2 = rng.integers(1, 30, 4)
    shapes = (a, west, b), (a, up, a2), (b, down, b2), (a2, east, b2)
    return site, *(random_array(rng, shape, draw(st.booleans())) for shape in shapes)


def assert_same(found, expected):
    assert_allclose(found, expected, atol=1e-12 * np.abs(expected).max(), rtol=0)


@given(rings(), st.sampled_from([1, 2]))
def test_kernels_equal_the_plain_contraction(ring, threads):
    site, left, top, bottom, right = ring
    o = site.fused
    with use_threads(threads):
        moved = contract("alb,aux,uldr,bdy->xry", left, top, o, bottom)
        assert_same(channel.apply_channel(left, top, site, bottom), moved)
        assert_same(reference.apply_channel(left, top, site, bottom), moved)
        assert_same(
            channel.apply_channel_leftward(right, top, site, bottom),
            contract("xry,aux,uldr,bdy->alb", right, top, o, bottom),
        )
        assert_same(
            channel.apply_centre(left, top, site, right),
            contract("alb,aux,uldr,xry->bdy", left, top, o, right),
        )
        assert_same(
            channel.enlarged_corner(left, top, site), contract("alb,aux,uldr->xrbd", left, top, o)
        )


@given(rings())
def test_bra_environment_closes_with_any_bra(ring):
    site, left, top, bottom, right = ring
    other = Site(site.ket, random_array(np.random.default_rng(0), site.bra.shape, True))
    found = np.sum(channel.bra_environment(left, top, site, bottom, right) * other.bra)
    expected = np.sum(reference.apply_channel(left, top, other, bottom) * right)
    assert found == pytest.approx(expected, rel=1e-9)


def test_ragged_blocks_and_single_precision(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 40)
    monkeypatch.setattr(blocks, "CACHE_BYTES", 2**15)
    rng = np.random.default_rng(2)
    site = Site.of(random_array(rng, (2, 3, 3, 3, 3)))
    edge = random_array(rng, (11, 9, 11))
    single = edge.astype(np.float32)
    found = channel.apply_channel(single, single, site.astype(np.float32), single)
    expected = reference.apply_channel(edge, edge, site, edge)
    assert found.dtype == np.float32
    assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


def test_thread_count_is_restored():
    with use_threads(2):
        assert blas_threads() == 2
    assert blas_threads() == 1
