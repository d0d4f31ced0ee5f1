"""A uniform MPS in centre gauge (eq:vumps1 and eq:vumps2 of the paper).

─ A_L ─ C ─  =  ─ A_C ─  =  ─ C ─ A_R ─
   │               │               │

A_L and A_R are the left and right isometries. The paper calls these tensors M^l, M^c and M^r.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array, Edge


@dataclass(frozen=True, eq=False)
class UniformMPS:
    """One tensor of each kind for every column x of the cell."""

    left: tuple[Edge, ...]
    """A_L."""
    right: tuple[Edge, ...]
    """A_R."""
    bonds: tuple[Array, ...]
    """C, of norm 1. `bonds[x]` stands left of site x."""

    def centre(self, column: int = 0) -> Edge:
        """A_C."""
        length = len(self.left)
        return self.left[column % length] @ self.bonds[(column + 1) % length]

    def conj(self) -> UniformMPS:
        return UniformMPS(
            *(tuple(t.conj() for t in part) for part in (self.left, self.right, self.bonds))
        )

    def is_conjugate_of(self, other: UniformMPS) -> bool:
        return all(np.array_equal(a, b.conj()) for a, b in zip(self.left, other.left, strict=True))

    def repeated(self, times: int) -> UniformMPS:
        return UniformMPS(self.left * times, self.right * times, self.bonds * times)
