"""A conserved U(1) or Zn charge, as a symmetry of the double layer.

A state (ket, bra) of a bond lies in the sector q[ket] − q[bra]. The symmetric corner joins q to −q,
so its dense eigenvalues come in pairs ±σ. One application of the channel takes 20 to 30 times
fewer flops than the dense one.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.kernels.charged_layers import ChargedLayers, Leg
from pepsbench.kernels.counter import count_application
from pepsbench.kernels.spaces import FusedSpace
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.linalg.blocks import BlockTensor, Key, Sizes
from pepsbench.linalg.threads import map_shares
from pepsbench.network.cell import Network
from pepsbench.network.conserved import ConservedCharge, conserved_charge
from pepsbench.network.site import Site


@dataclass(frozen=True)
class Charged(Symmetry, ABC):
    """The kernels, which do not mind how the arrows of a site point."""

    modulus: int
    """Zero for U(1)."""

    @property
    def name(self) -> str:
        return f"Z{self.modulus}" if self.modulus else "U(1)"

    def sector(self, charge: int) -> int:
        return charge % self.modulus if self.modulus else charge

    def sectors(self, labels: Array) -> list[int]:
        return np.unique(labels).tolist()

    @abstractmethod
    def legs(self, site: Site) -> Sequence[Leg]:
        """Up, left, down and right."""

    def channel(
        self, left: BlockTensor, top: BlockTensor, site: Site, bottom: BlockTensor, charge: int = 0
    ) -> BlockTensor:
        count_application()
        dtype = np.result_type(left.dtype, top.dtype, site.dtype, bottom.dtype)
        layers = ChargedLayers(self.legs(site), left, top, site, charge, dtype)
        closing: dict[int, list[tuple[int, int, Array]]] = defaultdict(list)
        for (b, d, last), block in bottom.blocks.items():
            if block.size:
                closing[b].append((d, last, np.ascontiguousarray(block.swapaxes(0, 1), dtype)))

        def close(tasks: Sequence[tuple[int, slice]]) -> list[tuple[Key, slice, Array]]:
            done = []
            for a, states in tasks:
                sums: dict[Key, Array] = {}
                for tile in layers.tiles(a, states):
                    for d, last, block in closing[tile.b]:
                        if (r := layers.open.rest(tile.total, d)) is not None:
                            rows = tile.Z[layers.open.rows[d, r].T]  # [r, d, b, a']
                            matrix = block[:, tile.b_states].reshape(-1, block.shape[2])
                            part = matrix.T @ rows.reshape(len(rows), len(matrix), -1)
                            if (key := (a, r, last)) in sums:
                                sums[key] += part
                            else:
                                sums[key] = part
                done += [(key, states, part) for key, part in sums.items()]
            return done

        sizes, blocks = top.sizes(2), {}
        for share in map_shares(close, layers.tasks):
            for key, states, part in share:
                if key not in blocks:
                    blocks[key] = np.empty((sizes[key[0]], *part.shape[:2]), dtype)
                blocks[key][states] = part.transpose(2, 0, 1)
        return BlockTensor(blocks)

    def corner(
        self,
        left: BlockTensor,
        top: BlockTensor,
        site: Site,
        spaces: tuple[FusedSpace, FusedSpace],
        charge: int = 0,
    ) -> BlockTensor:
        count_application()
        (rows, columns), dtype = spaces, np.result_type(left.dtype, top.dtype, site.dtype)
        layers = ChargedLayers(self.legs(site), left, top, site, charge, dtype)
        blocks = {
            (sector, partner): np.zeros((dim, columns.dims[partner]), dtype)
            for sector, dim in rows.dims.items()
            if (partner := self.partner(sector, charge)) in columns.dims
        }

        def store(tasks: Sequence[tuple[int, slice]]) -> None:
            for tile in (tile for task in tasks for tile in layers.tiles(*task)):
                for d in layers.open.first.sizes:
                    if (r := layers.open.rest(tile.total, d)) is not None:
                        row, column = rows.pieces[tile.a, r], columns.pieces[tile.b, d]
                        part = blocks[row.sector, column.sector][row.rows, column.rows]
                        part = part.reshape(row.shape + column.shape, copy=False)
                        values = tile.Z[layers.open.rows[d, r]].transpose(3, 1, 2, 0)
                        part[tile.a_states, :, tile.b_states] = values

        map_shares(store, layers.tasks)
        return BlockTensor(blocks)


@dataclass(frozen=True)
class ChargeSymmetry(Charged):
    """Of one symmetric tensor, all of whose arrows point in."""

    charge: ConservedCharge

    def legs(self, site: Site) -> Sequence[Leg]:
        return [self._leg] * 4

    def bond(self, width: int) -> Sizes:
        return self._leg.sizes

    def to_sector_basis(self, edge: Edge) -> Edge:
        return edge[:, self._leg.order]

    def from_sector_basis(self, edge: Edge) -> Edge:
        return edge[:, np.argsort(self._leg.order)]

    def split_operator(self, operator: Array) -> dict[int, Array]:
        physical = self.charge.physical
        charges = np.array([[self.sector(bra - ket) for ket in physical] for bra in physical])
        return {
            int(q): np.where(charges == q, operator, 0) for q in np.unique(charges[operator != 0])
        }

    @cached_property
    def _leg(self) -> Leg:
        return Leg(self.charge.virtual, self.modulus)


@lru_cache(maxsize=8)
def charge_symmetry(network: Network) -> ChargeSymmetry | None:
    charge = conserved_charge(network)
    return charge and ChargeSymmetry(charge.modulus, charge)
