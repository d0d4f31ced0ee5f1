"""A conserved U(1) or Zn charge, as a symmetry of the double layer.

A state (ket, bra) of a bond lies in the sector q[ket] − q[bra]. The corner joins q to −q, so its
dense eigenvalues come in pairs ±σ. One application of the channel takes 20 to 30 times fewer
flops than the dense one.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.kernels.charged_layers import BondLayout, ChargedLayers
from pepsbench.kernels.counter import count_application
from pepsbench.kernels.spaces import FusedSpace
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.linalg.blocks import BlockTensor, Key, Sizes
from pepsbench.linalg.threads import map_shares
from pepsbench.network.cell import Network
from pepsbench.network.conserved import ConservedCharge, conserved_charge
from pepsbench.network.site import Site


@dataclass(frozen=True)
class ChargeSymmetry(Symmetry):
    charge: ConservedCharge

    @property
    def name(self) -> str:
        return f"Z{self.charge.modulus}" if self.charge.modulus else "U(1)"

    def sector(self, charge: int) -> int:
        return charge % self.charge.modulus if self.charge.modulus else charge

    def sectors(self, labels: Array) -> list[int]:
        return np.unique(labels).tolist()

    def bond(self, width: int) -> Sizes:
        return self._layout.sizes

    def to_sector_basis(self, edge: Edge) -> Edge:
        return edge[:, self._layout.order]

    def from_sector_basis(self, edge: Edge) -> Edge:
        return edge[:, np.argsort(self._layout.order)]

    def split_operator(self, operator: Array) -> dict[int, Array]:
        physical = self.charge.physical
        charges = np.array([[self.sector(bra - ket) for ket in physical] for bra in physical])
        return {
            int(q): np.where(charges == q, operator, 0) for q in np.unique(charges[operator != 0])
        }

    def channel(
        self, left: BlockTensor, top: BlockTensor, site: Site, bottom: BlockTensor, charge: int = 0
    ) -> BlockTensor:
        count_application()
        layout, dtype = (
            self._layout,
            np.result_type(left.dtype, top.dtype, site.dtype, bottom.dtype),
        )
        layers = ChargedLayers(layout, left, top, site, charge, dtype)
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
                        if (r := self.sector(tile.total - d)) in layout.sizes:
                            rows = tile.Z[layout.rows[d, r].T]  # [r, d, b, a']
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
        layers = ChargedLayers(self._layout, left, top, site, charge, dtype)
        blocks = {
            (sector, partner): np.zeros((dim, columns.dims[partner]), dtype)
            for sector, dim in rows.dims.items()
            if (partner := self.sector(charge - sector)) in columns.dims
        }

        def store(tasks: Sequence[tuple[int, slice]]) -> None:
            for tile in (tile for task in tasks for tile in layers.tiles(*task)):
                for d in self._layout.sizes:
                    if (r := self.sector(tile.total - d)) in self._layout.sizes:
                        row, column = rows.pieces[tile.a, r], columns.pieces[tile.b, d]
                        part = blocks[row.sector, column.sector][row.rows, column.rows]
                        part = part.reshape(row.shape + column.shape, copy=False)
                        values = tile.Z[self._layout.rows[d, r]].transpose(3, 1, 2, 0)
                        part[tile.a_states, :, tile.b_states] = values

        map_shares(store, layers.tasks)
        return BlockTensor(blocks)

    @cached_property
    def _layout(self) -> BondLayout:
        return BondLayout(self.charge.virtual, self.sector)


@lru_cache(maxsize=8)
def charge_symmetry(network: Network) -> ChargeSymmetry | None:
    charge = conserved_charge(network)
    return charge and ChargeSymmetry(charge)
