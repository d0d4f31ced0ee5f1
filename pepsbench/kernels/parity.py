"""Bra-ket parity: a real double layer is unchanged when ket and bra are exchanged.

A network bond m = (ket, bra) then has an even sector, the symmetric matrices, and an odd one.
Products and factorisations in blocks cost a quarter. The site is cheap only layer by layer, where
parity cannot be seen, so the kernels save a half in another way:

    even a' ─┐                          ┌─ even a'
             + ── dense kernel ── sort ─┤             the parities of the other
    odd a' ──┘                          └─ odd a'     legs tell the two apart
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, product
from math import isqrt

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.kernels.channel import apply_channel, stream_corner
from pepsbench.kernels.spaces import FusedSpace
from pepsbench.kernels.symmetry import NO_SYMMETRY, Symmetry
from pepsbench.linalg.blocks import BlockTensor, Sizes, spans
from pepsbench.network.cell import Network
from pepsbench.network.site import Site

EVEN, ODD = 0, 1


@dataclass(frozen=True)
class Parity(Symmetry):
    """Every leg has both sectors, even if one is empty."""

    @property
    def name(self) -> str:
        return "parity"

    def sector(self, charge: int) -> int:
        return charge % 2

    def sectors(self, labels: Array) -> list[int]:
        return [EVEN, ODD]

    def bond(self, width: int) -> Sizes:
        return {EVEN: (width + isqrt(width)) // 2, ODD: (width - isqrt(width)) // 2}

    def to_sector_basis(self, edge: Edge) -> Edge:
        return exchange_basis(edge.shape[1], edge.dtype) @ edge

    def from_sector_basis(self, edge: Edge) -> Edge:
        return exchange_basis(edge.shape[1], edge.dtype).T @ edge

    def split_operator(self, operator: Array) -> dict[int, Array]:
        parts = {EVEN: (operator + operator.T) / 2, ODD: (operator - operator.T) / 2}
        return {charge: part for charge, part in parts.items() if part.any()}

    def channel(
        self, left: BlockTensor, top: BlockTensor, site: Site, bottom: BlockTensor, charge: int = 0
    ) -> BlockTensor:
        moved = apply_channel(self.join_edge(left), self._paired(top), site, self.join_edge(bottom))
        moved = self.to_sector_basis(moved)
        bond, last = spans(self.bond(site.dims[3])), spans(bottom.sizes(2))
        total = charge + _parity(left, top, bottom)
        blocks = {}
        for (a, count), b in product(top.sizes(2).items(), last):
            m = (total + a + b) % 2
            blocks[a, m, b] = np.ascontiguousarray(moved[:count, bond[m], last[b]])
        return BlockTensor(blocks)

    def corner(
        self,
        left: BlockTensor,
        top: BlockTensor,
        site: Site,
        spaces: tuple[FusedSpace, FusedSpace],
        charge: int = 0,
    ) -> BlockTensor:
        rows, columns = spaces
        total, dtype = (
            charge + _parity(left, top),
            np.result_type(left.dtype, top.dtype, site.dtype),
        )
        keys = [(sector, (sector + total) % 2) for sector in (EVEN, ODD)]
        blocks = {key: np.empty((rows.dims[key[0]], columns.dims[key[1]]), dtype) for key in keys}
        right, states, down = spans(rows.bond), spans(columns.states), spans(columns.bond)
        _, _, down_width, right_width = site.dims

        def sort(pairs: slice, piece: Array) -> None:
            # In memory a piece ends in (bra, ket, b). Read so, it is copied only by the products.
            basis = exchange_basis(down_width, dtype)
            if piece.ndim == 4:
                stored, closing = piece.swapaxes(2, 3), basis.T
            else:
                stored = piece.swapaxes(3, 5)
                closing = basis.reshape(down_width, *piece.shape[4:]).T.reshape(down_width, -1)
            turned = self.to_sector_basis(stored.reshape(len(piece), right_width, -1))
            turned = turned.reshape(len(piece), right_width, down_width, -1).swapaxes(2, 3)
            for ((_, r), row), ((b, d), column) in product(
                rows.pieces.items(), columns.pieces.items()
            ):
                if (key := (row.sector, column.sector)) in blocks:
                    part = blocks[key][row.rows, column.rows]
                    part = part.reshape(row.shape + column.shape, copy=False)[pairs]
                    chosen = turned[: len(part), right[r], states[b]]
                    np.matmul(chosen, closing[:, down[d]], out=part)

        stream_corner(self.join_edge(left), self._paired(top), site, sort)
        return BlockTensor({key: blocks[key] for key in keys})

    def _paired(self, edge: BlockTensor) -> Edge:
        """Dense, with the even and the odd states of the last leg added up in pairs."""
        first, middle, last = (edge.sizes(axis) for axis in range(3))
        shape = (sum(first.values()), sum(middle.values()), max(last.values()))
        paired, states, bond = np.zeros(shape, edge.dtype), spans(first), spans(middle)
        for (a, m, _), block in edge.blocks.items():
            paired[states[a], bond[m], : block.shape[2]] = block
        return self.from_sector_basis(paired)


PARITY = Parity()


def has_parity(network: Network) -> bool:
    return network.is_peps and network.dtype.kind == "f"


def parity_symmetry(network: Network, wanted: bool = True) -> Symmetry:
    return PARITY if wanted and has_parity(network) else NO_SYMMETRY


def sectors_from_signs(signs: Array) -> Array:
    """Environments store a state's parity as ±1."""
    return np.where(np.asarray(signs) > 0, EVEN, ODD)


def signs_from_sectors(labels: Array) -> Array:
    return 1 - 2 * labels


@cache
def exchange_basis(width: int, dtype: np.dtype) -> Array:
    """Orthonormal rows for a fused (ket, bra) leg: the symmetric matrices, then the others."""
    dim = isqrt(width)
    unit = np.eye(width).reshape(dim, dim, width)
    pairs = list(combinations(range(dim), 2))
    mixed = [(unit[i, j] + sign * unit[j, i]) / 2**0.5 for sign in (1, -1) for i, j in pairs]
    return np.array([unit[i, i] for i in range(dim)] + mixed, dtype)


def _parity(*tensors: BlockTensor) -> int:
    return sum(sum(next(iter(tensor.blocks))) for tensor in tensors)
