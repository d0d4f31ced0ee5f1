"""Spends unused χ on states that the two halves of the lattice cannot see.

Where another cut of the vertex is narrow, as beside a bond of dimension 1, the halves have a low
rank. Their projectors P are then exact with operators on one side of the cut, but not on both.
If every vertex has such a cut, the bonds never grow and ln λ is wrong too, whatever χ is. So
what P leaves out is added, in this order:

    ─ Q[s] ─(1 − P)─ Q[s+1] ─       what joins the two quadrants beside the cut
    ─ Q[s] ─(1 − P)─                what either of them sends across it, which may
            (1 − P)─ Q[s+1] ─       be read only several sites further on
"""

from dataclasses import replace

import numpy as np

from pepsbench.ctmrg.directional.halves import Quadrant
from pepsbench.ctmrg.directional.projectors import Projectors, balanced_pairs
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor, Sizes

THRESHOLD = 1e-6
"""Well above what the projectors leave out merely because it is rounding noise in the halves."""

SUDDEN_END = 1e-10
"""A spectrum that stops above this has not decayed to rounding: a narrow cut has ended it."""

_OVERSAMPLING = 8
_CLEAR_GAP = 1.001
"""A state is added only if it exceeds the first one left out by this factor."""


def completed(
    projectors: Projectors, before: Quadrant, after: Quadrant, dims: tuple[Sizes, Sizes], chi: int
) -> Projectors:
    """With up to χ states. `dims` are those of the cut, and of the one that `after` leads into."""
    stages = [([before], [after], dims[1])]
    if sectors.ranked(projectors.spectrum)[-1] > SUDDEN_END:
        stages += [([before], [], dims[0]), ([], [after], dims[1])]
    for stage in stages:
        if room := min(chi, sum(dims[0].values())) - sum(projectors.sizes.values()):
            projectors = _extended(projectors, *stage, room)
    return projectors


def _extended(
    projectors: Projectors, before: list[Quadrant], after: list[Quadrant], dims: Sizes, room: int
) -> Projectors:
    """Add up to `room` singular directions of `before·(1 − P)·after`, from a random sketch."""
    rng, closing, opening = np.random.default_rng(0), projectors.closing, projectors.opening

    def sketch(count: int) -> BlockTensor:
        counts = {sector: min(dim, count) for sector, dim in dims.items()}
        return _through(after, sectors.random_vectors(rng, dims, counts, closing.dtype))

    def rest(vectors: BlockTensor) -> BlockTensor:
        return vectors - closing @ (opening.T @ vectors)

    sample = sketch(2)
    least = THRESHOLD * _through(before, sample).norm()
    if _through(before, rest(sample)).norm() <= least:
        return projectors

    ranges = sectors.qr(_through(before, rest(sketch(room + _OVERSAMPLING))))[0]
    rows = _through([Q.T for Q in before], ranges.conj())
    for _ in range(2):  # one pass leaves the rounding of the weakest projectors
        rows = rows - opening @ (closing.T @ rows)
    U, S, V = sectors.svd(_through([Q.T for Q in after], rows).T)
    ranked = sectors.ranked(S)
    least = max(least, _CLEAR_GAP * ranked[room:].max(initial=0))
    kept = {sector: values[values > least] for sector, values in S.items()}
    added = balanced_pairs(rest(rest(_through(after, V))), rows @ U.conj(), kept)
    return replace(
        projectors,
        closing=sectors.side_by_side(closing, added[0]),
        opening=sectors.side_by_side(opening, added[1]),
    )


def _through(quadrants: list[Quadrant], vectors: BlockTensor) -> BlockTensor:
    return quadrants[0] @ vectors if quadrants else vectors
