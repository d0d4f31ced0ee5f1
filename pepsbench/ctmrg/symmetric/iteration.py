"""Symmetric CTMRG with spare vectors, as a plain method for `driver.shortcuts` to wrap."""

from abc import abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.symmetric import ritz
from pepsbench.ctmrg.symmetric.cut import (
    EXACT_DEGENERACY,
    NARROWEST_SPLITTING,
    WIDEST_SPLITTING,
    CutRule,
    has_multiplets,
)
from pepsbench.ctmrg.symmetric.gauge import WeightedEntries, compare
from pepsbench.ctmrg.symmetric.move import Move, ctmrg_step
from pepsbench.driver.algorithm import Problem, Step
from pepsbench.driver.shortcuts import Effort, Outcome, PlainMethod
from pepsbench.environment.symmetric import CornerAndEdge
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.precision import SINGLE_PRECISION_FLOOR, in_precision
from pepsbench.linalg.threads import serial_blas

SMALL_MATRIX = 150
"""Up to this size, diagonalising the enlarged corner costs less than the bookkeeping."""

_DENSE_UP_TO, _DENSE_WHILE_GROWING = 3, 8
"""It also does up to this multiple of the vectors wanted, which is larger while χ is far off."""


class State(NamedTuple):
    tensors: CornerAndEdge
    spares: BlockTensor | None = None


class Search(NamedTuple):
    """How hard a step looks for the states just below the cut."""

    spare_count: int
    power_steps: int = 0


class SpareIteration(PlainMethod[State]):
    """Subclasses choose the search of each step, and judge its result."""

    def __init__(self, problem: Problem, start: CornerAndEdge, warnings: tuple[str, ...]) -> None:
        self.problem, self.start_warnings = problem, warnings
        self._rng = np.random.default_rng(problem.seed)
        self._has_multiplets, self._splitting = has_multiplets(start.C), WIDEST_SPLITTING

    @abstractmethod
    def search(self, effort: Effort) -> Search | None:
        """`None` stays within the span of C·T."""

    def judged(self, move: Move, report: Step, effort: Effort) -> Step:
        return report

    def step(self, state: State, effort: Effort) -> Outcome[State]:
        old = state.tensors.astype(in_precision(state.tensors.T.dtype, effort.single_precision))
        with serial_blas():
            move = self._move(old, state.spares, effort)
            gauge, aligned, error = compare(old, move)
        self._narrow_splitting(old, move, error)
        report = Step(
            error,
            partial(move.new.environment, self.problem.network),
            stage="float64",
            warnings=(*self.start_warnings, *move.cut.warnings),
            shortcuts=old.symmetry.shortcuts,
            truncation=move.cut.truncation,
        )
        return Outcome(
            State(move.new, ritz.transported(move.spares, old, move.new, gauge)),
            self.judged(move, report, effort),
            State(aligned, move.spares) if move.new.states == old.states else None,
        )

    def suits_single_precision(self, state: State, effort: Effort) -> bool:
        weakest = np.concatenate(list(sectors.column_norms(state.tensors.C).values())).min()
        is_resolved = weakest > 3 * SINGLE_PRECISION_FLOOR and not self._has_multiplets
        return is_resolved and not _dense_is_cheaper(state.tensors, effort, self.search(effort))

    def coordinates(self, state: State) -> "_Coordinates":
        return _Coordinates(WeightedEntries(state.tensors))

    def _move(self, old: CornerAndEdge, spares: BlockTensor | None, effort: Effort) -> Move:
        site, search = self.problem.network.site().astype(old.T.dtype), self.search(effort)
        if search is None:
            nothing = ritz.topped_up(old, None, 0, self._rng)
            return ritz.ritz_step(old, site, CutRule(old.chi), nothing)
        gap = max(self._splitting, NARROWEST_SPLITTING)
        rule = CutRule(
            effort.chi, search.spare_count, gap if self._has_multiplets else EXACT_DEGENERACY
        )
        if _dense_is_cheaper(old, effort, search):
            move = ctmrg_step(old, site, rule)
            self._has_multiplets |= has_multiplets(move.new.C)
            return move
        count = max(effort.chi - old.chi, 0) + search.spare_count
        spares = ritz.topped_up(old, spares, count, self._rng)
        for _ in range(search.power_steps):
            spares = ritz.sharpened(old, site, spares)
        return ritz.ritz_step(old, site, rule, spares)

    def _narrow_splitting(self, old: CornerAndEdge, move: Move, error: float) -> None:
        """A multiplet is split by the spares' residual, or by the error as the cut feels it."""
        residual = move.cut.dropped(move.residuals)[1][:1].sum() if move.residuals else 0.0
        self._splitting = min(self._splitting, max(residual, 10 * error / move.cut.weakest))
        if move.new.chi < old.chi:  # a true gap that is taken for a splitting makes the cut flicker
            self._splitting /= 2


class _Coordinates(NamedTuple):
    entries: WeightedEntries

    def vector(self, state: State) -> Array:
        return self.entries.vector(state.tensors)

    def moved_to(self, state: State, vector: Array) -> State:
        return state._replace(tensors=self.entries.tensors(state.tensors, vector))


def _dense_is_cheaper(old: CornerAndEdge, effort: Effort, search: Search | None) -> bool:
    if search is None:
        return False
    factor = _DENSE_WHILE_GROWING if 2 * old.chi <= effort.chi else _DENSE_UP_TO
    return old.space.dim <= max(SMALL_MATRIX, factor * (effort.chi + search.spare_count))
