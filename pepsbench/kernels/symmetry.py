"""What a symmetry gives the algorithms: sectors on the bonds, their fusion, and kernels in blocks.

Sectors are integers. They add up to zero over the legs of a corner, an edge or a
site, or to a `charge` where an operator is present. `Symmetry` itself is the case of one sector,
so an algorithm written with it is the dense algorithm too. Only `cell_charges` has other signs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.kernels.channel import apply_channel, enlarged_corner
from pepsbench.kernels.spaces import FusedSpace
from pepsbench.linalg.blocks import BlockTensor, Sizes, labels_of
from pepsbench.network.cell import Network
from pepsbench.network.sides import Position, SideKey
from pepsbench.network.site import Site


@dataclass(frozen=True)
class Symmetry:
    """No symmetry. Subclasses name the sectors of a network bond and bring their own kernels."""

    @property
    def name(self) -> str:
        return "none"

    @property
    def shortcuts(self) -> tuple[str, ...]:
        """As `Step.shortcuts` lists it."""
        return () if self == NO_SYMMETRY else (self.name,)

    def sector(self, charge: int) -> int:
        """The sector that a sum of sectors stands for."""
        return 0

    def partner(self, sector: int, charge: int = 0) -> int:
        """The sector that a corner of that charge joins to this one."""
        return self.sector(charge - sector)

    def site(self, network: Network, position: Position) -> Site:
        """With whatever the kernels must know of its legs."""
        return network.site(*position)

    def on_bond(self, key: SideKey) -> "Symmetry":
        """For the bond on that side of a site, and the edge that ends in it."""
        return self

    def sectors(self, labels: Array) -> list[int]:
        """Those of a χ bond with these states, empty ones perhaps included."""
        return [0]

    def bond(self, width: int) -> Sizes:
        """The sectors of a network bond."""
        return {0: width}

    def to_sector_basis(self, edge: Edge) -> Edge:
        """With the middle leg in the basis whose states lie in the sectors of `bond`, in order."""
        return edge

    def from_sector_basis(self, edge: Edge) -> Edge:
        return edge

    def split_operator(self, operator: Array) -> dict[int, Array]:
        """The parts of a real one-site operator by their charge, without those that vanish."""
        return {0: operator} if operator.any() else {}

    def space(self, states: Sizes, width: int) -> FusedSpace:
        bond = self.bond(width)
        return FusedSpace(states, bond, {(a, m): self.sector(m - a) for a in states for m in bond})

    def split_corner(self, corner: Array, first: Array, last: Array) -> BlockTensor:
        """The blocks of a dense corner, given the sector of each state of its two legs."""
        pairs = product(self.sectors(first), self.sectors(last))
        return BlockTensor.split(
            corner, (first, last), (k for k in pairs if self.partner(k[0]) == k[1])
        )

    def split_edge(self, edge: Edge, first: Array, last: Array, charge: int = 0) -> BlockTensor:
        """As `split_corner`. Whatever part of the edge has another charge is dropped."""
        bond = self.bond(edge.shape[1])
        triples = product(self.sectors(first), bond, self.sectors(last))
        keys = (key for key in triples if not self.sector(sum(key) - charge))
        return BlockTensor.split(self.to_sector_basis(edge), (first, labels_of(bond), last), keys)

    def join_edge(self, edge: BlockTensor, legs: Sequence[Sizes] | None = None) -> Edge:
        """Undo `split_edge`, with the χ states sorted by sector."""
        return self.from_sector_basis(edge.dense(legs))

    def channel(
        self, left: BlockTensor, top: BlockTensor, site: Site, bottom: BlockTensor, charge: int = 0
    ) -> BlockTensor:
        """`kernels.channel.apply_channel` in blocks, for a site of that charge."""
        key = (0, 0, 0)
        moved = apply_channel(left.blocks[key], top.blocks[key], site, bottom.blocks[key])
        return BlockTensor({key: moved})

    def corner(
        self,
        left: BlockTensor,
        top: BlockTensor,
        site: Site,
        spaces: tuple[FusedSpace, FusedSpace],
        charge: int = 0,
    ) -> BlockTensor:
        """`kernels.channel.enlarged_corner` as the matrix `[(a' r), (b d)]` between `spaces`."""
        corner = enlarged_corner(left.dense(), top.dense(), site)
        return BlockTensor({(0, 0): np.reshape(corner, [space.dim for space in spaces])})


NO_SYMMETRY = Symmetry()
