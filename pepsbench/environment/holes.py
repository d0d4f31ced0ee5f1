"""The lattice with one site left out, and no boundary: what coarse-graining yields.

┌───┬───┐
│   u   │
├─l   r─┤        hole[u,l,d,r]
│   d   │
└───┴───┘
"""

from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.environment.base import Environment, Ring
from pepsbench.errors import NotMeasurable
from pepsbench.network.cell import Network


@dataclass(frozen=True, eq=False)
class HoleEnvironment(Environment):
    network: Network
    holes: Grid[Array]
    log_value: float

    def ring(self, row: int = 0, column: int = 0) -> Ring:
        raise NotMeasurable("hotrg has no boundary, and gives only ln λ and values on one site")

    def site_ring(self, row: int = 0, column: int = 0) -> Ring:
        """The left edge is the hole, and the others lead the site's legs to it."""
        hole = self.holes[row % self.network.rows][column % self.network.columns]
        up, left, down, right = hole.shape
        return Ring(
            hole.reshape(up, left, down * right),
            np.eye(up, dtype=hole.dtype)[:, :, None],
            np.eye(down * right, dtype=hole.dtype).reshape(-1, down, right),
            np.eye(right, dtype=hole.dtype)[None],
        )

    def log_lambda(self) -> float:
        return self.log_value
