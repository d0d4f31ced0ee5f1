"""A quadrant as a linear map from one cut to the next.

corner ─ top ── a'
  left ─ site ─ r      Q[(b, d), (a', r)], clockwise like every other tensor
    b     d
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pepsbench.arrays import Edge
from pepsbench.ctmrg.directional.sectors import Blocks, CutSpace, exchange_columns, parity_of
from pepsbench.kernels.channel import apply_channel, enlarged_corner
from pepsbench.kernels.packing import pack
from pepsbench.network.site import Site


class Quadrant(Protocol):
    def apply(self, vectors: Blocks) -> Blocks:
        """`Q @ vectors`."""

    def transposed(self) -> "Quadrant": ...


@dataclass(frozen=True)
class StoredQuadrant:
    """Formed once, in χ²D⁴ entries; each application is then one matrix product."""

    blocks: Blocks

    def apply(self, vectors: Blocks) -> Blocks:
        return [block @ part for block, part in zip(self.blocks, vectors, strict=True)]

    def transposed(self) -> "StoredQuadrant":
        return StoredQuadrant([block.T for block in self.blocks])


@dataclass(frozen=True)
class MatrixFreeQuadrant:
    """Never formed; each application runs the kernel. `left[a,l,b]` includes the corner."""

    left: Edge
    top: Edge
    site: Site
    entering: CutSpace
    leaving: CutSpace

    def apply(self, vectors: Blocks) -> Blocks:
        joined = self.leaving.join(vectors, overlay=True)
        moved = apply_channel(self.top, self.left, self.site.permuted("lurd"), joined)
        return self.entering.split(moved, tuple(part.shape[1] for part in vectors))

    def transposed(self) -> "MatrixFreeQuadrant":
        mirrored = self.site.permuted("lurd")
        return MatrixFreeQuadrant(self.top, self.left, mirrored, self.leaving, self.entering)

    def stored(self) -> StoredQuadrant:
        if self.leaving.is_split:
            return StoredQuadrant(self._parity_blocks())
        corner = enlarged_corner(self.left, self.top, self.site)
        return StoredQuadrant([corner.reshape(self.leaving.dims[0], -1).T])

    def _parity_blocks(self) -> Blocks:
        """With even and odd a' added in pairs, the parities of r, b and d tell which is which."""
        packed = pack(self.top, parity_of(self.leaving.sizes))
        corner = enlarged_corner(self.left, packed, self.site)
        pairs, right, states, down = corner.shape
        turned = corner.reshape(-1, down) @ exchange_columns(down, corner.dtype)
        np.matmul(
            exchange_columns(right, corner.dtype).T,
            turned.reshape(pairs, right, -1),
            out=corner.reshape(pairs, right, states * down),
        )
        blocks = []
        for sector, shape in enumerate(zip(self.leaving.dims, self.entering.dims, strict=True)):
            block = np.empty(shape, corner.dtype)
            for row in self.leaving.pieces[sector]:
                for column in self.entering.pieces[sector]:
                    part = corner[: row.shape[0], row.bond, column.states, column.bond]
                    block[row.rows, column.rows].reshape(part.shape, copy=False)[...] = part
            blocks.append(block.T)
        return blocks
