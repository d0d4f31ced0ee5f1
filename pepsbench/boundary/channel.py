"""One row between two MPSs, ⟨target|row|top⟩: its value, its gradient, and `top` pushed through.

┌─ top ────────┐
G_L ─ row ── G_R
└─ conj target ┘
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.environment.assemble import bond_map
from pepsbench.environment.canonical import gauge_mismatch
from pepsbench.environment.channel import (
    Accuracy,
    Column,
    FixedPoints,
    Guess,
    channel_fixed_points,
    gains_from_mixed_precision,
)
from pepsbench.environment.grading import Grading, diagonal_blocks, downward
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.channel import apply_channel
from pepsbench.network.lattice import Row

SOLVE_SHARE = 0.03
"""Inner solves aim at this share of the error, so that they hardly add to it."""

TIGHTEST_SOLVE = 1e-14

FIRST_ERROR = 1e-2
"""Assumed where nothing is known. A solve is repeated if the error comes out much smaller."""


def inner_tol(error: float) -> float:
    return max(SOLVE_SHARE * min(error, SOLVE_SHARE), TIGHTEST_SOLVE)


@dataclass(frozen=True, eq=False)
class Channel:
    top: UniformMPS
    row: Row
    target: UniformMPS
    G: FixedPoints
    mixed_precision: bool
    """As in `Accuracy`; it holds for every channel that is derived from this one."""
    grading: Grading | None = None
    """The sectors of both MPSs, where the kernel works in blocks."""

    @classmethod
    def solve(
        cls,
        top: UniformMPS,
        row: Row,
        target: UniformMPS,
        guess: Guess | None,
        accuracy: Accuracy,
        grading: Grading | None = None,
    ) -> Channel:
        weighted = accuracy._replace(weighted=True)
        G = channel_fixed_points(top, row, target.conj(), weighted, guess, grading)
        return cls(top, row, target, G, accuracy.mixed_precision, grading)

    @classmethod
    def solve_for_error(
        cls,
        top: UniformMPS,
        row: Row,
        target: UniformMPS,
        guess: Guess | None = None,
        expected_error: float = FIRST_ERROR,
        mixed_precision: bool = False,
        grading: Grading | None = None,
    ) -> Channel:
        """Solve, and again more tightly while that could change the error much."""
        tol = inner_tol(expected_error)
        while True:
            channel = cls.solve(top, row, target, guess, Accuracy(tol, mixed_precision), grading)
            needed = inner_tol(channel.gradient_norm)
            if not 5 * needed < channel.G.residual <= tol:
                return channel
            guess, tol = channel.G.guess, needed

    def between(self, top: UniformMPS, target: UniformMPS, expected_error: float) -> Channel:
        """The same row between nearby states."""
        guess = self.G.guess
        return self.solve_for_error(
            top, self.row, target, guess, expected_error, self.mixed_precision, self.grading
        )

    @property
    def uses_single_precision(self) -> bool:
        return self.mixed_precision and gains_from_mixed_precision(self.row)

    def centre_map(self, x: int) -> Column:
        """From the upper A_C at column `x` to the target's: the left-hand side of eq:vumps3."""
        return Column(self.G.G_L[x], self.row[x].permuted("lurd"), self.G.G_R[x])

    def bond_map(self, x: int, C: Array) -> Array:
        """From the upper C left of column `x` to the target's: the left-hand side of eq:vumps4."""
        pushed = bond_map(self.G.G_L[x], C, self.G.G_R[x - 1])
        return (
            diagonal_blocks(pushed, self.grading.cuts[x].lower).dense() if self.grading else pushed
        )

    @cached_property
    def A_C(self) -> tuple[Edge, ...]:
        """The upper MPS's A_C, pushed through the row."""
        pushed = []
        for x in range(len(self.row)):
            grading = self.grading and downward([self.grading], x)
            through = partial(grading.applied, 0) if grading else apply_channel
            pushed.append(through(self.top.centre(x), *self.centre_map(x)))
        return tuple(pushed)

    @cached_property
    def C(self) -> tuple[Array, ...]:
        """The upper MPS's C, pushed through the row."""
        return tuple(self.bond_map(x, C) for x, C in enumerate(self.top.bonds))

    @cached_property
    def log_value(self) -> float:
        """ln|Λ| per cell; its error is of second order in the residual of G_L and G_R."""
        norms = [np.vdot(*pair) for pair in zip(self.target.bonds, self.C, strict=True)]
        return float(np.sum(np.log(np.abs(self._overlaps / np.array(norms)))))

    @cached_property
    def gradients(self) -> tuple[Edge, ...]:
        """g = −2(1 − A_L·A_L†)·A_C′/λ for each target site, with A_C′ pushed (eq:gradient_mps1)."""
        gradients = []
        for A_L, pushed, overlap in zip(self.target.left, self.A_C, self._overlaps, strict=True):
            isometry, vectors = (t.reshape(-1, A_L.shape[2]) for t in (A_L, pushed))
            outside = vectors - isometry @ (isometry.conj().T @ vectors)
            gradients.append((-2 / overlap * outside).reshape(A_L.shape))
        return tuple(gradients)

    @cached_property
    def gradient_norm(self) -> float:
        return max(float(np.linalg.norm(gradient)) for gradient in self.gradients)

    @cached_property
    def gauge_mismatch(self) -> float:
        return gauge_mismatch(self.target)

    @property
    def error(self) -> float:
        """The gradient norm, or the inaccuracy of what it was computed from if that is larger."""
        return float(np.max([self.gradient_norm, self.G.residual, self.gauge_mismatch]))

    @cached_property
    def _overlaps(self) -> Array:
        overlaps = np.array([np.vdot(self.target.centre(x), t) for x, t in enumerate(self.A_C)])
        if not np.all(np.abs(overlaps) > 0):
            raise FloatingPointError("a row of the network annihilates the boundary MPS")
        return overlaps
