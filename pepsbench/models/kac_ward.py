"""The exact solution of any periodic Ising cell, by the determinant of Kac and Ward.

    ln z = ln 2 + (Σ_bonds ln cosh K + ½·mean_k ln|det(1 − Λ(k))|) / N

Λ leads from each directed bond to the three that follow it, with the weight tanh K·exp(i·turn/2).
The formula holds for couplings of any sign, zeros included.
"""

from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array
from pepsbench.network.sides import SideKey, outward

_SITES = 72
"""Along each axis, of the torus whose momenta are summed. With a gap it converges exponentially."""
_WIDE_GAP = 1e-9
"""A gap is wide if a torus of half that size is already this exact."""


@dataclass(frozen=True, eq=False)
class IsingCell:
    """`couplings[0][y][x]` joins a spin to its right neighbour, and `[1]` to the one below."""

    couplings: Array

    def log_z(self, sites: int = _SITES) -> float:
        loops = np.linalg.slogdet(self._matrices(sites))[1].mean() / 2
        return float(np.log(2) + (np.log(np.cosh(self.couplings)).sum() + loops) / self._spins)

    def bond(self, direction: int = 0, row: int = 0, column: int = 0, sites: int = _SITES) -> float:
        """⟨ss⟩, as the derivative of ln Z by that bond's coupling."""
        unit = np.zeros_like(self.couplings)
        unit[direction, row, column] = 1
        strength = np.tanh(self.couplings[direction, row, column])
        change = np.linalg.solve(self._matrices(sites), self._steps(unit, sites))
        loops = np.trace(change, axis1=1, axis2=2).real.mean() / 2
        return float(strength - (1 - strength**2) * loops)

    @property
    def has_wide_gap(self) -> bool:
        return abs(self.log_z(_SITES // 2) - self.log_z(_SITES * 3 // 4)) < _WIDE_GAP

    def coupling(self, key: SideKey) -> float:
        return float(_on_bond(self.couplings, key))

    @property
    def _spins(self) -> int:
        return self.couplings[0].size

    def _matrices(self, sites: int) -> Array:
        return np.eye(4 * self._spins) - self._steps(np.tanh(self.couplings), sites)

    def _steps(self, weights: Array, sites: int) -> Array:
        """Λ at each momentum."""
        rows, columns = weights.shape[1:]
        axes = (
            2 * np.pi * (np.arange(count) + 0.5) / count
            for count in (sites // rows, sites // columns)
        )
        k_y, k_x = (grid.ravel() for grid in np.meshgrid(*axes))
        steps = np.zeros((len(k_y), *(4, rows, columns) * 2), complex)
        for side, y, x in np.ndindex(4, rows, columns):
            (cell_y, to_y), (cell_x, to_x) = map(divmod, outward(side, (y, x)), (rows, columns))
            weight = _on_bond(weights, (side, y, x)) * np.exp(1j * (k_y * cell_y + k_x * cell_x))
            for turn in (-1, 0, 1):
                following = (side + turn) % 4, to_y, to_x
                steps[:, side, y, x, *following] = weight * np.exp(1j * np.pi * turn / 4)
        return steps.reshape(len(k_y), 4 * self._spins, -1)


def _on_bond(values: Array, key: SideKey) -> Array:
    side, position = key[0], key[1:]
    y, x = position if side in (1, 2) else outward(side, position)
    return values[1 - side % 2, y % values.shape[1], x % values.shape[2]]
