"""VUMPS and the power method as plain methods, for `driver.shortcuts` to extrapolate."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.boundary.base import Iterate
from pepsbench.boundary.centres import Centres
from pepsbench.boundary.state import Boundary
from pepsbench.driver.algorithm import Problem, Step
from pepsbench.driver.shortcuts import (
    ACCELERATE_BELOW,
    ANDERSON_DEPTH,
    Effort,
    Outcome,
    PlainMethod,
    Shortcuts,
    with_shortcuts,
)
from pepsbench.environment.base import Environment


class Point(NamedTuple):
    """An iterate. Its channels cost most of a step, so they are solved only if it is taken."""

    centres: Centres
    near: Boundary
    is_solved: bool = False
    """`near` is its boundary."""

    @classmethod
    def at(cls, boundary: Boundary) -> Point:
        return cls(Centres.of(boundary), boundary, is_solved=True)

    def solved(self) -> Boundary:
        return self.near if self.is_solved else self.centres.solved(self.near)


Update = Callable[[Point], tuple[Point, bool]]
"""The next point, and whether its bonds have kept their sizes and bases."""


def accelerated(update: Update, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
    """The last boundary that each update has solved, unless that is the start."""
    method = _Plain(update)
    steps = with_shortcuts(method, Point.at(boundary), problem, Shortcuts(accelerate=True))
    for count, step in enumerate(steps):
        if count or method.latest is not boundary:
            yield Iterate(method.latest, shortcuts=step.shortcuts)


class _Plain(PlainMethod[Point]):
    """An outcome without `aligned` makes the extrapolation begin afresh."""

    latest: Boundary

    def __init__(self, update: Update) -> None:
        self._update, self._secants = update, _Secants()

    def step(self, state: Point, effort: Effort) -> Outcome[Point]:
        image, is_aligned = self._update(state)
        self.latest, error = image.near, image.near.error
        is_safe = is_aligned and error < ACCELERATE_BELOW
        if is_safe:
            self._secants.add(state.centres, image.centres)
            is_safe = not self._secants.show_growth()
        if not is_safe:
            self._secants = _Secants()
        return Outcome(image, Step(error, _one_side), image if is_safe else None)

    def coordinates(self, state: Point) -> _Coordinates:
        return _Coordinates(state.centres)


class _Secants:
    """The changes of the last points, and of their updates, from each to the next."""

    def __init__(self) -> None:
        self._last: tuple[Centres, Array, Array] | None = None
        self._pairs: deque[tuple[Array, Array]] = deque(maxlen=ANDERSON_DEPTH - 1)

    def add(self, point: Centres, image: Centres) -> None:
        origin = self._last[0] if self._last else point
        position = point.vector(origin)
        update = image.vector(origin) - position
        if self._last and (size := np.linalg.norm(change := update - self._last[2])):
            self._pairs.append(((position - self._last[1]) / size, change / size))
        self._last = origin, position, update

    def show_growth(self) -> bool:
        """Whether the plain iteration runs away in some mode that extrapolation would remove.

        Extrapolation multiplies each mode by a polynomial in its rate of growth. The roots are
        the harmonic Ritz values of the history; while all lie to the left, no growing mode shrinks.
        """
        if not self._pairs:
            return False
        moves, changes = (np.array(rows) for rows in zip(*self._pairs, strict=True))
        gram, mixed = ((changes.conj() @ rows.T).real for rows in (changes, moves))
        return bool(np.linalg.eigvals(np.linalg.lstsq(gram, mixed)[0]).real.max() > 0)


class _Coordinates(NamedTuple):
    origin: Centres

    def vector(self, state: Point) -> Array:
        return state.centres.vector(self.origin)

    def moved_to(self, state: Point, vector: Array) -> Point:
        return Point(state.centres.moved_to(vector), state.near)


def _one_side() -> Environment:
    raise TypeError("one side of a boundary is no environment")
