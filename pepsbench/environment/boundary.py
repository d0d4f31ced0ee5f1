"""The environment that boundary-MPS methods yield."""

from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Edge, Grid
from pepsbench.environment.base import Environment, Ring
from pepsbench.environment.mps import UniformMPS
from pepsbench.network.cell import Network


@dataclass(frozen=True, eq=False)
class BoundaryEnvironment(Environment):
    """The MPS above and below each row, and the fixed points of the channel between them.

    `below` is stored as it is contracted: for one Hermitian row it is `above[0].conj()`.
    `lefts[row][column]` (G_L) stands left of that site, between the two MPS's `left` tensors;
    `rights[row][column]` (G_R) stands right of it, between their `right` tensors.
    """

    network: Network
    above: tuple[UniformMPS, ...]
    below: tuple[UniformMPS, ...]
    lefts: Grid[Edge]
    rights: Grid[Edge]
    log_cell_value: float
    """ln|value| of one cell of `network.site`s."""

    def ring(self, row: int = 0, column: int = 0) -> Ring:
        y, x = row % self.network.rows, column % self.network.columns
        above, below, after = self.above[y], self.below[y], (x + 1) % self.network.columns
        right = np.tensordot(above.bonds[after], self.rights[y][x] @ below.bonds[after].T, 1)
        return Ring(self.lefts[y][x], above.left[x], below.left[x], right)

    def log_lambda(self) -> float:
        return self.network.log_lambda(self.log_cell_value)


@dataclass(frozen=True, eq=False)
class GaugedBoundary(BoundaryEnvironment):
    """With a gauge on its middle legs: A_L·C = C·A_R still holds, but neither is an isometry.

    The canonical form in a skewed gauge would lose states that the network needs: the gauge acts
    on ⟨Ψ|Ψ⟩ as a field does, and pushes their Schmidt values below rounding.
    """
