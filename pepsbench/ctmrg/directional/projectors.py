"""From singular triplets to the pair of projectors that truncates a cut.

─┊─  ≈  ─ closing ▷─◁ opening ─        closing = after·V/√S,   opening = (U†·before)ᵀ/√S
"""

from dataclasses import dataclass

import numpy as np

from pepsbench.ctmrg.directional.halves import Triplets
from pepsbench.linalg.blocks import BlockTensor, Sizes
from pepsbench.linalg.sectors import Spectrum, column_norms, scaled_columns
from pepsbench.linalg.truncation import truncate

_UNDERFLOW = 1e-40
"""Far below any noise; the estimate of that noise can itself underflow."""

_LARGEST_SKEW = 3.0
"""A new χ bond inherits the skew of the opposite one. Unchecked, that can grow without bound."""


@dataclass(frozen=True)
class Projectors:
    """`closing @ opening.T` stands in for the identity on a cut."""

    closing: BlockTensor
    opening: BlockTensor
    spectrum: Spectrum
    """The kept singular values, of which the largest is 1."""
    splits_multiplet: bool
    exhausted: bool
    """No singular value above rounding was dropped."""
    truncation: float
    """The Schmidt value at the cut."""

    @property
    def sizes(self) -> Sizes:
        return self.closing.sizes(1)

    @property
    def completed_states(self) -> int:
        """Those with no singular value, which `completion` has added."""
        return sum(self.sizes.values()) - sum(map(len, self.spectrum.values()))


def projectors_of(triplets: Triplets, chi: int, multiplet_width: float) -> Projectors:
    """Keep at most χ states: none that is rounding noise, and whole multiplets if possible."""
    least = _UNDERFLOW * max(S.max(initial=0) for S in triplets.S.values())
    resolved = {
        sector: S[np.logical_and.accumulate(np.maximum(triplets.noise[sector], least) < S)]
        for sector, S in triplets.S.items()
    }
    cut = truncate(resolved, chi, multiplet_width)
    kept = {sector: S[: cut.kept[sector]] for sector, S in resolved.items()}
    return Projectors(
        *balanced_pairs(triplets.after, triplets.before, kept, _LARGEST_SKEW),
        {sector: S / cut.magnitudes[0] for sector, S in kept.items()},
        cut.splits_multiplet,
        exhausted=cut.count == sum(map(len, resolved.values())),
        truncation=float(np.sqrt(cut.at_cut / cut.magnitudes.sum())),
    )


def balanced_pairs(
    closing: BlockTensor, opening: BlockTensor, overlaps: Spectrum, slack: float = 1
) -> tuple[BlockTensor, BlockTensor]:
    """The first columns of both, scaled from these overlaps to 1, and to about equal norms.

    Each is divided by the root of its overlap, unless that is further than `slack` from equal.
    """
    first, second = column_norms(closing), column_norms(opening)
    ratios = {s: np.sqrt(second[s][: len(S)] / first[s][: len(S)]) for s, S in overlaps.items()}
    if slack > 1:
        common = ratios[max(overlaps, key=lambda sector: overlaps[sector].max(initial=0))][0]
        ratios = {s: r / np.clip(r / common, 1 / slack, slack) for s, r in ratios.items()}
    return (
        scaled_columns(closing, {s: ratios[s] / np.sqrt(S) for s, S in overlaps.items()}),
        scaled_columns(opening, {s: 1 / ratios[s] / np.sqrt(S) for s, S in overlaps.items()}),
    )
