"""Symmetric CTMRG by subspace iteration: `ritz` steps that carry spare vectors along."""

from dataclasses import dataclass, replace
from typing import ClassVar

from pepsbench.ctmrg.symmetric.base import MatrixFreeCTMRG
from pepsbench.ctmrg.symmetric.iteration import Search, SpareIteration, State
from pepsbench.ctmrg.symmetric.move import Move
from pepsbench.driver.algorithm import Step
from pepsbench.driver.shortcuts import Effort, Outcome

EARLY_SPARES, LATE_SPARES, FEWEST_SPARES = 0.5, 0.2, 24
"""As a share of χ, while the spectrum at the cut moves and once it has settled; and the least."""

SETTLED_BELOW = 1e-3
"""The error below which states no longer cross the cut."""

SHARPEN_ABOVE = 1e-2
"""Above this error the corner changes faster than one power step can follow."""

PATIENCE = 30
"""Spares inside a large multiplet of both signs never settle. After this many stationary steps
a stronger state would have outgrown them, so the cut stands."""

MAX_SWAPS, _SWAP_ERROR, _NO_GAIN = 12, (0.7, 2.1), 0.999
"""Keeping one state can make its rival the stronger, and so on for ever. Each step's error is
then about the weakest state's size, and no smaller than two steps before. After that many such
steps in a row, neither state is kept."""


class SubspaceIteration(SpareIteration):
    _stationary_steps = _swaps = _states_given_up = 0
    _error_before = 1.0

    def step(self, state: State, effort: Effort) -> Outcome[State]:
        return super().step(state, effort._replace(chi=effort.chi - self._states_given_up))

    def search(self, effort: Effort) -> Search:
        share = EARLY_SPARES if effort.last_error > SETTLED_BELOW else LATE_SPARES
        sharpen = not self.problem.tol < effort.last_error < SHARPEN_ABOVE
        return Search(max(FEWEST_SPARES, round(share * effort.chi)), int(sharpen))

    def judged(self, move: Move, report: Step, effort: Effort) -> Step:
        is_swap = _SWAP_ERROR[0] < report.error / move.cut.weakest < _SWAP_ERROR[1]
        self._swaps = (self._swaps + 1) * (is_swap and report.error > _NO_GAIN * self._error_before)
        self._error_before = effort.last_error
        if self._swaps >= MAX_SWAPS and move.new.chi > 1:
            self._swaps, self._states_given_up = 0, self.problem.chi - move.new.chi + 1
        if self._states_given_up:
            swapping = f"states at the cut keep changing places, so only {move.new.chi} are kept"
            report = replace(report, warnings=(*self.start_warnings, swapping))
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
