"""The shortcuts that wrap a plain method: a ramp in χ, single precision, and acceleration.

    χ/4 ─→ χ/2 ─→ χ ─────────→ χ in float64 ─→ Anderson on the linear tail ─→ tolerance
    └──────── float32 ────────┘

A plain method is a map from one state to the next. It is told the `Effort` of each step, and
decides none of this itself. No step at a smaller χ or in float32 can end a run.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from pepsbench.arrays import Array
from pepsbench.driver.algorithm import Problem, Step
from pepsbench.linalg.anderson import Anderson
from pepsbench.linalg.precision import SINGLE_PRECISION_FLOOR

RAMP_FROM = 32
"""A smaller χ is not approached by halves."""

PATIENCE = 5
"""Steps without a new lowest error after which a smaller χ, or float32, has given all it can."""

ACCELERATE_BELOW = 1e-3
"""Above this error the iteration is not yet linear."""

ANDERSON_DEPTH = 10

State = TypeVar("State")


class Shortcuts(NamedTuple):
    ramp: bool = False
    single_precision: bool = False
    accelerate: bool = False


class Effort(NamedTuple):
    """How one step is to be done."""

    chi: int
    single_precision: bool = False
    last_error: float = 1.0


class Outcome(NamedTuple, Generic[State]):
    state: State
    report: Step
    aligned: State | None = None
    """`state` in the gauge of the one before, if the two have the same shape."""


class Coordinates(Protocol[State]):
    """States as vectors, in which a distance weighs what matters."""

    def vector(self, state: State) -> Array: ...

    def moved_to(self, state: State, vector: Array) -> State: ...


class PlainMethod(ABC, Generic[State]):
    extrapolation: type[Anderson] = Anderson
    accelerate_below: float = ACCELERATE_BELOW

    @abstractmethod
    def step(self, state: State, effort: Effort) -> Outcome[State]: ...

    def suits_single_precision(self, state: State, effort: Effort) -> bool:
        """Whether float32 would resolve this step, and save time on it."""
        return True

    def coordinates(self, state: State) -> Coordinates[State] | None:
        """For the states near this one. Without them there is no acceleration."""
        return None


def with_shortcuts(
    method: PlainMethod[State], state: State, problem: Problem, shortcuts: Shortcuts
) -> Iterator[Step]:
    """The steps of `method` from `state`."""
    chi, tol = problem.chi, problem.tol
    while shortcuts.ramp and chi >= RAMP_FROM:
        chi = (chi + 1) // 2
    single_is_open, plateau, error = shortcuts.single_precision, Plateau(), 1.0
    mixer = _Mixer(method)
    # A warm start may be nearly converged already, which rounding would spoil.
    is_delicate = problem.start is not None
    while True:
        effort = Effort(chi, False, error)
        if single_is_open and not is_delicate and method.suits_single_precision(state, effort):
            effort = effort._replace(single_precision=True)
        outcome = method.step(state, effort)
        yield _labelled(outcome.report, effort, problem.chi, mixer.is_active)
        error, is_delicate = outcome.report.error, False
        is_stuck = plateau.is_stuck(error)
        if chi < problem.chi:
            state = outcome.state
            # Below its Schmidt value at the cut, a smaller χ has nothing more to teach.
            if is_stuck or error < max(outcome.report.truncation or 0, SINGLE_PRECISION_FLOOR, tol):
                chi, plateau = min(problem.chi, 2 * chi), Plateau()
            continue
        if error < max(SINGLE_PRECISION_FLOOR, 10 * tol) or (is_stuck and effort.single_precision):
            single_is_open = False
        state = mixer.following(state, outcome) if shortcuts.accelerate else outcome.state


@dataclass
class Plateau:
    """Notices an error that has stopped falling."""

    patience: int = PATIENCE
    lowest: float = inf
    waited: int = 0

    def is_stuck(self, error: float) -> bool:
        self.waited = 0 if error < self.lowest else self.waited + 1
        self.lowest = min(self.lowest, error)
        return self.waited >= self.patience


class _Mixer(Generic[State]):
    """Anderson's extrapolation, begun afresh whenever it is unsafe."""

    def __init__(self, method: PlainMethod[State]) -> None:
        self._method = method
        self._history: tuple[Coordinates[State], Anderson] | None = None

    @property
    def is_active(self) -> bool:
        return self._history is not None

    def following(self, state: State, outcome: Outcome[State]) -> State:
        history, self._history = self._history, None
        if outcome.aligned is None or not outcome.report.error < self._method.accelerate_below:
            return outcome.state
        coordinates = history[0] if history else self._method.coordinates(state)
        if coordinates is None:
            return outcome.state
        point, image = coordinates.vector(state), coordinates.vector(outcome.aligned)
        dtype = np.result_type(image, np.float64)
        begin = self._method.extrapolation
        anderson = history[1] if history else begin(ANDERSON_DEPTH, len(image), dtype)
        if (mixed := anderson.next_point(point, image)) is None:
            return outcome.state
        self._history = coordinates, anderson
        return coordinates.moved_to(outcome.aligned, mixed)


def _labelled(step: Step, effort: Effort, chi: int, is_accelerated: bool) -> Step:
    is_smaller, is_single = effort.chi < chi, effort.single_precision
    in_use = {"chi ramp": is_smaller, "float32": is_single, "anderson": is_accelerated}
    return replace(
        step,
        stage=f"chi={effort.chi}" if is_smaller else "float32" if is_single else step.stage,
        provisional=step.provisional or is_smaller or is_single,
        shortcuts=(*step.shortcuts, *(name for name, used in in_use.items() if used)),
    )
