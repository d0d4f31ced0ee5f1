"""From the MPSs above and below each row to an environment that can be measured.

λ is the product over the rows of ⟨below|row|above⟩ / ⟨below|above of the next row⟩.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.channel import Accuracy, FixedPoints, Guess, channel_fixed_points
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.channel import apply_centre
from pepsbench.network.cell import Network
from pepsbench.network.lattice import row_of
from pepsbench.network.site import Site


class Assembly(NamedTuple):
    environment: BoundaryEnvironment
    residual: float
    """The largest among the eigenproblems that were solved for it."""

    def solved(self, tol: float) -> BoundaryEnvironment:
        """The environment, where no later error can take up the residual."""
        if not self.residual <= max(1e3 * tol, 1e-9):
            raise ArithmeticError(f"a channel's fixed point was found only to {self.residual:.1e}")
        return self.environment


def assemble(
    network: Network,
    above: Sequence[UniformMPS],
    below: Sequence[UniformMPS],
    tol: float,
    guesses: Sequence[Guess] | None = None,
) -> Assembly:
    channels, log_value, residual = [], 0.0, 0.0
    for y in range(network.rows):
        row, following = row_of(network, y), above[(y + 1) % network.rows]
        guess = guesses[y] if guesses else None
        G = channel_fixed_points(above[y], row, below[y], Accuracy(tol), guess)
        channels.append(G)
        log_value += _log_value(above[y], row, below[y], G)
        residual = max(residual, G.residual)
        if not following.is_conjugate_of(below[y]):
            G = overlap_fixed_points(following, below[y], tol)
            log_value -= _log_value(following, _wires(following), below[y], G)
            residual = max(residual, G.residual)
    lefts, rights = tuple(G.G_L for G in channels), tuple(G.G_R for G in channels)
    environment = BoundaryEnvironment(network, tuple(above), tuple(below), lefts, rights, log_value)
    return Assembly(environment, residual)


def assembly_tol(error: float) -> float:
    """Tight enough that a measurement shows the error of the MPSs alone."""
    return min(max(error / 100, 1e-14), 1e-8)


def overlap_fixed_points(above: UniformMPS, below: UniformMPS, tol: float) -> FixedPoints:
    """Of ⟨below|above⟩, with no row between them; their middle legs have dimension 1."""
    return channel_fixed_points(above, _wires(above), below, Accuracy(tol))


def bond_map(G_L: Array, C: Array, G_R: Array) -> Array:
    """The left-hand side of eq:vumps4.

     ┌── C ──┐
    G_L ─── G_R
     └─     ─┘
    """
    joined = (C @ G_R.reshape(len(G_R), -1)).reshape(-1, G_R.shape[2])
    return G_L.reshape(-1, G_L.shape[2]).T @ joined


def _log_value(above: UniformMPS, row: Sequence[Site], below: UniformMPS, G: FixedPoints) -> float:
    """ln|⟨below|row|above⟩| per cell; its error is of second order in the residual."""
    total = 0.0
    for x, site in enumerate(row):
        value = np.sum(apply_centre(G.G_L[x], above.centre(x), site, G.G_R[x]) * below.centre(x))
        norm = np.sum(bond_map(G.G_L[x], above.bonds[x], G.G_R[x - 1]) * below.bonds[x])
        if not (abs(value) > 0 and abs(norm) > 0):
            raise FloatingPointError("the upper and the lower boundary MPS have no overlap")
        total += float(np.log(abs(value / norm)))
    return total


def _wires(mps: UniformMPS) -> list[Site]:
    return [Site.of(np.eye(A_L.shape[1])[:, None, :, None]) for A_L in mps.left]
