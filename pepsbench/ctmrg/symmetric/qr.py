"""Symmetric CTMRG by QR: `ritz` steps with no spare vectors."""

from dataclasses import dataclass, replace
from typing import ClassVar

from pepsbench.ctmrg.symmetric.base import MatrixFreeCTMRG
from pepsbench.ctmrg.symmetric.iteration import Search, SpareIteration, State
from pepsbench.ctmrg.symmetric.move import Move
from pepsbench.driver.algorithm import Step
from pepsbench.driver.shortcuts import Effort

_GROWING = Search(spare_count=16, power_steps=2)
"""QR cannot add states, so χ is reached with spare vectors."""
_CHECKING = Search(spare_count=16, power_steps=30)

_OTHER_STATES = (
    "QR-CTMRG is stationary, but a dropped state outweighs a kept one: "
    "ctmrg-c4v finds another fixed point at this χ"
)


class _QRIteration(SpareIteration):
    _is_full = False
    _at_cut: tuple[str, ...] = ()

    def search(self, effort: Effort) -> Search | None:
        return None if self._is_full else _GROWING

    def judged(self, move: Move, report: Step, effort: Effort) -> Step:
        if not self._is_full:
            self._is_full, self._at_cut = move.cut.is_full, move.cut.warnings
        warnings, tol = [*report.warnings, *self._at_cut], self.problem.tol
        if self._is_full and report.error < tol and not effort.single_precision:
            check = _Check(self.problem, move.new, ()).step(State(move.new), Effort(effort.chi))
            if check.report.error > max(1e3 * tol, 1e-10):
                warnings.append(_OTHER_STATES)
        return replace(report, warnings=tuple(warnings))


class _Check(SpareIteration):
    def search(self, effort: Effort) -> Search:
        return _CHECKING


@dataclass(frozen=True)
class QRCTMRG(MatrixFreeCTMRG):
    """Keeps the span of corner · edge, which one QR decomposition gives.

    It holds exactly χ vectors, so it is slow where the spectrum at the cut is dense, and it can
    settle on states that are not the χ strongest. The result then carries a warning.
    """

    name: ClassVar[str] = "ctmrg-c4v-qr"
    max_iterations: ClassVar[int] = 1000
    iteration: ClassVar[type[SpareIteration]] = _QRIteration
