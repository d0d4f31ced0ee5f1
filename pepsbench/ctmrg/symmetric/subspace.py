"""Symmetric CTMRG by subspace iteration: `ritz` steps that carry spare vectors along."""

from dataclasses import dataclass, replace
from typing import ClassVar

from pepsbench.ctmrg.symmetric.base import MatrixFreeCTMRG
from pepsbench.ctmrg.symmetric.iteration import Search, SpareIteration
from pepsbench.ctmrg.symmetric.move import Move
from pepsbench.driver.algorithm import Step
from pepsbench.driver.shortcuts import Effort

EARLY_SPARES, LATE_SPARES, FEWEST_SPARES = 0.5, 0.2, 24
"""As a share of χ, while the spectrum at the cut moves and once it has settled; and the least."""

SETTLED_BELOW = 1e-3
"""The error below which states no longer cross the cut."""

SHARPEN_ABOVE = 1e-2
"""Above this error the corner changes faster than one power step can follow."""

PATIENCE = 30
"""Spares inside a large multiplet of both signs never settle. After this many stationary steps
a stronger state would have outgrown them, so the cut stands."""


class SubspaceIteration(SpareIteration):
    _stationary_steps = 0

    def search(self, effort: Effort) -> Search:
        share = EARLY_SPARES if effort.last_error > SETTLED_BELOW else LATE_SPARES
        sharpen = not self.problem.tol < effort.last_error < SHARPEN_ABOVE
        return Search(max(FEWEST_SPARES, round(share * effort.chi)), int(sharpen))

    def judged(self, move: Move, report: Step, effort: Effort) -> Step:
        self._stationary_steps = (self._stationary_steps + 1) * (report.error < self.problem.tol)
        if self._stationary_steps > PATIENCE or move.cut.is_confirmed(move.residuals):
            return report
        return replace(report, provisional=True)


@dataclass(frozen=True)
class SubspaceCTMRG(MatrixFreeCTMRG):
    """The fixed point of `ctmrg-c4v-eigh` for about one kernel application a step.

    A method that holds exactly χ vectors exchanges states at the cut very slowly, or never.
    Spare vectors follow the first dropped states, and the run does not stop before they show
    that none of those outweighs a kept one.
    """

    name: ClassVar[str] = "ctmrg-c4v"
    iteration: ClassVar[type[SpareIteration]] = SubspaceIteration
