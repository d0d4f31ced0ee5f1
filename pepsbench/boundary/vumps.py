"""VUMPS: iterate the equations that say that the gradient vanishes (paper, Sec. IV).

     ┌── A_C ──┐                 ┌── C ──┐
    G_L ─ O ─ G_R = λ A_C       G_L ─── G_R = λ′ C        (eq:vumps3 and eq:vumps4)
     └─   │   ─┘                 └─     ─┘

On a cell, each column's A_C and C go through all rows before they come back, so all rows are
solved at once. From three rows on no cost function stands behind that, and it can diverge
(eq:var_mps3, App. B).

An iteration solves three eigenproblems of O(χ³D⁴ + χ²D⁶) an application, for each site.
Sources: Fishman et al., arXiv:1711.05881; for cells, Nietner et al., arXiv:2003.01142.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import ClassVar

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.boundary.acceleration import Point, accelerated
from pepsbench.boundary.base import BoundaryAlgorithm, Iterate
from pepsbench.boundary.centres import Centres
from pepsbench.boundary.mirror import find_mirror, is_variational
from pepsbench.boundary.state import Boundary
from pepsbench.driver.algorithm import Problem
from pepsbench.environment.channel import Accuracy, composed, dominant_edge
from pepsbench.environment.grading import downward
from pepsbench.linalg.decompositions import normalized
from pepsbench.linalg.krylov import dominant_eigenpair
from pepsbench.linalg.lbfgs import real_dot

_SWERVING, _STRAIGHT = 0.5, 0.9
"""Cosines between successive updates: below the first they circle, above the second they drift."""
_NO_PROGRESS = 0.8
"""An update that is this long beside an earlier one has not faded."""
_LEAST_SHARE = 1 / 8
"""Of an update. What circles even then is noise."""


@dataclass(frozen=True)
class VUMPS(BoundaryAlgorithm):
    """Solves the fixed-point equations of all rows at once."""

    name: ClassVar[str] = "vumps"

    def iterate(self, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
        return vumps_iterates(boundary, problem, accelerate=self.accelerate)


def vumps_iterates(boundary: Boundary, problem: Problem, *, accelerate: bool) -> Iterator[Iterate]:
    network = problem.network
    has_cost = is_variational(network.rows, find_mirror(network))
    update = _Update(problem.chi, may_shorten=has_cost)
    if accelerate:
        yield from accelerated(update, boundary, problem)
    point = Point.at(boundary)
    while True:
        point = update.solved(update.following(point))
        yield Iterate(point.near)


def vumps_step(boundary: Boundary, chi: int) -> Boundary:
    """One whole iteration, from a boundary whose G_L and G_R are known."""
    return _leading(boundary).solved(boundary).resized(chi)  # eq:GL, eq:GR


class _Update:
    """Iterations that shorten their updates for as long as those circle the optimum.

    The eigenproblems move one site as if the others stood still, but all of them move. The lightest
    states can then overshoot for ever, and hold the error at a few times their Schmidt values.
    Shorter updates cure that where there is a cost function. Without one they are left whole.
    """

    def __init__(self, chi: int, *, may_shorten: bool) -> None:
        self._chi, self._may_shorten = chi, may_shorten
        self._last: tuple[Centres, Array] | None = None
        self._shortest, self._share = inf, 1.0

    def __call__(self, point: Point) -> tuple[Point, bool]:
        solved = self.solved(point)
        return self.following(solved), solved.centres is point.centres

    def solved(self, point: Point) -> Point:
        boundary = point.solved()
        resized = boundary if point.is_solved else boundary.resized(self._chi)
        return Point(point.centres, boundary, True) if resized is boundary else Point.at(resized)

    def following(self, point: Point) -> Point:
        image = _leading(point.near)
        return Point(
            self._shortened(point.centres, image) if self._may_shorten else image, point.near
        )

    def _shortened(self, here: Centres, image: Centres) -> Centres:
        position = here.vector(here)
        update = image.vector(here) - position
        length = float(np.linalg.norm(update))
        if self._last and self._last[0] is here:
            before = float(np.linalg.norm(self._last[1]))
            cosine = real_dot(update, self._last[1]) / (length * before or 1)
            to_beat = self._shortest if self._share == 1 else before
            if cosine < _SWERVING and length > _NO_PROGRESS * to_beat:
                self._share = max(self._share / 2, _LEAST_SHARE)
            elif cosine > _STRAIGHT:
                self._share = min(2 * self._share, 1)
            self._shortest = min(self._shortest, length)
        else:  # new bonds, or an extrapolated point
            self._shortest, self._share = length, 1
        if self._share < 1:
            image = image.moved_to(position + self._share * update)
        self._last = image, update
        return image


def _leading(boundary: Boundary) -> Centres:
    columns = range(len(boundary.rows[0]))
    A_C = zip(*(leading_centres(boundary, x) for x in columns), strict=True)  # eq:vumps3
    C = zip(*(leading_bonds(boundary, x) for x in columns), strict=True)  # eq:vumps4
    return Centres(list(A_C), list(C))


def leading_centres(boundary: Boundary, x: int) -> list[Edge]:
    """The A_C of column `x` above each row."""
    maps = [channel.centre_map(x) for channel in boundary.channels]
    accuracy = Accuracy(boundary.inner_tol, boundary.mixed_precision)
    grading = downward(boundary.gradings, x) if boundary.gradings else None
    return dominant_edge(maps, boundary.states[0].centre(x), accuracy, grading)[0]


def leading_bonds(boundary: Boundary, x: int) -> list[Array]:
    """The C left of column `x` above each row."""
    maps = [partial(channel.bond_map, x) for channel in boundary.channels]
    C = [dominant_eigenpair(composed(maps), boundary.states[0].bonds[x], boundary.inner_tol).vector]
    for through_row in maps[:-1]:
        C.append(normalized(through_row(C[-1])))
    return C
