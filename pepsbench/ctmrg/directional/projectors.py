"""From singular triplets to the pair of projectors that truncates a cut.

─┊─  ≈  ─ closing ▷─◁ opening ─        closing = after·V/√S,   opening = (U†·before)ᵀ/√S
"""

from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.directional.halves import Triplets
from pepsbench.linalg.blocks import BlockTensor, Sizes
from pepsbench.linalg.sectors import scaled_columns
from pepsbench.linalg.truncation import truncate


@dataclass(frozen=True)
class Projectors:
    """`closing @ opening.T` stands in for the identity on a cut."""

    closing: BlockTensor
    opening: BlockTensor
    values: Array
    """The kept singular values of all sectors, falling from 1."""
    splits_multiplet: bool
    exhausted: bool
    """No singular value above rounding was dropped."""

    @property
    def sizes(self) -> Sizes:
        return self.closing.sizes(1)

    @property
    def completed_states(self) -> int:
        """Those with no singular value, which `completion` has added."""
        return sum(self.sizes.values()) - len(self.values)


def projectors_of(triplets: Triplets, chi: int, multiplet_width: float) -> Projectors:
    """Keep at most χ states: none that is rounding noise, and whole multiplets if possible."""
    resolved = {
        sector: S[np.logical_and.accumulate(triplets.noise[sector] < S)]
        for sector, S in triplets.S.items()
    }
    cut = truncate(resolved, chi, multiplet_width)
    scales = {sector: S[: cut.kept[sector]] ** -0.5 for sector, S in resolved.items()}
    return Projectors(
        scaled_columns(triplets.after, scales),
        scaled_columns(triplets.before, scales),
        cut.magnitudes / cut.magnitudes[0],
        cut.splits_multiplet,
        exhausted=cut.count == sum(map(len, resolved.values())),
    )
