"""Classical models with hard constraints."""

import math

import numpy as np

from pepsbench.network.cell import Network

HARD_SQUARES_LOG_Z = math.log(1.5030480824753323)
"""Per lattice site (Baxter, Ann. Comb. 3, 191)."""

ICE_LOG_Z = 1.5 * math.log(4 / 3)
"""Per vertex (Lieb, Phys. Rev. 162, 162)."""


def hard_squares() -> Network:
    """Hard squares at activity 1, with two lattice sites to a tensor.

    The exclusion matrix has a negative eigenvalue and so no real square root. Turned by 45°,
    with the particles on the legs, the tensor is non-negative and has the symmetry of the square.
    """
    allowed = np.array([[1.0, 1.0], [1.0, 0.0]])
    tensor = np.einsum("ul,ld,dr,ru->uldr", allowed, allowed, allowed, allowed)
    return Network(((tensor,),), sites_per_cell=2)


def ice() -> Network:
    """Square ice. A leg is 1 if its arrow points at sublattice A, which makes it symmetric."""
    return Network.of(np.indices((2,) * 4).sum(axis=0) == 2)
