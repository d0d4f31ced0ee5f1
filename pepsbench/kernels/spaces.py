"""A χ bond and a bond of the network, fused into the one leg that CTMRG truncates.

a ──┐
    ├── (a m)       edge[a, m, k]  ⟷  vectors[(a m), k]
m ──┘
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pepsbench.linalg.blocks import BlockTensor, Sizes


class Piece(NamedTuple):
    """The rows of a fused sector that pair one sector of χ states with one of the bond."""

    sector: int
    rows: slice
    shape: tuple[int, int]


class FusedSpace:
    """`fusion` names the sector that each pair of a χ sector and a bond sector falls into."""

    def __init__(self, states: Sizes, bond: Sizes, fusion: Mapping[tuple[int, int], int]) -> None:
        self.states, self.bond = states, bond
        self.dims = dict.fromkeys(sorted(fusion.values()), 0)
        self.pieces: dict[tuple[int, int], Piece] = {}
        for (a, m), sector in sorted(fusion.items()):
            start = self.dims[sector]
            self.dims[sector] += states[a] * bond[m]
            self.pieces[a, m] = Piece(sector, slice(start, self.dims[sector]), (states[a], bond[m]))

    @property
    def dim(self) -> int:
        return sum(self.dims.values())

    def fuse(self, edge: BlockTensor) -> BlockTensor:
        """`edge[a, m, k]` as vectors."""
        blocks = {}
        for (a, m, k), block in edge.blocks.items():
            if (a, m) in self.pieces:
                sector, rows, _ = self.pieces[a, m]
                shape = (self.dims[sector], block.shape[2])
                if len(self.pieces) == 1:
                    return BlockTensor({(sector, k): block.reshape(shape)})
                if (sector, k) not in blocks:
                    blocks[sector, k] = np.zeros(shape, block.dtype)
                blocks[sector, k][rows].reshape(block.shape)[...] = block
        return BlockTensor(blocks)

    def unfuse(self, vectors: BlockTensor) -> BlockTensor:
        """Undo `fuse`."""
        found = {sector: (k, block) for (sector, k), block in vectors.blocks.items()}
        blocks = {}
        for (a, m), (sector, rows, shape) in self.pieces.items():
            if sector in found:
                k, block = found[sector]
                blocks[a, m, k] = block[rows].reshape(*shape, block.shape[1])
        return BlockTensor(blocks)
