"""Where the spectrum of the enlarged corner is cut, and whether that cut can be trusted."""

from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.sectors import Spectrum, diagonal
from pepsbench.linalg.truncation import shared_out, truncate

RANK_CUTOFF = 1e-13
"""Corner eigenvalues below this share of the largest are rounding noise, and are dropped."""

EXACT_DEGENERACY = 1e-9
"""Eigenvalues this close, relatively, belong to one multiplet of a symmetry."""

NARROWEST_SPLITTING, WIDEST_SPLITTING = 1e-6, 0.02
"""An inexact step splits multiplets. Gaps below the one are always that; above the other, never."""

_CLEAR_OF_NOISE = 1e-4
"""Only among states this strong does a coincidence to `EXACT_DEGENERACY` prove a symmetry."""
_WORTH_A_WARNING = 1e-6
"""A weaker multiplet that is left out shows in no observable."""
_GAPS_RESOLVED = 1e-7
"""Rounding splits a weaker multiplet by more than `NARROWEST_SPLITTING`."""
_ORDER_RESOLVED = 1e-10
"""Which of two weaker states is kept changes nothing."""
_NOTHING = 1e-6
"""Spares this far below the last kept state lie in the corner's null space."""
_GAP_SHARE, _TIE = 0.25, 1e-3
"""A spare's residual must be below this share of its gap to the cut, or of this size."""


@dataclass(frozen=True)
class CutRule:
    """Keep the χ largest magnitudes, or fewer if that would split a multiplet."""

    chi: int
    spare_count: int = 0
    least_gap: float = EXACT_DEGENERACY


class Cut:
    """Which eigenvectors of each sector are kept, and which follow as spares."""

    def __init__(self, eigenvalues: BlockTensor, rule: CutRule) -> None:
        self._values = diagonal(eigenvalues)
        truncation = truncate(self._values, rule.chi, rule.least_gap, RANK_CUTOFF)
        self.kept, self._skipped_gap = truncation.kept, truncation.skipped_gap
        self.is_full = truncation.allowed == rule.chi
        """χ, and not the rank, limits the number of states."""
        self._last = float(truncation.magnitudes[-1])
        self.weakest = self._last / float(np.linalg.norm(truncation.magnitudes))
        self.truncation = truncation.at_cut**2 / float(np.linalg.norm(truncation.magnitudes**2))
        left_out = truncation.allowed - truncation.count
        spares = shared_out(rule.spare_count + left_out, self.kept)
        self.with_spares = {sector: count + spares[sector] for sector, count in self.kept.items()}
        self.warnings: tuple[str, ...] = ()
        if left_out and self._last > _WORTH_A_WARNING * truncation.magnitudes[0]:
            count = truncation.count
            self.warnings = (f"χ={rule.chi} cuts a multiplet, so only {count} states are kept",)

    def dropped(self, residuals: Spectrum) -> tuple[Array, Array]:
        """The spares' magnitudes, largest first, and residuals; in units of the last kept state."""
        spare = [self._values[s][self.kept[s] : self.with_spares[s]] for s in residuals]
        sizes, errors = np.abs(np.concatenate(spare)), np.concatenate(list(residuals.values()))
        order = np.argsort(-sizes, kind="stable")
        return sizes[order] / self._last, errors[order] / self._last

    def is_confirmed(self, residuals: Spectrum | None) -> bool:
        """Whether the first dropped state is known well enough to lie below the last kept one."""
        if self._skipped_gap > NARROWEST_SPLITTING and self.weakest > _GAPS_RESOLVED:
            return False
        if residuals is None or self.weakest < _ORDER_RESOLVED:
            return True
        sizes, errors = self.dropped(residuals)
        if np.hypot(sizes, errors).max(initial=0) < _NOTHING:
            return True
        return bool(errors[0] <= sizes[0] * max(_GAP_SHARE * (1 - sizes[0]), _TIE))


def has_multiplets(C: BlockTensor) -> bool:
    """Whether eigenvalues of a diagonal corner coincide, beyond the pairs that its blocks imply."""
    halves = [np.diagonal(block) for (row, column), block in C.blocks.items() if row <= column]
    sizes = np.sort(np.abs(np.concatenate(halves)))[::-1]
    sizes = sizes[sizes > _CLEAR_OF_NOISE * sizes[0]]
    return bool(np.any(1 - sizes[1:] / sizes[:-1] < EXACT_DEGENERACY))
