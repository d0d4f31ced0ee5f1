"""Other choices of which χ states to keep.

Where the lightest kept states weigh about as much as the heaviest dropped ones, each choice can
be a local optimum of its own: a symmetry, exact or nearly so, keeps the states from mixing.
"""

from collections.abc import Iterator
from math import cos, pi, sin
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pepsbench.arrays import Array, padded
from pepsbench.boundary.channel import FIRST_ERROR, Channel
from pepsbench.boundary.growth import Candidates, candidates
from pepsbench.boundary.sectors import in_sectors
from pepsbench.boundary.state import Boundary
from pepsbench.environment.canonical import from_centres, from_left
from pepsbench.environment.grading import MPS_TENSOR, EdgeSpace
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.edges import rotated
from pepsbench.linalg.blocks import labels_of
from pepsbench.linalg.decompositions import svd

CLOSE = 0.85
"""A dropped state is tried if it has this share of the weight of a kept one."""

_VISIBLE_CUT, _VISIBLE_TOLERANCES = 1e-6, 30
"""Exchanging states lighter than the first, or than so many times the tolerance, does not show."""
_WHOLE_TURN = pi / 2
_ROUNDS = 4
"""Of the search for the dropped states, whose weights then are right to about a thousandth."""
_HEAVY = 1e-4
"""Above this weight float32 is as good as that."""


class _Swap(NamedTuple):
    kept: tuple[int, ...]
    """Counted from the lightest."""
    dropped: tuple[int, ...]
    """Counted from the heaviest."""


_DEPTH = 3
"""The states on each side of the cut that the swaps reach."""
_SWAPS = (
    _Swap((0,), (0,)),
    _Swap((1,), (0,)),
    _Swap((0,), (1,)),
    _Swap((0, 1), (0, 1)),
    _Swap((1,), (1,)),
    _Swap((2,), (0,)),
    _Swap((0,), (2,)),
)


def is_visible(lightest_kept: float, tol: float) -> bool:
    """Whether another choice of states could show at this tolerance."""
    return lightest_kept > max(_VISIBLE_TOLERANCES * tol, _VISIBLE_CUT)


class Exchanges:
    """The states on both sides of every cut of a boundary."""

    def __init__(self, boundary: Boundary) -> None:
        self._boundary = boundary
        self._cuts = [
            [_Cut.at(channel, x) for x in range(len(channel.row))] for channel in boundary.channels
        ]

    @property
    def closest(self) -> float:
        """The largest ratio of a dropped weight to a kept one."""
        return self._closeness(_SWAPS[0])

    def rivals(self) -> Iterator[Boundary]:
        """The boundary with states exchanged across the cut, the closest calls first."""
        for swap in sorted(_SWAPS, key=self._closeness, reverse=True):
            if self._closeness(swap) > CLOSE:
                yield self._exchanged(swap, CLOSE, _WHOLE_TURN)

    def corrected(self) -> Boundary:
        """With each lightest state exchanged for a dropped one that outweighs it."""
        return self._exchanged(_SWAPS[0], 1, _WHOLE_TURN)

    def mixed(self, turn: float) -> Boundary | None:
        """Dense, and turned by this angle into the closest exchange that a symmetry could forbid.

        `None` if no such call is close enough for the boundary to be a saddle.
        """
        cuts = [cut for row in self._cuts for cut in row]
        closeness = {
            swap: max((cut.closeness(swap) for cut in cuts if cut.may_forbid(swap)), default=0)
            for swap in _SWAPS
            if len(swap.kept) == 1
        }
        swap = max(closeness, key=closeness.__getitem__)
        return self._exchanged(swap, CLOSE, turn) if closeness[swap] > CLOSE else None

    def _closeness(self, swap: _Swap) -> float:
        return max(cut.closeness(swap) for row in self._cuts for cut in row)

    def _exchanged(self, swap: _Swap, above: float, turn: float) -> Boundary:
        old = self._boundary
        targets = [
            _swapped(channel.target, row, swap, [turn * (c.closeness(swap) > above) for c in row])
            for channel, row in zip(old.channels, self._cuts, strict=True)
        ]
        states = [targets[-1], *targets[:-1]]
        keeps_sectors = old.gradings and turn == _WHOLE_TURN
        graded = in_sectors(old, states, old.symmetry, FIRST_ERROR) if keeps_sectors else None
        return graded or Boundary.solve(
            old.rows, states, old.guesses, mixed_precision=old.mixed_precision
        )


class _Cut(NamedTuple):
    u: Array
    schmidt: Array
    vh: Array
    outside: Candidates
    is_alike: Array
    """`[kept, dropped]`, counted as in `_Swap`: whether they are known to share a sector."""

    @classmethod
    def at(cls, channel: Channel, x: int) -> "_Cut":
        u, schmidt, vh = svd(channel.target.bonds[x])
        single = channel.uses_single_precision and schmidt[-1] > _HEAVY
        outside = candidates(channel, x, _DEPTH, 0.0, _ROUNDS, single=single)
        is_alike = np.zeros((_DEPTH, _DEPTH), bool)
        if grading := channel.grading:
            before, sizes = grading.cuts[(x - 1) % len(channel.row)].lower, grading.cuts[x].lower
            for kept, state in enumerate(u.T[::-1][:_DEPTH]):
                sector = int(labels_of(sizes)[np.abs(state).argmax()])
                space = EdgeSpace(
                    grading.symmetry, before, outside.columns.shape[1], {sector: 1}, MPS_TENSOR
                )
                for dropped in range(len(outside.weights)):
                    inside = space.blocks(outside.columns[:, :, dropped, None]).norm() ** 2
                    is_alike[kept, dropped] = inside > 1 / 2
        return cls(u, schmidt, vh, outside, is_alike)

    def may_forbid(self, swap: _Swap) -> bool:
        return not self.is_alike[swap.kept, swap.dropped].all()

    def closeness(self, swap: _Swap) -> float:
        if max(swap.kept) >= len(self.schmidt) - 1 or max(swap.dropped) >= len(
            self.outside.weights
        ):
            return 0.0
        kept = self.schmidt[::-1][list(swap.kept)].sum()
        return float(self.outside.weights[list(swap.dropped)].sum() / max(kept, 1e-300))

    def isometries(self, swap: _Swap, turn: float) -> tuple[Array, Array]:
        """Isometries into the widened bond that turn the old states towards the new."""
        size = len(self.schmidt)
        chosen = np.eye(size + len(self.outside.weights), size)
        if turn:
            old, new = size - 1 - np.array(swap.kept), size + np.array(swap.dropped)
            chosen[old, old], chosen[new, old] = cos(turn), sin(turn)
        first, last = (_extended(m, np.ones(len(self.outside.weights))) for m in (self.u, self.vh))
        return first @ chosen @ self.u.conj().T, self.vh.conj().T @ chosen.T @ last


def _swapped(state: UniformMPS, cuts: list[_Cut], swap: _Swap, turns: list[float]) -> UniformMPS:
    isometries = [cut.isometries(swap, turn) for cut, turn in zip(cuts, turns, strict=True)]
    centres, bonds = [], []
    for x, cut in enumerate(cuts):
        after = (x + 1) % len(cuts)
        entering, leaving = cut.outside, cuts[after].outside
        upper = np.concatenate([state.centre(x), leaving.columns * leaving.weights], 2)
        lower = entering.weights[:, None, None] * entering.rows
        wide = np.concatenate([upper, padded(lower, (len(lower), *upper.shape[1:]))])
        first, last = isometries[x][0].conj().T, isometries[after][1].conj().T
        centres.append(rotated(first, wide, last))
        bonds.append(
            first @ _extended(state.bonds[x], entering.weights) @ isometries[x][1].conj().T
        )
    return from_left(from_centres(centres, bonds).left, bonds, 1e-8)


def _extended(matrix: Array, diagonal: Array) -> Array:
    return scipy.linalg.block_diag(matrix, np.diag(diagonal))
