"""What the boundary methods share: the start, the two sides, and an honest report of each step."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from pepsbench.boundary.mirror import find_mirror, is_variational
from pepsbench.boundary.start import (
    grown,
    needs_ramp,
    probed,
    ramped,
    starting_boundaries,
    without_dead_states,
)
from pepsbench.boundary.state import Boundary
from pepsbench.boundary.watch import Watch, usable_symmetries
from pepsbench.checks import check_flags
from pepsbench.driver.algorithm import Algorithm, Problem, Step
from pepsbench.environment.assemble import Assembly, assemble, assembly_tol
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.regauge import restored
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.network.canonical_form import minimal_gauge
from pepsbench.network.gauge import Gauge

_MAX_PROBES = 4
_MARGIN = 10
"""What lies this far above the tolerance clearly shows, and this far below it clearly does not."""
_PER_ERROR, _PER_SCHMIDT = 1e3, 10
"""The joint ln λ is not variational: it is off by up to these multiples of a side's error, which
a small gap magnifies, and of its Schmidt value at the cut."""
_PER_DISAGREEMENT, _ROUNDING = 30, 1e-9
"""It may also be off by this multiple of what the two sides' own values differ by, or by this."""
_TWO_PHASES = "the upper and the lower boundary settled in different phases; use ctmrg"
_BALANCED = (
    "in the given gauge the two boundaries settled in different phases, so the run began again "
    "with balanced bonds; the error refers to that gauge"
)


class Iterate(NamedTuple):
    """One side after one iteration; the other fields are those of `Step`."""

    boundary: Boundary
    stage: str = ""
    provisional: bool = False
    warnings: tuple[str, ...] = ()
    shortcuts: tuple[str, ...] = ()
    method: str | None = None

    @property
    def is_extrapolated(self) -> bool:
        return "anderson" in self.shortcuts


@dataclass(frozen=True)
class BoundaryAlgorithm(Algorithm):
    """Iterates the upper boundary, and the lower one unless a mirror gives it.

    The first step is the start itself.
    """

    float32: bool = True
    """The older name of `single_precision`; either one switches it off."""
    balance: bool = False
    """Work in the gauge of least norm, from a cold start. For networks in a skewed gauge."""
    _: KW_ONLY
    single_precision: bool = True
    """Compute the small corrections of the inner solves in float32 (D ≥ 3)."""
    parity: bool = True
    """Use bra-ket parity where the network is a real PEPS."""
    accelerate: bool = True
    """Extrapolate the linear tail of VUMPS and of the power method (Anderson)."""
    ramp: bool = True
    """Let the start approach χ by halves, so that little of it runs near the full χ."""

    def __post_init__(self) -> None:
        check_flags(self, "float32", "balance", "single_precision", "parity", "accelerate", "ramp")

    @property
    def mixed_precision(self) -> bool:
        return self.float32 and self.single_precision

    @abstractmethod
    def iterate(self, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
        """The iterates of one side."""

    def first_iterate(self, start: Boundary, problem: Problem) -> Iterate:
        return Iterate(start, "start")

    def symmetries(self, problem: Problem) -> list[Symmetry]:
        """Whose sectors the iterates may use."""
        return usable_symmetries(problem, parity=self.parity)

    def steps(self, problem: Problem) -> Iterator[Step]:
        if self.balance:
            yield from self._balanced_steps(problem, ())
            return
        for step in self._steps_in_one_gauge(problem):
            yield step
            if _TWO_PHASES in step.warnings:
                yield from self._balanced_steps(problem, (_BALANCED,))
                return

    def _balanced_steps(self, problem: Problem, warnings: tuple[str, ...]) -> Iterator[Step]:
        gauge = minimal_gauge(Gauge.identity(problem.network))

        def as_given(step: Step) -> Environment:
            return restored(step.environment(), gauge)

        again = replace(problem, network=gauge.applied(), start=None, charges=None)
        for step in self._steps_in_one_gauge(again):
            yield replace(
                step,
                environment=partial(as_given, step),
                log_lambda=None,
                warnings=(*warnings, *step.warnings),
            )
            if _TWO_PHASES in step.warnings:
                return

    def _steps_in_one_gauge(self, problem: Problem) -> Iterator[Step]:
        mirror = find_mirror(problem.network)
        starts = starting_boundaries(
            problem, both_sides=mirror is None, mixed_precision=self.mixed_precision
        )
        is_ramped = self.ramp and any(needs_ramp(start, problem.chi) for start in starts)
        starts = [(ramped if is_ramped else grown)(start, problem.chi) for start in starts]
        sides = [self.first_iterate(boundary, problem) for boundary in starts]
        if is_ramped:
            sides[0] = sides[0]._replace(shortcuts=("chi ramp",))
        iterators = [self.iterate(boundary, problem) for boundary in starts]
        probes_left = _MAX_PROBES
        variational = is_variational(problem.network.rows, mirror)
        watches = [Watch(problem, self.symmetries(problem), variational) for _ in starts]
        while True:
            for index, (side, watch) in enumerate(zip(sides, watches, strict=True)):
                revised = watch.revised(side.boundary, is_extrapolated=side.is_extrapolated)
                if revised is not side.boundary:
                    restart = self.first_iterate(revised, problem)
                    sides[index] = side._replace(boundary=revised, provisional=restart.provisional)
                    iterators[index] = self.iterate(revised, problem)
            step = _report(problem, mirror, sides)
            if step.error < problem.tol and not step.provisional and probes_left:
                # A bond that lost its states shows no gradient.
                old = [side.boundary for side in sides]
                floor = _MARGIN * problem.tol
                new = [probed(without_dead_states(b, floor), problem.chi, floor) for b in old]
                if new != old:
                    yield replace(step, provisional=True)
                    starts, probes_left = [grown(b, problem.chi) for b in new], probes_left - 1
                    sides = [self.first_iterate(boundary, problem) for boundary in starts]
                    iterators = [self.iterate(boundary, problem) for boundary in starts]
                    continue
            yield step
            # A side that is well within the tolerance waits for the other.
            errors = [side.boundary.error for side in sides]
            for index, iterator in enumerate(iterators):
                if errors[index] < problem.tol / _MARGIN and max(errors) >= problem.tol:
                    continue
                following = next(iterator, None)
                if following is None:
                    return
                sides[index] = following


def _report(problem: Problem, mirror: int | None, sides: Sequence[Iterate]) -> Step:
    network = problem.network
    variational = is_variational(network.rows, mirror)
    boundaries = [side.boundary for side in sides]
    provisional = any(side.provisional for side in sides)
    error = float(np.max([boundary.error for boundary in boundaries]))
    is_final = error < problem.tol and not provisional
    if is_final:
        boundaries = [boundary.solved_tightly() for boundary in boundaries]
        error = float(np.max([boundary.error for boundary in boundaries]))
    tol = assembly_tol(error)

    @cache
    def assembly() -> Assembly:
        above = boundaries[0].states
        if mirror is None:
            below = boundaries[1].states[::-1]
        else:
            below = [above[(mirror - y) % network.rows].conj() for y in range(network.rows)]
        return assemble(network, above, below, tol, boundaries[0].guesses if variational else None)

    warnings = [warning for side in sides for warning in side.warnings]
    if is_final:
        error = max(error, assembly().residual)
        if mirror is None and (wall := _wall(boundaries, assembly().environment, problem.chi)):
            error, provisional = max(error, wall), True
            warnings.append(_TWO_PHASES)
    shortcuts = [shortcut for side in sides for shortcut in side.shortcuts]
    shortcuts += [name for side in sides for name in side.boundary.symmetry.shortcuts]
    if any(channel.uses_single_precision for channel in sides[0].boundary.channels):
        shortcuts.append("float32")
    return Step(
        error,
        lambda: assembly().environment,
        log_lambda=network.log_lambda(boundaries[0].log_value) if variational else None,
        stage=max(side.stage for side in sides),
        provisional=provisional,
        warnings=tuple(dict.fromkeys(warnings)),
        shortcuts=tuple(shortcuts),
        method=min((side.method for side in sides if side.method), default=None),
        truncation=max(boundary.lightest_kept(problem.chi) for boundary in boundaries),
    )


def _wall(boundaries: Sequence[Boundary], environment: BoundaryEnvironment, chi: int) -> float:
    """What a domain wall between two converged boundaries does to ln λ; zero if there is none.

    Each side has an estimate of its own. Those agree in any phase, but the joint one need not.
    """
    upper, lower = (environment.network.log_lambda(boundary.log_value) for boundary in boundaries)
    excess = abs(environment.log_lambda() - upper)
    explained = sum(
        _PER_ERROR * boundary.error + _PER_SCHMIDT * boundary.lightest_kept(chi)
        for boundary in boundaries
    )
    explained += _PER_DISAGREEMENT * abs(upper - lower) + _ROUNDING
    return excess if excess > explained else 0.0
