"""The state of a matrix-free symmetric CTMRG run, and its one step."""

from functools import partial

import numpy as np

from pepsbench.ctmrg.symmetric import spares
from pepsbench.ctmrg.symmetric.cut import EXACT_DEGENERACY, CutRule, has_multiplets
from pepsbench.ctmrg.symmetric.frame import Frame, cold_start, start_warnings, warm_start
from pepsbench.ctmrg.symmetric.gauge import Comparison, compare
from pepsbench.ctmrg.symmetric.mixing import FrameMixer
from pepsbench.ctmrg.symmetric.move import Blocks, Move, dense_move, ritz_move
from pepsbench.driver.algorithm import Problem, Step
from pepsbench.linalg.threads import serial_blas
from pepsbench.network.site import Site

SINGLE_PRECISION_FLOOR = 1e-5
"""float32 serves while the error and the weakest kept state are both above this."""

ACCELERATE_BELOW = 1e-3
"""Above this error the iteration is not yet linear."""

LEAST_BLUR, LARGEST_BLUR = 1e-6, 0.02
"""In a spectrum with multiplets, relative gaps below the one never count; above the other, all."""

SMALL_MATRIX = 150
"""Up to this size, diagonalising the enlarged corner costs less than the bookkeeping."""


class Iteration:
    """Moves a frame forward in the cheapest precision that is safe, extrapolating the tail."""

    def __init__(
        self, problem: Problem, *, parity: bool, single_precision: bool, accelerate: bool
    ) -> None:
        start = warm_start(problem, parity)
        self.frame = start or cold_start(problem, parity)
        self.error = 1.0
        self.steps_taken = 0
        self._problem, self._accelerate = problem, accelerate
        self._single_allowed = single_precision
        self._is_warm = start is not None
        self._start_warnings = start_warnings(problem)
        self._rng = np.random.default_rng(problem.seed)
        self._spares: Blocks = []
        self._mixer: FrameMixer | None = None
        self._has_multiplets = has_multiplets(np.diagonal(self.frame.corner))
        self._blur = LARGEST_BLUR

    def advance(self, spare_count: int, extra_applications: int = 0) -> tuple[Move, Step]:
        """One step with that many spare vectors, sharpened first by extra power steps."""
        rule = CutRule(self._problem.chi, spare_count, self._least_gap())
        if self._dense_is_cheaper(spare_count):
            frame, site = self._in_precision(self._problem.network.dtype)
            move = dense_move(frame, site, rule)
            self._has_multiplets |= has_multiplets(move.cut.values)
            return move, self._accept(frame, move)
        frame, site = self._in_precision(self._working_precision())
        count = max(rule.chi - frame.chi, 0) + spare_count
        extra = spares.topped_up(frame, self._spares, count, self._rng)
        with serial_blas():
            for _ in range(extra_applications):
                extra = spares.sharpened(frame, site, extra)
            move = ritz_move(frame, site, rule, extra)
            return move, self._accept(frame, move)

    def advance_without_spares(self) -> Step:
        """One step within the span of corner · edge."""
        frame, site = self._in_precision(self._working_precision())
        nothing = spares.topped_up(frame, [], 0, self._rng)
        with serial_blas():
            return self._accept(frame, ritz_move(frame, site, CutRule(frame.chi), nothing))

    def _accept(self, frame: Frame, move: Move) -> Step:
        network = self._problem.network
        comparison = compare(frame, move)
        self.error = comparison.error
        self.steps_taken += 1
        weakest = float(np.abs(np.diagonal(move.frame.corner)).min())
        doubt = float(move.doubts[0]) if len(move.doubts) else 0.0
        self._blur = min(self._blur, max(doubt, 10 * self.error / weakest))
        single = frame.edge.dtype != network.dtype
        used = {"parity": frame.graded, "float32": single, "anderson": self._mixer is not None}
        self._choose_next(frame, move, comparison)
        return Step(
            self.error,
            partial(move.frame.environment, network),
            stage="float32" if single else "float64",
            provisional=single,
            warnings=(*self._start_warnings, *move.cut.warnings),
            shortcuts=tuple(name for name, in_use in used.items() if in_use),
        )

    def _in_precision(self, dtype: np.dtype) -> tuple[Frame, Site]:
        return self.frame.astype(dtype), self._problem.network.site().astype(dtype)

    def _least_gap(self) -> float:
        """An inexact step splits multiplets a little, so a gap has to exceed that blur."""
        return max(self._blur, LEAST_BLUR) if self._has_multiplets else EXACT_DEGENERACY

    def _dense_is_cheaper(self, spare_count: int) -> bool:
        size, wanted = len(self.frame.half), self._problem.chi + spare_count
        still_growing = 2 * self.frame.chi <= self._problem.chi
        return size <= max(SMALL_MATRIX, (8 if still_growing else 3) * wanted)

    def _working_precision(self) -> np.dtype:
        precise = self._problem.network.dtype
        # A warm start may be nearly converged already, which rounding would spoil.
        if self._is_warm and self.steps_taken == 0:
            return precise
        weakest = np.linalg.norm(self.frame.corner, axis=0).min()
        floor = max(SINGLE_PRECISION_FLOOR, 10 * self._problem.tol)
        if self.error < floor or weakest < 3 * SINGLE_PRECISION_FLOOR:
            self._single_allowed = False
        if self._has_multiplets or not self._single_allowed:
            return precise
        return np.dtype(np.complex64 if precise.kind == "c" else np.float32)

    def _choose_next(self, frame: Frame, move: Move, comparison: Comparison) -> None:
        mixed = None
        same_states = np.array_equal(frame.labels, move.frame.labels)
        if self._accelerate and same_states and comparison.error < ACCELERATE_BELOW:
            self._mixer = self._mixer or FrameMixer(frame)
            mixed = self._mixer.next_frame(frame, comparison.aligned)
        if mixed is None:
            self.frame, self._mixer = move.frame, None
            self._spares = spares.transported(move.spares, frame, move.frame, comparison.gauge)
        else:
            self.frame, self._spares = mixed, move.spares
