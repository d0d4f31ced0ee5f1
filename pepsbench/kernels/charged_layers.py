"""Two edges and a site, in the blocks of a conserved charge. Copies decide the speed here.

      ┌─a── top ──── a'       1. sum over a, and scatter into     X[(u l), (U L), b, a']
    left══ ket, bra ═ r R     2. the ket, for each s and charge   Y[(d r), (s U L), b, a']
      b      d D              3. the bra, for each charge         Z[(d r), (D R), b, a']

One sector of a' and one of b fix the total charge of u, l, U and L. The rows of X and Z are
sorted by the ket's share of it, so stages 2 and 3 are a few matrix products with no copy between
them. The χ legs stay innermost, so the one scatter and the one gather move long runs.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.blocks import BlockTensor, spans
from pepsbench.network.site import Site

TILE = 96, 16
"""States of a' and of b that go through the stages together: long runs that still fit a cache."""


@dataclass(frozen=True)
class Leg:
    """The ket's leg of a site. A state (ket, bra) lies in the sector q[ket] − q[bra]."""

    charges: tuple[int, ...]
    modulus: int
    """Zero for U(1)."""
    arrow: int = 1
    """1 if the charges flow into the site, and −1 if out of it."""

    def sector(self, charge: int) -> int:
        return charge % self.modulus if self.modulus else charge

    @cached_property
    def order(self) -> Array:
        """The states (ket, bra), sector after sector."""
        return np.argsort(self._labels, kind="stable")

    @cached_property
    def sizes(self) -> dict[int, int]:
        return dict(sorted(Counter(self._labels).items()))

    @cached_property
    def _labels(self) -> list[int]:
        return [self.sector(ket - bra) for ket, bra in product(self.charges, repeat=2)]


class BondLayout:
    """Where each state of two fused bonds lies among the rows of X or Z."""

    def __init__(self, first: Leg, second: Leg) -> None:
        self.first, self.second, self.sector = first, second, first.sector
        self.inflows = [self.total(*pair) for pair in product(first.charges, second.charges)]
        sums, dims = np.array(self.inflows), (len(first.charges), len(second.charges))
        self.pairs = {int(total): np.flatnonzero(sums == total) for total in np.unique(sums)}
        """The states of two legs of one layer, by their total charge."""
        self.blocks: dict[int, dict[int, slice]] = defaultdict(dict)
        """`[total][ket's share]`: rows of the shape (ket's pairs, bra's pairs)."""
        self.height: dict[int, int] = defaultdict(int)
        table = np.empty((len(sums), len(sums)), int)
        for (share, ket), (bra_share, bra) in product(self.pairs.items(), repeat=2):
            total = self.sector(share - bra_share)
            start, self.height[total] = self.height[total], self.height[total] + len(ket) * len(bra)
            self.blocks[total][share] = slice(start, self.height[total])
            table[np.ix_(ket, bra)] = np.arange(start, self.height[total]).reshape(len(ket), -1)
        table = table.reshape(dims * 2).swapaxes(1, 2).reshape(dims[0] ** 2, -1)
        table = table[np.ix_(first.order, second.order)]
        places = product(spans(first.sizes).items(), spans(second.sizes).items())
        self.rows = {(m, n): table[i, j].copy() for (m, i), (n, j) in places}
        """`[sector of u, of l][u, l]`, and likewise for d and r."""

    def total(self, first: int, second: int) -> int:
        """What flows into the site through both legs."""
        return self.sector(self.first.arrow * first + self.second.arrow * second)

    def rest(self, total: int, first: int) -> int | None:
        """The sector of the second leg that makes up `total`, if it has one."""
        second = self.sector(self.second.arrow * (total - self.first.arrow * first))
        return second if second in self.second.sizes else None


layout_of = lru_cache(maxsize=1024)(BondLayout)


class Tile(NamedTuple):
    """Z for some states of one sector of a', and of one of b."""

    a: int
    a_states: slice
    b: int
    b_states: slice
    total: int
    """The charge of d and r together."""
    Z: Array


class ChargedLayers:
    """Yields `left[a,l,b] · top[a,u,a'] · ket · bra` in tiles."""

    def __init__(
        self,
        legs: Sequence[Leg],
        left: BlockTensor,
        top: BlockTensor,
        site: Site,
        charge: int,
        dtype: np.dtype,
    ) -> None:
        self._layout, self._top, self._dtype = layout_of(*legs[:2]), top, dtype
        self.open = layout_of(*legs[2:])
        """Of d and r."""
        self._site = _SiteBlocks(self._layout, self.open, site, charge, dtype)
        self._left: dict[int, list[tuple[int, int, Array]]] = defaultdict(list)
        for (a, m, b), block in left.blocks.items():
            if block.size:
                self._left[a].append((m, b, np.ascontiguousarray(block.T, dtype)))
        sizes = sorted(top.sizes(2).items(), key=lambda item: -item[1])
        self.tasks = [(a, part) for a, size in sizes for part in _parts(size, TILE[0])]
        """Independent shares of the work, the largest first."""

    def tiles(self, a: int, a_states: slice) -> Iterator[Tile]:
        layout, width = self._layout, a_states.stop - a_states.start
        factors = defaultdict(list)
        for (inner, u, last), block in self._top.blocks.items():
            if last == a and block.size:
                top = np.ascontiguousarray(block[:, :, a_states], self._dtype)
                for m, b, left in self._left[inner]:
                    factors[b, layout.total(u, m)].append((layout.rows[u, m].T, left, top))
        for (b, total), parts in factors.items():
            is_covered = sum(rows.size for rows, _, _ in parts) == layout.height[total]
            for b_states in _parts(len(parts[0][1]), TILE[0] * TILE[1] // width):
                shape = (layout.height[total], b_states.stop - b_states.start, width)
                X = (np.empty if is_covered else np.zeros)(shape, self._dtype)
                for rows, left, top in parts:
                    joined = left[b_states].reshape(-1, len(top)) @ top.reshape(len(top), -1)
                    X[rows] = joined.reshape(shape[1], *rows.shape, width).transpose(1, 2, 0, 3)
                after, Z = self._site.applied(total, X.reshape(len(X), -1))
                if len(Z):
                    yield Tile(a, a_states, b, b_states, after, Z.reshape(-1, *shape[1:]))


class _SiteBlocks:
    """The ket and the bra as matrices from (u l) to (d r), in each of their blocks."""

    def __init__(
        self, closed: BondLayout, open_: BondLayout, site: Site, charge: int, dtype: np.dtype
    ) -> None:
        self._closed, self._open, self._charge, self._dtype = closed, open_, charge, dtype
        shape = len(closed.inflows), len(open_.inflows)
        self._layers: list[tuple[int, Array, Array]] = []
        """For each s: the charge of the ket's four legs together, the ket, and the bra."""
        for ket, bra in zip(site.ket, site.bra, strict=True):
            if ket.any() and bra.any():
                ul, dr = np.unravel_index(np.abs(ket).argmax(), shape)
                ket, bra = (layer.reshape(shape).T.astype(dtype) for layer in (ket, bra))
                self._layers.append((closed.inflows[ul] + open_.inflows[dr], ket, bra))
        self._plan = cache(self._planned)

    def applied(self, total: int, X: Array) -> tuple[int, Array]:
        after, width = self._open.sector(self._charge - total), X.shape[1]
        Z = np.empty((self._open.height.get(after, 0), width), self._dtype)
        for target, kets, bra in self._plan(total):
            if not kets:
                Z[target] = 0
                continue
            Y = np.empty((len(kets[0][0]), bra.shape[1] * width), self._dtype)
            start = 0
            for ket, source in kets:
                block = X[source].reshape(ket.shape[1], -1)
                np.matmul(ket, block, out=Y[:, start : start + block.shape[1]])
                start += block.shape[1]
            np.matmul(bra, Y.reshape(len(Y), -1, width), out=Z[target].reshape(len(Y), -1, width))
        return after, Z

    def _planned(self, total: int) -> list[tuple[slice, list[tuple[Array, slice]], Array]]:
        sector, pairs, blocks = self._closed.sector, self._closed.pairs, self._closed.blocks
        after, plan = sector(self._charge - total), []
        for share, target in self._open.blocks.get(after, {}).items():
            ket_pairs, bra_pairs = self._open.pairs[share], self._open.pairs[sector(share - after)]
            kets, bras = [], [np.empty((len(bra_pairs), 0), self._dtype)]
            for own, ket, bra in self._layers:
                if (source := sector(own - share)) in blocks[total]:
                    kets.append((ket[np.ix_(ket_pairs, pairs[source])], blocks[total][source]))
                    bras.append(bra[np.ix_(bra_pairs, pairs[sector(source - total)])])
            plan.append((target, kets, np.hstack(bras)))
        return plan


def _parts(size: int, most: int) -> list[slice]:
    """Of about equal length."""
    count = -(-size // most)
    return [slice(size * k // count, size * (k + 1) // count) for k in range(count)]
