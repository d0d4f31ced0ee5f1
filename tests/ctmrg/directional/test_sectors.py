import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench.ctmrg.directional.halves import subspace_triplets
from pepsbench.ctmrg.directional.quadrant import MatrixFreeQuadrant, StoredQuadrant
from pepsbench.ctmrg.directional.sectors import CutSpace, parity_of
from pepsbench.kernels import reference
from pepsbench.kernels.packing import project_parity
from pepsbench.network.site import Site

sizes = st.tuples(st.integers(1, 3), st.integers(0, 3))


@given(sizes, sizes, sizes, st.tuples(*[st.integers(1, 3)] * 4), st.booleans())
def test_quadrants_act_as_the_plain_contraction(inner, entering, leaving, dims, stored):
    rng = np.random.default_rng(0)
    site = Site.of(rng.standard_normal((2, *dims)))

    def edge(width, last):
        random = rng.standard_normal((sum(inner), width, sum(last)))
        return project_parity(random, parity_of(inner), parity_of(last))

    left, top = edge(site.dims[1], entering), edge(site.dims[0], leaving)
    spaces = CutSpace(entering, site.dims[2]), CutSpace(leaving, site.dims[3])
    quadrant = MatrixFreeQuadrant(left, top, site, *spaces)
    quadrant = quadrant.stored() if stored else quadrant
    plain = reference.absorb_site(left, top, site)
    for operator, matrix, (target, source) in (
        (quadrant, plain.transpose(2, 3, 0, 1), spaces),
        (quadrant.transposed(), plain, spaces[::-1]),
    ):
        vectors = [rng.standard_normal((dim, 2 + i)) for i, dim in enumerate(source.dims)]
        expected = np.tensordot(matrix, source.join(vectors), 2)
        assert target.join(operator.apply(vectors)) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("from_u", [False, True])
def test_singular_values_far_below_rounding_are_resolved(from_u):
    rng = np.random.default_rng(0)
    bases = np.linalg.qr(rng.standard_normal((5, 60, 60))).Q
    corner = 0.6 ** np.arange(60)
    ring = [StoredQuadrant([bases[i] * corner @ bases[i + 1].T]) for i in range(4)]
    (found,) = subspace_triplets(ring, [rng.standard_normal((60, 36))], from_u=from_u, passes=3)
    assert corner[24] ** 4 < 1e-21
    assert found.values[:25] == pytest.approx(corner[:25] ** 4, rel=1e-6, abs=0)
