"""The one rule for cutting a spectrum: keep the χ largest values, and multiplets whole.

    value  ● ● ● ●
                   ● ● ●┊● ●        χ falls inside a multiplet,
                        ┊    ● ●    so the cut moves up to the gap before it
           └ kept ┘     χ

A cut through a multiplet breaks the symmetry that made it, and the choice within it never settles.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.blocks import Sizes
from pepsbench.linalg.sectors import Spectrum


@dataclass(frozen=True)
class Truncation:
    kept: Sizes
    magnitudes: Array
    """Of the kept values of all sectors, largest first."""
    allowed: int
    """χ, or the rank if that is lower: the count before multiplets are heeded."""
    skipped_gap: float
    """The widest relative gap that was taken for the inside of a multiplet."""
    splits_multiplet: bool
    """There was no gap to move up to."""
    at_cut: float
    """The first magnitude beyond χ, or the last if there are just χ; zero if there are fewer."""

    @property
    def count(self) -> int:
        return len(self.magnitudes)


def truncate(spectrum: Spectrum, chi: int, least_gap: float, cutoff: float = 0) -> Truncation:
    """Cut at the last relative gap of at least `least_gap`, among the first χ magnitudes.

    Magnitudes up to `cutoff` times the largest do not count towards the rank.
    """
    magnitudes = np.abs(np.concatenate(list(spectrum.values())))
    if not magnitudes.max(initial=0) > 0:
        raise FloatingPointError("the network contracts to zero from this boundary")
    order = np.argsort(-magnitudes, kind="stable")
    magnitudes = magnitudes[order]
    allowed = min(chi, int(np.sum(magnitudes > cutoff * magnitudes[0])))
    gaps = 1 - np.append(magnitudes, 0)[1 : allowed + 1] / magnitudes[:allowed]
    places = np.flatnonzero(gaps >= least_gap) + 1
    count = int(places[-1]) if len(places) else allowed
    owners = np.repeat(np.arange(len(spectrum)), [len(values) for values in spectrum.values()])
    kept = np.bincount(owners[order[:count]], minlength=len(spectrum))
    return Truncation(
        kept=dict(zip(spectrum, kept.tolist(), strict=True)),
        magnitudes=magnitudes[:count],
        allowed=allowed,
        skipped_gap=float(gaps[count:].max(initial=0)),
        splits_multiplet=not len(places),
        at_cut=float(magnitudes[: chi + 1][-1]) if allowed == chi else 0.0,
    )


def shared_out(count: float, kept: Sizes) -> dict[int, int]:
    """Spares for each sector. An empty one gets some too, or it could never catch up."""
    base = max(sum(kept.values()), 1) / len(kept) ** 2 * 2
    total = sum(kept.values()) + base * len(kept)
    return {sector: ceil(count * (size + base) / total) for sector, size in kept.items()}
