"""The entanglement spectrum of the boundary: the weights of the χ states on one bond."""

import numpy as np

from pepsbench.arrays import Array, padded
from pepsbench.checks import check_count
from pepsbench.environment.corners import CornerEnvironment
from pepsbench.environment.densities import checked_norm
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.measure.source import Measurable, Position, environment_of


def entanglement_spectrum(source: Measurable, count: int = 6, at: Position = (0, 0)) -> Array:
    """The `count` largest eigenvalues of Baxter's corner density matrix, whose trace is 1.

    It is the product of the four corners round the top left vertex of `at`. For a Hermitian
    transfer matrix these are the squared Schmidt values of the boundary MPS. No gauge changes them.
    """
    check_count("count", count)
    env, (y, x) = environment_of(source), at
    if isinstance(env, SymmetricEnvironment):
        values = env.corner**4
    elif isinstance(env, CornerEnvironment):
        places = ((y, x), (y, x - 1), (y - 1, x - 1), (y - 1, x))
        corners = [env.corner(side, *place) for side, place in enumerate(places)]
        values = np.linalg.eigvals(np.linalg.multi_dot(corners))
    else:
        left, right = env.ring(y, x).left, env.ring(y, x - 1).right
        values = np.linalg.eigvals(np.tensordot(left, right, ((1, 2), (1, 2))))
    weights = np.sort(np.abs(values / checked_norm(values.sum())))[::-1]
    return padded(weights[:count], (count,))
