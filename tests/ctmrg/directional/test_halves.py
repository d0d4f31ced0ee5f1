import numpy as np
import pytest

from pepsbench.ctmrg.directional.halves import subspace_triplets
from pepsbench.linalg.blocks import BlockTensor


@pytest.mark.parametrize("from_u", [False, True])
def test_singular_values_far_below_rounding_are_resolved(from_u):
    rng = np.random.default_rng(0)
    bases = np.linalg.qr(rng.standard_normal((5, 60, 60))).Q
    corner = 0.6 ** np.arange(60)
    ring = [BlockTensor({(0, 0): bases[i] * corner @ bases[i + 1].T}) for i in range(4)]
    start = BlockTensor({(0, 0): rng.standard_normal((60, 36))})
    found = subspace_triplets(ring, start, from_u=from_u, passes=3)
    assert corner[24] ** 4 < 1e-21
    assert found.S[0][:25] == pytest.approx(corner[:25] ** 4, rel=1e-6, abs=0)
