"""A conserved charge on any cell, as a symmetry of directional CTMRG.

C ─→─ T ─→─ C        Charge flows down and right on the bonds of the network, and clockwise on
↑     ↓     ↓        the χ bonds. So corners, quadrants and projectors all join each sector
T ─→─ A ─→─ T        to itself, and only an edge passes charge on to a site.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike

from pepsbench.arrays import Array, Edge, Grid
from pepsbench.kernels.charged_layers import Leg
from pepsbench.kernels.charges import Charged
from pepsbench.kernels.spaces import FusedSpace
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.linalg.blocks import BlockTensor, Sizes, labels_of
from pepsbench.network.cell import Network
from pepsbench.network.conserved import ARROWS, bond_charges
from pepsbench.network.sides import LEG_OF_SIDE, Position, SideKey
from pepsbench.network.site import Site


@dataclass(frozen=True, eq=False)
class ChargedSite(Site):
    """Its legs keep their charges when it is turned."""

    legs: tuple[Leg, ...] = field(kw_only=True)

    def permuted(self, legs: str) -> ChargedSite:
        site, order = super().permuted(legs), map("uldr".index, legs)
        return ChargedSite(site.ket, site.bra, legs=tuple(self.legs[axis] for axis in order))

    def astype(self, dtype: DTypeLike) -> ChargedSite:
        return ChargedSite(self.ket.astype(dtype), self.bra.astype(dtype), legs=self.legs)


@dataclass(frozen=True)
class CellCharges(Charged):
    cell: Grid[tuple[Leg, ...]]

    def partner(self, sector: int, charge: int = 0) -> int:
        return sector

    def site(self, network: Network, position: Position) -> Site:
        site = network.site(*position)
        return ChargedSite(site.ket, site.bra, legs=self._around(*position))

    def legs(self, site: Site) -> Sequence[Leg]:
        if not isinstance(site, ChargedSite):
            raise TypeError("the site must come from `CellCharges.site`")
        return site.legs

    def on_bond(self, key: SideKey) -> Symmetry:
        return _OneBond(self._around(*key[1:])[LEG_OF_SIDE[key[0] % 4]])

    def _around(self, row: int, column: int) -> tuple[Leg, ...]:
        return self.cell[row % len(self.cell)][column % len(self.cell[0])]


@dataclass(frozen=True)
class _OneBond(Symmetry):
    leg: Leg

    def bond(self, width: int) -> Sizes:
        return self.leg.sizes

    def from_sector_basis(self, edge: Edge) -> Edge:
        return edge[:, np.argsort(self.leg.order)]

    def space(self, states: Sizes, width: int) -> FusedSpace:
        states = {sector: size for sector, size in states.items() if size}
        fusion = {(a, m): self._remaining(a, m) for a in states for m in self.leg.sizes}
        return FusedSpace(states, self.leg.sizes, fusion)

    def split_edge(self, edge: Edge, first: Array, last: Array, charge: int = 0) -> BlockTensor:
        bond = self.leg.sizes
        keys = [(a, m, self._remaining(a, m)) for a in np.unique(first).tolist() for m in bond]
        legs = first, labels_of(bond), last
        return BlockTensor.split(edge[:, self.leg.order], legs, (k for k in keys if k[2] in last))

    def _remaining(self, state: int, bond: int) -> int:
        """The charge of a χ state, less what this bond takes into its site."""
        return self.leg.sector(state - self.leg.arrow * bond)


@lru_cache(maxsize=8)
def cell_charges(network: Network) -> CellCharges | None:
    if (found := bond_charges(network)) is None:
        return None
    modulus, cell = found

    def legs(site: Sequence[tuple[int, ...]]) -> tuple[Leg, ...]:
        return tuple(Leg(q, modulus, arrow) for q, arrow in zip(site, ARROWS, strict=True))

    return CellCharges(modulus, tuple(tuple(map(legs, row)) for row in cell))
