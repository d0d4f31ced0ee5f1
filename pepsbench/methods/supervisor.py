"""Runs a method between a race of starts and the checks of its result.

race ─→ iterate ─→ verify ─→ converged
           ↑─────────┘ └───→ unverified, once better starts have not helped
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain

from pepsbench.driver.algorithm import Algorithm, Problem, Step
from pepsbench.driver.clock import Clock
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.methods.auto import Auto
from pepsbench.methods.coarse_check import against_boundary
from pepsbench.methods.diagnostics import is_degenerate
from pepsbench.methods.race import Race, fits, is_mixed, race
from pepsbench.methods.survey import Survey
from pepsbench.methods.verify import Failure, one_copy, other_family, stronger_phase

MAX_RESTARTS = 2

_SLOWEST_TAIL = 30
"""A converged run is taken to be within this many times its last error of its fixed point."""
_ORDER_KEPT = 0.02
"""An order that a larger χ changes by a greater share belongs to χ, as at a critical point."""

_ORDERED = 0.1
"""The least distance in a bond density between a mixture and one of its phases."""

_TIE = 3e-4
"""A gap this small between the two leading eigenvalues of a result's boundaries is a mixture's."""

_CELL_TOO_SMALL = "the boundary MPS mixes phases that its cell cannot hold; repeat the cell"
_LEFT_MIXTURE = "the fixed point is degenerate: a mixture of phases was left for one of them"
_LEFT_COPIES = "the start led to a mixture of states, so the run began again from one of them"
_BROKEN_SYMMETRY = (
    "the fixed point is degenerate: it breaks a symmetry, and observables belong to one of "
    "several phases with the same λ"
)


@dataclass
class Supervisor:
    algorithm: Algorithm
    clock: Clock = field(default_factory=Clock)
    """Runs while a result is checked."""
    own: Clock = field(default_factory=Clock)
    """Runs while the method takes a step."""

    def steps(self, problem: Problem) -> Iterator[Step]:
        return (self._raced if self.algorithm.has_boundary else self._compared)(problem)

    def _raced(self, problem: Problem) -> Iterator[Step]:
        algorithm, is_cold = self.algorithm, problem.start is None
        is_auto = isinstance(algorithm, Auto)
        contest = race(problem, may_enlarge=is_auto) if is_cold else None
        if contest and contest.start:
            algorithm, problem = self._started_from(contest.start, problem)
        notes, restarts = list(contest.warnings if contest else ()), 0
        steps, least, has_waited = self._timed(algorithm, problem), 0, False
        while (
            settled := (yield from _until_settled(steps, problem.tol, notes, least))
        ) is not None:
            step, count = settled
            environment = cache(step.environment)
            step = replace(step, environment=environment)
            result = Survey(
                environment(), problem.chi, step.truncation or 0, _SLOWEST_TAIL * step.error
            )
            with self.clock.running():
                contest = contest or race(problem, may_enlarge=False)
                lost = stronger_phase(result, contest.entrants, problem.network, problem.seed)
                failure = lost or _cross_check(result, contest, problem.seed)
                broken = (_BROKEN_SYMMETRY,) if _breaks_symmetry(result, contest) else ()
                pure = None
                if failure is None and not restarts:
                    pure = (
                        _pure_phase(result, contest) if is_cold else one_copy(result, problem.seed)
                    )
            if pure and self._can_start_from(pure, problem):
                yield replace(step, provisional=True)
                notes.append(_LEFT_MIXTURE if is_cold else _LEFT_COPIES)
                algorithm, problem = self._started_from(pure, problem)
                steps, least, restarts = self._timed(algorithm, problem), 0, 1
                continue
            if failure is None:
                yield replace(step, warnings=(*step.warnings, *broken))
                return
            failed = replace(step, unverified=True, warnings=(*step.warnings, failure.warning))
            if not (lost or has_waited) and (following := next(steps, None)):
                # A method's own error may not see its slowest mode, so it gets as long again.
                yield replace(failed, provisional=True)
                steps, least, has_waited = chain([following], steps), count, True
                continue
            # Whoever gives a start may want that very phase.
            may_restart = restarts < MAX_RESTARTS and (is_cold or not lost)
            if not (may_restart and self._can_start_from(failure.better, problem)):
                yield failed
                return
            yield replace(failed, provisional=True)
            notes.append(f"began again from a better start: {failure.warning.partition(';')[0]}")
            algorithm, problem = self._started_from(failure.better, problem, follow=True)
            steps, least, restarts = self._timed(algorithm, problem), 0, restarts + 1

    def _compared(self, problem: Problem) -> Iterator[Step]:
        """A method that takes no start can only be set beside a checked one that does."""
        settled = yield from _until_settled(
            self._timed(self.algorithm, problem), problem.tol, [], 0
        )
        if settled is not None:
            step = replace(settled[0], environment=cache(settled[0].environment))
            step.environment()
            with self.clock.running():
                step = against_boundary(step, problem, Supervisor(Auto()).steps)
            yield step

    def _timed(self, algorithm: Algorithm, problem: Problem) -> Iterator[Step]:
        with self.own.running():
            steps = algorithm.steps(problem)
        while True:
            with self.own.running():
                step = next(steps, None)
            if step is None:
                return
            yield replace(step, spent=replace(self.own))

    def _started_from(
        self, start: Environment, problem: Problem, *, follow: bool = False
    ) -> tuple[Algorithm, Problem]:
        if isinstance(self.algorithm, Auto):
            return self.algorithm.suited_to(start, follow), replace(problem, start=start)
        if self._can_start_from(start, problem):
            return self.algorithm, replace(problem, start=start)
        return self.algorithm, problem

    def _can_start_from(self, start: Environment, problem: Problem) -> bool:
        if isinstance(self.algorithm, Auto):
            return True
        is_taken = not self.algorithm.needs_symmetric_start or isinstance(
            start, SymmetricEnvironment
        )
        return is_taken and fits(start, problem.network)


def _until_settled(
    steps: Iterator[Step], tol: float, notes: list[str], least: int
) -> Generator[Step, None, tuple[Step, int] | None]:
    """Passes steps on, and returns the first that settles from the `least`-th on."""
    for count, step in enumerate(steps, 1):
        step = replace(step, warnings=(*notes, *step.warnings))
        if step.error < tol and not step.provisional and count >= least:
            return step, count
        yield replace(step, provisional=True) if step.error < tol else step
    return None


def _cross_check(result: Survey, contest: Race, seed: int) -> Failure | None:
    """A degenerate fixed point has no densities that another method would have to share.

    A mixture in a boundary MPS gets no such allowance. Its G_L and G_R can each be any sum over
    the phases, and the densities then those of no state.
    """
    environment = result.environment
    is_unsafe = isinstance(environment, BoundaryEnvironment) and is_mixed(result, _TIE)
    if is_unsafe and contest.warnings:
        larger = next(s for s in contest.entrants if not fits(s.environment, environment.network))
        return Failure(_CELL_TOO_SMALL, larger.environment)
    failure = other_family(result, seed, has_one_phase=not contest.entrants)
    if failure is not None and not is_unsafe and is_degenerate(environment):
        return other_family(result, seed, densities=False)
    return failure


def _pure_phase(result: Survey, contest: Race) -> Environment | None:
    """For a mixture that the race was too short to tell from its parts."""
    cell = result.environment.network
    parts = (
        rival.environment
        for rival in contest.entrants
        if fits(rival.environment, cell)
        and not result.beats(rival)
        and result.distance(rival) > _ORDERED
    )
    part = next(parts, None)
    return part if part and is_mixed(result, _TIE) else None


def _breaks_symmetry(result: Survey, contest: Race) -> bool:
    if contest.twin is None:
        return False
    pair = contest.entrants[0], contest.twin
    return min(map(result.distance, pair)) < _ORDER_KEPT * pair[0].distance(pair[1])
