"""Which tensor sits where, and which sites have the same surroundings."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.network.cell import Network
from pepsbench.network.pattern import parse_pattern
from pepsbench.network.sides import SIDES, Position, outward


@dataclass(frozen=True)
class Tiling:
    labels: Grid[int]
    """The number of the tensor on each site of the cell, in the order of first appearance."""

    @classmethod
    def of_pattern(cls, pattern: str) -> Tiling:
        return cls._numbered(parse_pattern(pattern))

    @classmethod
    def of_network(cls, network: Network) -> Tiling:
        """Equal tensors stay equal."""
        return cls._numbered([[(t.shape, t.tobytes()) for t in row] for row in network.tensors])

    @classmethod
    def _numbered(cls, names: Sequence[Sequence[Hashable]]) -> Tiling:
        known = list(dict.fromkeys(name for row in names for name in row))
        return cls(tuple(tuple(map(known.index, row)) for row in names))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.labels), len(self.labels[0])

    @property
    def tensor_count(self) -> int:
        return 1 + max(map(max, self.labels))

    @cached_property
    def sites(self) -> list[Position]:
        """One of each set that a shift of the whole pattern maps onto each other: two in AB/BA."""
        return list(dict.fromkeys(self._equivalent.values()))

    @cached_property
    def sides(self) -> list[tuple[int, Position]]:
        """Those of `sites`, in the order of an environment's lists."""
        return [(side, site) for site in self.sites for side in SIDES]

    def label(self, site: Position) -> int:
        return self.labels[site[0] % self.shape[0]][site[1] % self.shape[1]]

    def site_index(self, site: Position) -> int:
        return self.sites.index(self._equivalent[site[0] % self.shape[0], site[1] % self.shape[1]])

    def index(self, side: int, site: Position, *steps: int) -> int:
        """Into `sides`, after steps towards these sides."""
        for step in steps:
            site = outward(step, site)
        return len(SIDES) * self.site_index(site) + side % len(SIDES)

    def network(self, tensors: Array, rotated: bool = False) -> Network:
        return Network(tuple(tuple(tensors[k] for k in row) for row in self.labels), rotated)

    @cached_property
    def _equivalent(self) -> dict[Position, Position]:
        first: dict[bytes, Position] = {}
        return {
            (y, x): first.setdefault(np.roll(self.labels, (-y, -x), (0, 1)).tobytes(), (y, x))
            for y in range(self.shape[0])
            for x in range(self.shape[1])
        }
