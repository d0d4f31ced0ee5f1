"""A channel between MPSs whose χ states lie in the sectors of a symmetry, sorted by sector.

┌─a─ A ─a'─      The sectors of an MPS tensor obey a + u + a' = 0, and those of G obey
G ── O ────      l = a + b. Callers keep dense edges; only what goes through the kernel
└─b─ B ─b'─      is in blocks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.linalg.blocks import BlockTensor, Key, Sizes, spans
from pepsbench.linalg.krylov import LinearMap
from pepsbench.network.site import Site

MPS_TENSOR, FIXED_POINT = 1, -1
"""The sign with which the sectors of an edge's χ legs count."""


@dataclass(frozen=True, eq=False)
class EdgeSpace:
    """The edges `[first, m, last]` that the symmetry allows: dense, in blocks, or flat."""

    symmetry: Symmetry
    first: Sizes
    width: int
    last: Sizes
    sign: int

    def blocks(self, edge: Edge) -> BlockTensor:
        """Whatever the symmetry forbids is dropped."""
        turned = self.symmetry.to_sector_basis(np.ascontiguousarray(edge))
        return BlockTensor({key: turned[at].copy() for key, at in self._places.items()})

    def edge(self, tensor: BlockTensor) -> Edge:
        return self.symmetry.from_sector_basis(tensor.dense(self._legs))

    def flat(self, tensor: BlockTensor) -> Array:
        """Of one length, even if blocks are missing."""
        return BlockTensor(self._zero | tensor.blocks).flat()

    def unflat(self, vector: Array) -> BlockTensor:
        return BlockTensor(self._zero).like(vector)

    @cached_property
    def _legs(self) -> tuple[Sizes, Sizes, Sizes]:
        return self.first, self.symmetry.bond(self.width), self.last

    @cached_property
    def _places(self) -> dict[Key, tuple[slice, slice, slice]]:
        return {
            (a, m, b): (rows, middle, columns)
            for (a, rows), (m, middle), (b, columns) in product(
                *(spans(leg).items() for leg in self._legs)
            )
            if not self.symmetry.sector(m + self.sign * (a + b))
        }

    @cached_property
    def _zero(self) -> dict[Key, Array]:
        """In the narrowest type, so that they widen no other."""
        return {
            key: np.zeros([span.stop - span.start for span in at], np.int8)
            for key, at in self._places.items()
        }


class Cut(NamedTuple):
    """The two χ bonds that a channel crosses between two columns."""

    upper: Sizes
    lower: Sizes


@dataclass(frozen=True, eq=False)
class Grading:
    symmetry: Symmetry
    cuts: tuple[Cut, ...]
    """Before each column, and after the last."""
    sign: int = FIXED_POINT
    """Of the edge that travels through the channel."""

    def reversed(self) -> Grading:
        return replace(self, cuts=self.cuts[::-1])

    def space(self, x: int, width: int) -> EdgeSpace:
        """Of the travelling edge before column `x`."""
        upper, lower = self.cuts[x]
        return EdgeSpace(self.symmetry, upper, width, lower, self.sign)

    def column(self, x: int, top: Edge, site: Site, bottom: Edge) -> LinearMap:
        """`apply_channel` from one flat edge to the next."""
        up, left, down, right = site.dims
        before, after = self.space(x, left), self.space(x + 1, right)
        upper = EdgeSpace(self.symmetry, before.first, up, after.first, -self.sign).blocks(top)
        lower = EdgeSpace(self.symmetry, before.last, down, after.last, -self.sign).blocks(bottom)
        return lambda v: after.flat(self.symmetry.channel(before.unflat(v), upper, site, lower))

    def applied(self, x: int, left: Edge, top: Edge, site: Site, bottom: Edge) -> Edge:
        """`apply_channel` on dense edges."""
        before, after = self.space(x, site.dims[1]), self.space(x + 1, site.dims[3])
        moved = self.column(x, top, site, bottom)(before.flat(before.blocks(left)))
        return after.edge(after.unflat(moved))


def downward(rows: Sequence[Grading], x: int) -> Grading:
    """For the A_C of column `x` on its way through these rows."""
    cuts = [Cut(row.cuts[x].upper, row.cuts[x + 1].upper) for row in rows]
    last = Cut(rows[-1].cuts[x].lower, rows[-1].cuts[x + 1].lower)
    return Grading(rows[0].symmetry, (*cuts, last), MPS_TENSOR)


def diagonal_blocks(matrix: Array, sizes: Sizes) -> BlockTensor:
    return BlockTensor({(sector, sector): matrix[at, at] for sector, at in spans(sizes).items()})
