"""The environment that directional CTMRG yields."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from pepsbench.arrays import Array, Edge, Grid
from pepsbench.environment.base import Environment, Ring
from pepsbench.kernels.channel import apply_channel, flip
from pepsbench.kernels.parity import PARITY, sectors_from_signs, signs_from_sectors
from pepsbench.kernels.symmetry import NO_SYMMETRY, Symmetry
from pepsbench.linalg.blocks import BlockTensor, Sizes, labels_of
from pepsbench.linalg.precision import in_precision
from pepsbench.network.cell import Network
from pepsbench.network.sides import Position, SideKey, outward, per_side, side_key, side_keys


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
        symmetry = wanted if self.parities is not None else NO_SYMMETRY

        def labels(side: int, site: Position) -> Array:
            """Of the last leg of an edge."""
            if symmetry == NO_SYMMETRY:
                return np.zeros(self.edge(side, *site).shape[2], int)
            return sectors_from_signs(np.asarray(self.parity(side, *site)))

        C, T = {}, {}
        for side, y, x in side_keys(network):
            site, between = (y, x), labels(side, outward(side - 1, (y, x)))
            corner = symmetry.split_corner(self.corner(side, y, x), labels(side - 1, site), between)
            edge = symmetry.split_edge(self.edge(side, y, x), between, labels(side, site))
            C[side, y, x], T[side, y, x] = corner.normalized(), edge.normalized()
        dtype = np.result_type(network.dtype, *(edge.dtype for edge in T.values()))
        return CornersAndEdges(network, C, T, symmetry).astype(dtype)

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

    def corner(self, side: int, site: Position) -> BlockTensor:
        return self.C[side_key(self.network, side, site)]

    def edge(self, side: int, site: Position) -> BlockTensor:
        return self.T[side_key(self.network, side, site)]

    @property
    def chi(self) -> int:
        return max(sum(corner.sizes(0).values()) for corner in self.C.values())

    @property
    def states(self) -> dict[SideKey, Sizes]:
        """Of each χ bond, by the corner whose last leg it is."""
        return {key: corner.sizes(1) for key, corner in self.C.items()}

    @property
    def dtype(self) -> np.dtype:
        return self.T[0, 0, 0].dtype

    def astype(self, dtype: DTypeLike) -> CornersAndEdges:
        C, T = ({key: t.astype(dtype) for key, t in part.items()} for part in (self.C, self.T))
        return replace(self, C=C, T=T)

    def environment(self) -> CornerEnvironment:
        precise, network = self.astype(in_precision(self.dtype, single=False)), self.network
        signs = per_side(network, lambda key: signs_from_sectors(labels_of(self.T[key].sizes(2))))
        return CornerEnvironment(
            network,
            per_side(network, lambda key: precise.C[key].dense()),
            per_side(network, lambda key: self.symmetry.join_edge(precise.T[key])),
            signs if self.symmetry == PARITY else None,
        )
