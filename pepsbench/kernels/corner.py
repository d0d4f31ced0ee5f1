"""The enlarged corner, as a matrix in sectors from one fused space to the next."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pepsbench.kernels.spaces import FusedSpace
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.network.site import Site


@dataclass(frozen=True, eq=False)
class EnlargedCorner:
    """`Q[(b d), (a' r)]`, which runs clockwise. C is part of `left[a,l,b]` or of `top[a,u,a']`.

    C ──── T ─── a'
    T ─── site ─ r       `Q @ vectors` runs the kernel and never forms Q.
    b      d             `Q.stored()` forms it once, in χ²D⁴ entries less the symmetry's saving.
    """

    symmetry: Symmetry
    left: BlockTensor
    top: BlockTensor
    site: Site
    charge: int = 0
    """That of an operator on the site."""
    spaces: tuple[FusedSpace, FusedSpace] | None = None
    """Of the rows and the columns, where the blocks of the edges may not show all sectors."""

    @cached_property
    def rows(self) -> FusedSpace:
        if self.spaces:
            return self.spaces[0]
        return self.symmetry.space(self.left.sizes(2), self.site.dims[2])

    @cached_property
    def columns(self) -> FusedSpace:
        if self.spaces:
            return self.spaces[1]
        return self.symmetry.space(self.top.sizes(2), self.site.dims[3])

    @property
    def entries(self) -> int:
        """Of `stored()`."""
        rows, partner = self.rows.dims.items(), self.symmetry.partner
        return sum(dim * self.columns.dims.get(partner(s, self.charge), 0) for s, dim in rows)

    @cached_property
    def T(self) -> EnlargedCorner:
        mirrored, spaces = self.site.permuted("lurd"), self.spaces and self.spaces[::-1]
        return EnlargedCorner(self.symmetry, self.top, self.left, mirrored, self.charge, spaces)

    def __matmul__(self, vectors: BlockTensor) -> BlockTensor:
        right, channel = self.columns.unfuse(vectors), self.symmetry.channel
        # Most of the kernel's work is proportional to the last leg of its `top`.
        if sum(vectors.sizes(1).values()) < sum(self.left.sizes(2).values()):
            moved = channel(self.top.T, right, self.site.permuted("ruld"), self.left, self.charge).T
        else:
            moved = channel(self.top, self.left, self.site.permuted("lurd"), right, self.charge)
        product = self.rows.fuse(moved)
        for (sector, column), block in vectors.blocks.items():  # as `stored()` has them, if zero
            row = self.symmetry.partner(sector, self.charge)
            if self.spaces and row in self.rows.dims and (row, column) not in product.blocks:
                shape = (self.rows.dims[row], block.shape[1])
                product.blocks[row, column] = np.zeros(shape, block.dtype)
        return product

    def stored(self) -> BlockTensor:
        spaces = self.columns, self.rows
        return self.symmetry.corner(self.left, self.top, self.site, spaces, self.charge).T
