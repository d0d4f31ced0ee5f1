"""The boundary MPSs on one side of every row: T_y|Ψ_y⟩ ≈ Λ_y|Ψ_{y+1}⟩ (eq:multiEigEq)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np

from pepsbench.boundary.channel import FIRST_ERROR, Channel, inner_tol
from pepsbench.boundary.growth import GROWTH_FLOOR, widened
from pepsbench.environment.canonical import (
    SCHMIDT_FLOOR,
    Truncation,
    from_left,
    schmidt_values,
    truncated,
)
from pepsbench.environment.channel import Guess
from pepsbench.environment.grading import Grading
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.edges import rotated
from pepsbench.kernels.symmetry import NO_SYMMETRY, Symmetry
from pepsbench.network.lattice import Row


@dataclass(frozen=True, eq=False)
class Boundary:
    """`channels[y]` is ⟨states[y+1]|rows[y]|states[y]⟩, with y periodic."""

    channels: tuple[Channel, ...]

    @classmethod
    def solve(
        cls,
        rows: Sequence[Row],
        states: Sequence[UniformMPS],
        guesses: Sequence[Guess] | None = None,
        expected_error: float = FIRST_ERROR,
        mixed_precision: bool = False,
        gradings: Sequence[Grading] = (),
    ) -> Boundary:
        """Solve every channel, as accurately as the error that comes out requires."""
        targets = [*states[1:], states[0]]
        parts = zip_longest(states, rows, targets, guesses or (), gradings)
        return cls(
            tuple(
                Channel.solve_for_error(
                    top, row, target, guess, expected_error, mixed_precision, grading
                )
                for top, row, target, guess, grading in parts
            )
        )

    @property
    def rows(self) -> list[Row]:
        return [channel.row for channel in self.channels]

    @property
    def states(self) -> list[UniformMPS]:
        return [channel.top for channel in self.channels]

    @property
    def guesses(self) -> list[Guess]:
        return [channel.G.guess for channel in self.channels]

    @property
    def mixed_precision(self) -> bool:
        return self.channels[0].mixed_precision

    @property
    def gradings(self) -> list[Grading]:
        """Of each channel; none if the boundary is dense."""
        return [channel.grading for channel in self.channels if channel.grading]

    @property
    def symmetry(self) -> Symmetry:
        return self.gradings[0].symmetry if self.gradings else NO_SYMMETRY

    @cached_property
    def error(self) -> float:
        """The paper's multi-row error: the residual of eq:multiEigEqTangent."""
        return float(np.max([channel.error for channel in self.channels]))

    @property
    def inner_tol(self) -> float:
        return inner_tol(self.error)

    @property
    def log_value(self) -> float:
        """Σ ln|Λ_y|. This is the variational ln|λ| of a cell where there is such a principle."""
        return sum(channel.log_value for channel in self.channels)

    @property
    def bond_dims(self) -> list[int]:
        return [len(C) for state in self.states for C in state.bonds]

    def lightest_kept(self, chi: int) -> float:
        """The smallest Schmidt value of the most severely cut bond; zero if `chi` cuts none."""
        spectra = [values for state in self.states for values in schmidt_values(state)]
        return max((float(values[-1]) for values in spectra if len(values) >= chi), default=0.0)

    def moved_to(self, states: Sequence[UniformMPS], slack: float = 1.0) -> Boundary:
        """The boundary of nearby states in the same gauge. Wider ones lose their sectors.

        The solves may be looser than usual by the factor `slack`.
        """
        is_alike = [len(C) for state in states for C in state.bonds] == self.bond_dims
        gradings = self.gradings if is_alike else ()
        return self.solve(
            self.rows, states, self.guesses, slack * self.error, self.mixed_precision, gradings
        )

    def moved_to_targets(self, targets: Sequence[UniformMPS], slack: float = 1.0) -> Boundary:
        """The same, given a new target for each channel."""
        return self.moved_to([targets[-1], *targets[:-1]], slack)

    def solved_tightly(self) -> Boundary:
        """The same states, solved again densely, in double precision and far more tightly.

        Near criticality the channel's small gap magnifies the residual of a solve.
        """
        tight = self.solve(self.rows, self.states, self.guesses, self.error / 100).channels
        return Boundary(tuple(replace(c, mixed_precision=self.mixed_precision) for c in tight))

    def regauged(self) -> Boundary:
        """With the A_R and C that belong exactly to each A_L."""
        tol = self.inner_tol / 100
        return self.moved_to([from_left(state.left, state.bonds, tol) for state in self.states])

    def truncated(self, chi: int) -> Boundary:
        cuts = [truncated(state, chi, self.inner_tol) for state in self.states]
        states, guesses = [cut.mps for cut in cuts], self.guesses_after(cuts)
        return self.solve(self.rows, states, guesses, self.error, self.mixed_precision)

    def guesses_after(self, changes: list[Truncation]) -> list[Guess]:
        """In the new bases of the states."""
        following = changes[1:] + changes[:1]
        return [
            (rotated(top.u.T, G_L, target.u.conj()), rotated(top.vh, G_R, target.vh.conj().T))
            for (G_L, G_R), top, target in zip(self.guesses, changes, following, strict=True)
        ]

    def widened(self, chi: int, floor: float = GROWTH_FLOOR) -> Boundary:
        """With room, up to `chi`, for the states that the rows create. Itself if there are none.

        The new states start with no weight, and what they should have shows up in the error.
        """
        targets = [widened(channel, chi, floor) for channel in self.channels]
        if all(new is old.target for new, old in zip(targets, self.channels, strict=True)):
            return self
        return self.moved_to_targets(targets)

    def resized(self, chi: int) -> Boundary:
        """Keep the bonds at the numerical rank of the boundary where that is below `chi`."""
        smallest = min(values[-1] for state in self.states for values in schmidt_values(state))
        return (self.truncated(chi) if smallest < SCHMIDT_FLOOR / 2 else self).widened(chi)
