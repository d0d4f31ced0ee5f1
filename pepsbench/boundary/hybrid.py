"""VUMPS while it gains fast, then direct minimisation: the hybrid of the paper's Sec. VI.A.

    start ─ `vumps` steps ─→ `direct` steps ─→ settled ─ `exchange` of states ─→ larger λ?
                                   ↑──────────────────────────────────────────────┘

An iteration costs as much as one of the method at work.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import ClassVar

from pepsbench.boundary.base import Iterate
from pepsbench.boundary.descent import SETTLED, challenge, descend
from pepsbench.boundary.direct import Direct
from pepsbench.boundary.exchange import Exchanges, is_visible
from pepsbench.boundary.state import Boundary
from pepsbench.boundary.vumps import vumps_iterates
from pepsbench.checks import check_range
from pepsbench.driver.algorithm import Problem

_MEASURABLE = 1e-6
"""Below this error, the gain of a step is lost in the rounding of ln λ."""
_LONG_STEP = 10
"""A VUMPS step that does the work of this many power steps shows a nearly gapless row."""
_EXCHANGE = ("state exchange",)


@dataclass(frozen=True)
class Hybrid(Direct):
    """With `exchanges=0` this is the plain hybrid that the paper proposes.

    A small gradient does not prove the best optimum. So once the state has settled, its lightest
    states are exchanged for the heaviest ones left out, and whichever gives the larger λ goes on.
    """

    name: ClassVar[str] = "hybrid"

    exchanges: int = 3
    """The most exchanges to try in a row without gain."""
    switch_rate: float = 0.7
    """VUMPS hands over once its error shrinks by less than this factor per iteration."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("exchanges", self.exchanges, 0, 100, int)
        check_range("switch_rate", self.switch_rate, 0, 1)

    def iterate(self, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
        stages, is_open = self._stages(boundary, problem), True
        shortcuts: tuple[str, ...] = ()
        while (iterate := next(stages, None)) is not None:
            boundary = iterate.boundary
            matters = is_open and self._cut_matters(boundary, problem)
            yield iterate._replace(provisional=matters, shortcuts=iterate.shortcuts + shortcuts)
            if matters and boundary.error < SETTLED * boundary.lightest_kept(problem.chi):
                winner = yield from self._contest(boundary, problem)
                is_open = winner is not None
                if winner is not None:
                    stages, shortcuts = self._direct_stage(winner, problem), _EXCHANGE

    def first_iterate(self, start: Boundary, problem: Problem) -> Iterate:
        return Iterate(start, "start", provisional=self._cut_matters(start, problem))

    def _cut_matters(self, boundary: Boundary, problem: Problem) -> bool:
        return self.exchanges > 0 and is_visible(boundary.lightest_kept(problem.chi), problem.tol)

    def _stages(self, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
        errors, is_gapless = [boundary.error], False
        for iterate in vumps_iterates(boundary, problem, accelerate=self.accelerate):
            before, boundary = boundary, iterate.boundary
            errors.append(boundary.error)
            yield iterate._replace(stage="vumps")
            if before.error > _MEASURABLE:  # a power step gains about error²/2
                gain = (boundary.log_value - before.log_value) / len(boundary.bond_dims)
                is_gapless |= gain > _LONG_STEP * before.error**2 / 2
            # L-BFGS has no answer to a small gap, so VUMPS then stays while it gains at all.
            window, rate = (20, 0.98) if is_gapless else (3, self.switch_rate)
            if len(errors) > window and not errors[-1] < errors[-1 - window] * rate**window:
                break
        yield from self._direct_stage(boundary, problem)

    def _direct_stage(self, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
        return (Iterate(better, "direct") for better in descend(boundary, problem, self.memory))

    def _contest(
        self, holder: Boundary, problem: Problem
    ) -> Generator[Iterate, None, Boundary | None]:
        """The first rival that beats `holder`. Until then the steps report `holder`."""
        for rival in islice(Exchanges(holder).rivals(), self.exchanges):
            for winner in challenge(rival, holder, problem, self.memory):
                if winner is not None:
                    return winner
                yield Iterate(holder, "exchange", provisional=True, shortcuts=_EXCHANGE)
        return None
