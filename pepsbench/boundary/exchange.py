"""Other choices of which χ states to keep.

Where the lightest kept states weigh about as much as the heaviest dropped ones, each choice can
be a local optimum of its own: a symmetry, exact or nearly so, keeps the states from mixing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pepsbench.arrays import Array, padded
from pepsbench.boundary.growth import Candidates, candidates
from pepsbench.boundary.state import Boundary
from pepsbench.environment.canonical import from_centres, from_left
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.edges import rotated
from pepsbench.linalg.decompositions import svd

CLOSE = 0.85
"""A dropped state is tried if it has this share of the weight of a kept one."""


class _Swap(NamedTuple):
    kept: tuple[int, ...]
    """Counted from the lightest."""
    dropped: tuple[int, ...]
    """Counted from the heaviest."""


_SWAPS = (
    _Swap((0,), (0,)),
    _Swap((1,), (0,)),
    _Swap((0,), (1,)),
    _Swap((0, 1), (0, 1)),
    _Swap((1,), (1,)),
    _Swap((2,), (0,)),
    _Swap((0,), (2,)),
)


def rivals(boundary: Boundary) -> Iterator[Boundary]:
    """The boundary with states exchanged across the cut, the closest calls first."""
    cuts = [
        [
            _Cut(*svd(bond), candidates(channel, x, 3, 0.0, rounds=3))
            for x, bond in enumerate(channel.target.bonds)
        ]
        for channel in boundary.channels
    ]
    closeness = {swap: max(cut.closeness(swap) for row in cuts for cut in row) for swap in _SWAPS}
    for swap in sorted(_SWAPS, key=lambda swap: -closeness[swap]):
        if closeness[swap] > CLOSE:
            targets = [
                _swapped(channel.target, row, swap)
                for channel, row in zip(boundary.channels, cuts, strict=True)
            ]
            yield Boundary.solve(
                boundary.rows,
                [targets[-1], *targets[:-1]],
                boundary.guesses,
                mixed_precision=boundary.mixed_precision,
            )


class _Cut(NamedTuple):
    u: Array
    schmidt: Array
    vh: Array
    outside: Candidates

    def closeness(self, swap: _Swap) -> float:
        if max(swap.kept) >= len(self.schmidt) - 1 or max(swap.dropped) >= len(
            self.outside.weights
        ):
            return 0.0
        kept = self.schmidt[::-1][list(swap.kept)].sum()
        return float(self.outside.weights[list(swap.dropped)].sum() / max(kept, 1e-300))

    def isometries(self, swap: _Swap) -> tuple[Array, Array]:
        """Isometries into the widened bond that put the new states in the place of the old."""
        size = len(self.schmidt)
        chosen = np.arange(size)
        if self.closeness(swap) > CLOSE:
            chosen[size - 1 - np.array(swap.kept)] = size + np.array(swap.dropped)
        first, last = (_extended(m, np.ones(len(self.outside.weights))) for m in (self.u, self.vh))
        return first[:, chosen] @ self.u.conj().T, self.vh.conj().T @ last[chosen]


def _swapped(state: UniformMPS, cuts: list[_Cut], swap: _Swap) -> UniformMPS:
    isometries = [cut.isometries(swap) for cut in cuts]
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
