"""The A_C and C of a boundary as one vector, in which iterates can be compared and combined.

An update keeps the gauge of the G_L and G_R that it came from, so only phases need fixing. Each
entry is weighted by its Schmidt values, as in the error.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.boundary.state import Boundary
from pepsbench.environment.canonical import from_centres, from_left
from pepsbench.linalg.riemannian import flatten


@dataclass(frozen=True, eq=False)
class Centres:
    """Both by row, then column. They need not belong to one MPS exactly."""

    A_C: Sequence[Sequence[Edge]]
    C: Sequence[Sequence[Array]]

    @classmethod
    def of(cls, boundary: Boundary) -> Centres:
        states, columns = boundary.states, range(len(boundary.rows[0]))
        return cls([[s.centre(x) for x in columns] for s in states], [s.bonds for s in states])

    def solved(self, near: Boundary) -> Boundary:
        """The boundary that fits them best (eq:vumps1, eq:vumps2), with its G_L and G_R."""
        states = [from_centres(*row) for row in zip(self.A_C, self.C, strict=True)]
        # Making the gauge exact makes the error the true gradient of one state.
        return near.moved_to([from_left(s.left, s.bonds, near.inner_tol) for s in states])

    def vector(self, like: Centres) -> Array:
        """With the phase of each tensor turned to that in `like`."""
        pairs = zip(self._tensors, like._tensors, strict=True)
        return flatten([own * (np.sign(np.vdot(own, other)) or 1) for own, other in pairs])

    def moved_to(self, vector: Array) -> Centres:
        parts = iter(np.split(vector, np.cumsum([tensor.size for tensor in self._tensors])))

        def filled(rows: Sequence[Sequence[Array]]) -> list[list[Array]]:
            return [[next(parts).reshape(tensor.shape) for tensor in row] for row in rows]

        return Centres(filled(self.A_C), filled(self.C))

    @cached_property
    def _tensors(self) -> list[Array]:
        return [tensor for row in (*self.A_C, *self.C) for tensor in row]
