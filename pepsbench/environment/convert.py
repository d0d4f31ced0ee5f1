"""Any environment as boundary MPSs."""

import numpy as np

from pepsbench.environment.assemble import assemble
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment, GaugedBoundary
from pepsbench.environment.canonical import SCHMIDT_FLOOR, canonical, from_left
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.kernels.channel import flip
from pepsbench.linalg.decompositions import qr_positive


def as_boundary(environment: Environment, tol: float = 1e-11) -> BoundaryEnvironment:
    """The environment's upper and lower edges as MPSs, which are not optimised any further.

    G_L and G_R are solved to `tol`. States with a Schmidt value below 1e-14 are dropped.
    """
    if isinstance(environment, BoundaryEnvironment) and not isinstance(environment, GaugedBoundary):
        return environment
    if isinstance(environment, SymmetricEnvironment):
        return _from_symmetric(environment, tol)
    network = environment.network
    rings = [[environment.ring(y, x) for x in range(network.columns)] for y in range(network.rows)]
    above = [canonical([ring.top for ring in row]) for row in rings]
    below = [canonical([ring.bottom for ring in row]) for row in rings]
    return assemble(network, above, below, tol).environment


def _from_symmetric(environment: SymmetricEnvironment, tol: float) -> BoundaryEnvironment:
    """With the corner c, A_L = c·T·c⁻¹, C = c² and G = T; so the solves only polish."""
    corner = environment.corner / np.abs(environment.corner).max()
    size = int(np.sum(corner**2 > SCHMIDT_FLOOR))
    corner, edge = corner[:size], environment.edge[:size, :, :size]
    isometry, _ = qr_positive((corner[:, None, None] * edge).reshape(-1, size))
    left = (isometry * np.sign(corner)).reshape(edge.shape)
    above = from_left([left], [np.diag(corner**2)])
    guess = (flip(edge), edge)
    return assemble(environment.network, [above], [above.conj()], tol, [guess]).environment
