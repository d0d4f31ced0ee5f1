"""The environment that directional CTMRG yields."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from pepsbench.arrays import Array, Edge, Grid
from pepsbench.environment.base import Environment, Ring
from pepsbench.kernels.cell_charges import CellCharges
from pepsbench.kernels.channel import apply_channel, flip
from pepsbench.kernels.parity import PARITY, sectors_from_signs, signs_from_sectors
from pepsbench.kernels.symmetry import NO_SYMMETRY, Symmetry
from pepsbench.linalg.blocks import BlockTensor, Key, Sizes, labels_of
from pepsbench.linalg.decompositions import normalized
from pepsbench.linalg.precision import in_precision
from pepsbench.network.cell import Network
from pepsbench.network.sides import (
    LEG_OF_SIDE,
    SIDES,
    Position,
    SideKey,
    outward,
    per_side,
    side_key,
    side_keys,
)

_NEUTRAL = 1e-5
"""A smaller charged part of a product boundary is no order, but the blur of a start."""


class KnownCharges(NamedTuple):
    symmetry: CellCharges
    states: dict[SideKey, Sizes]
    """Of each edge's last leg, sector after sector."""


@dataclass(frozen=True, eq=False)
class CornerEnvironment(Environment):
    """Four corners and four edges round each site: `corners[side][row][column]`.

    C0 ─ T0 ─ C1      Every tensor runs clockwise, `corner[in, out]` and `edge[in, m, out]`,
    T3 ─site─ T1      so that a quarter turn only renumbers the sides.
    C3 ─ T2 ─ C2
    """

    network: Network
    corners: tuple[Grid[Array], ...]
    edges: tuple[Grid[Edge], ...]
    parities: tuple[Grid[Array], ...] | None = None
    """The bra-ket parity of each state on each edge's last leg, where that is known."""
    charges: KnownCharges | None = None

    def corner(self, side: int, row: int, column: int) -> Array:
        return self.corners[side % 4][row % self.network.rows][column % self.network.columns]

    def edge(self, side: int, row: int, column: int) -> Edge:
        return self.edges[side % 4][row % self.network.rows][column % self.network.columns]

    def parity(self, side: int, row: int, column: int) -> Array | None:
        if self.parities is None:
            return None
        return self.parities[side % 4][row % self.network.rows][column % self.network.columns]

    def in_sectors(self, wanted: Symmetry, network: Network) -> CornersAndEdges:
        """Round `network`, which this cell tiles; in blocks if that symmetry is known here."""
        symmetry = wanted if self.keeps(wanted) else NO_SYMMETRY

        def labels(side: int, site: Position) -> Array:
            """Of the last leg of an edge."""
            if symmetry == PARITY:
                return sectors_from_signs(np.asarray(self.parity(side, *site)))
            if self.charges and self.charges.symmetry == symmetry:
                return labels_of(self.charges.states[side_key(self.network, side, site)])
            return np.zeros(self.edge(side, *site).shape[2], int)

        C, T = {}, {}
        states: dict[SideKey, Sizes] = {}
        for key in side_keys(network):
            side, site = key[0], key[1:]
            between, last = labels(side, outward(side - 1, site)), labels(side, site)
            corner = symmetry.split_corner(self.corner(*key), labels(side - 1, site), between)
            edge = symmetry.on_bond(key).split_edge(self.edge(*key), between, last)
            C[key], T[key] = corner.normalized(), edge.normalized()
            states[key] = {s: int(np.sum(last == s)) for s in symmetry.sectors(last)}
        dtype = np.result_type(network.dtype, *(edge.dtype for edge in T.values()))
        return CornersAndEdges(network, C, T, symmetry, states).astype(dtype)

    def keeps(self, symmetry: Symmetry) -> bool:
        """Whether the sector of each χ state is known. A product boundary may be neutral."""
        if not isinstance(symmetry, CellCharges):
            return symmetry == NO_SYMMETRY or (symmetry == PARITY and self.parities is not None)
        if self.charges and self.charges.symmetry == symmetry:
            return True
        neutral, cell = np.zeros(1, int), symmetry.cell
        rows, columns = max(self.network.rows, len(cell)), max(self.network.columns, len(cell[0]))
        return all(
            len(edge := self.edge(*key)) == edge.shape[2] == 1
            and symmetry.on_bond(key).split_edge(normalized(edge), neutral, neutral).norm() ** 2
            > 1 - _NEUTRAL**2
            for key in product(SIDES, range(rows), range(columns))
        )

    def ring(self, row: int = 0, column: int = 0) -> Ring:
        c0, c1, c2, c3 = (self.corner(side, row, column) for side in range(4))
        t0, t1, t2, t3 = (self.edge(side, row, column) for side in range(4))
        left = flip(np.tensordot(c3, t3 @ c0, 1))
        return Ring(left, t0, flip(t2), np.tensordot(c1, t1 @ c2, 1))

    def log_lambda(self) -> float:
        if self.prepared is not None:  # a skewed gauge would lose digits
            return self.prepared.environment.log_lambda()
        return self.network.log_lambda(sum(self._log_kappa(*at) for at in self.network.positions()))

    def _log_kappa(self, y: int, x: int) -> float:
        """Baxter's ratio Z(1×1)·Z(0×0) / (Z(1×0)·Z(0×1)); the tensors' norms cancel over a cell."""
        corner, edge = self.corner, self.edge
        left, top, bottom, right = self.ring(y, x)
        full = np.sum(apply_channel(left, top, self.network.site(y, x), bottom) * right)
        no_column = np.sum(left * self.ring(y, x - 1).right)
        upper = np.tensordot(corner(0, y, x), edge(0, y, x) @ corner(1, y, x), 1)
        lower = np.tensordot(corner(2, y - 1, x), edge(2, y - 1, x) @ corner(3, y - 1, x), 1)
        no_row = np.sum(upper * flip(lower))
        empty = np.trace(
            corner(0, y, x) @ corner(1, y, x - 1) @ corner(2, y - 1, x - 1) @ corner(3, y - 1, x)
        )
        return float(np.log(abs(full / no_column * empty / no_row)))


@dataclass(frozen=True, eq=False)
class CornersAndEdges:
    """The tensors of a `CornerEnvironment`, in the blocks of a symmetry."""

    network: Network
    C: dict[SideKey, BlockTensor]
    T: dict[SideKey, BlockTensor]
    symmetry: Symmetry
    states: dict[SideKey, Sizes]
    """Of each edge's last leg. With charges, the blocks need not show them all."""

    def corner(self, side: int, site: Position) -> BlockTensor:
        return self.C[side_key(self.network, side, site)]

    def edge(self, side: int, site: Position) -> BlockTensor:
        return self.T[side_key(self.network, side, site)]

    def first_states(self, side: int, site: Position) -> Sizes:
        """Of the first leg of an edge, and so the last leg of the corner before it."""
        return self.states[side_key(self.network, side, outward(side - 1, site))]

    def bond(self, side: int, site: Position) -> Sizes:
        """Of the middle leg of an edge."""
        width = self.network.site(*site).dims[LEG_OF_SIDE[side % 4]]
        return self.symmetry.on_bond((side, *site)).bond(width)

    def dense_corner(self, side: int, site: Position) -> Array:
        legs = self.states[side_key(self.network, side - 1, site)], self.first_states(side, site)
        return self.corner(side, site).dense(legs)

    @property
    def chi(self) -> int:
        return max(sum(sizes.values()) for sizes in self.states.values())

    @property
    def shapes(self) -> list[dict[Key, tuple[int, ...]]]:
        """Of the blocks that hold anything."""
        tensors = (*self.C.values(), *self.T.values())
        return [{key: b.shape for key, b in tensor.blocks.items() if b.size} for tensor in tensors]

    @property
    def dtype(self) -> np.dtype:
        return self.T[0, 0, 0].dtype

    def astype(self, dtype: DTypeLike) -> CornersAndEdges:
        C, T = ({key: t.astype(dtype) for key, t in part.items()} for part in (self.C, self.T))
        return replace(self, C=C, T=T)

    def environment(self) -> CornerEnvironment:
        precise, network = self.astype(in_precision(self.dtype, single=False)), self.network
        symmetry = self.symmetry

        def edge(key: SideKey) -> Edge:
            legs = self.first_states(key[0], key[1:]), self.bond(key[0], key[1:]), self.states[key]
            return symmetry.on_bond(key).join_edge(precise.T[key], legs)

        signs = per_side(network, lambda key: signs_from_sectors(labels_of(self.states[key])))
        return CornerEnvironment(
            network,
            per_side(network, lambda key: precise.dense_corner(key[0], key[1:])),
            per_side(network, edge),
            signs if symmetry == PARITY else None,
            KnownCharges(symmetry, self.states) if isinstance(symmetry, CellCharges) else None,
        )
