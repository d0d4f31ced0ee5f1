"""The variational cost of a boundary, the way down it, and whether a rival gets further down."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from pepsbench.arrays import Array
from pepsbench.boundary.growth import GROWTH_FLOOR
from pepsbench.boundary.state import Boundary
from pepsbench.driver.algorithm import Problem
from pepsbench.environment.canonical import from_left
from pepsbench.kernels.counter import kernel_applications
from pepsbench.linalg.decompositions import svd
from pepsbench.linalg.riemannian import Point, flatten, minimize

MEMORY = 30
"""Past steps that L-BFGS keeps by default."""

SOFTNESS = 30
"""A value that is stationary is taken to be off by at most this times the square of an error."""

_QUICK_SOLVES, _SLACK = 10, 3
"""Solves that take so few kernel applications for a site have a wide gap, which does not magnify
their residual. They can be looser by this factor before L-BFGS needs more steps."""
_COST_ROUNDING = 5e-15
_ROUNDING = 1e-13
"""At this error there is nothing left to minimise."""

SETTLED = 3e-3
"""An error of this share of the smallest Schmidt value tells the optima apart."""
_MAX_TRIAL_STEPS = 40
"""A rival that has not won by then is given up."""
_LEAST_GAIN = 1e-13
"""Well above the rounding of ln λ."""


def descend(boundary: Boundary, problem: Problem, memory: int) -> Iterator[Boundary]:
    """L-BFGS, begun again whenever the bonds have to grow."""
    while boundary.error > _ROUNDING:
        for point in minimize(FreeEnergy(boundary), memory):
            # States far lighter than the error can wait, but none may be missing at the end.
            error = point.boundary.error
            boundary = point.boundary.widened(problem.chi, max(GROWTH_FLOOR, error / 10))
            yield boundary
            if boundary is not point.boundary or error <= _ROUNDING:
                break
        else:
            return
    while True:
        yield boundary


def challenge(
    rival: Boundary, holder: Boundary, problem: Problem, memory: int
) -> Iterator[Boundary | None]:
    """`None` for each step of the rival's descent, until it is out of hope or yields a winner."""
    goal = SETTLED * holder.lightest_kept(problem.chi)
    bar = holder.log_value + SOFTNESS * holder.error**2 + _LEAST_GAIN
    for trial in islice(descend(rival, problem, memory), _MAX_TRIAL_STEPS):
        yield trial if trial.log_value > bar else None
        if trial.error < goal or trial.log_value + SOFTNESS * trial.error**2 < bar:
            return


class FreeEnergy(Point):
    """The cost −Σ ln|Λ_y| (eq:costFun), and its gradient by each A_L (eq:gradient_mps1)."""

    def __init__(self, boundary: Boundary, slack: float = 1.0) -> None:
        self.boundary, self._slack = boundary, slack
        self.cost = -boundary.log_value
        residual = max(channel.G.residual for channel in boundary.channels)
        self.cost_error = len(boundary.bond_dims) * (_COST_ROUNDING + SOFTNESS * residual**2)
        self.isometries, self.scalings, gradients = [], [], []
        for channel in boundary.channels:
            state = channel.target
            for x, (A_L, g) in enumerate(zip(state.left, channel.gradients, strict=True)):
                C = state.bonds[(x + 1) % len(state.bonds)]
                self.isometries.append(A_L.reshape(-1, len(C)))
                gradients.append(g.reshape(-1, len(C)) @ C.conj().T)
                self.scalings.append(_scaling(C, boundary.error))
        self.gradient = flatten(gradients)

    def at(self, isometries: Sequence[Array]) -> FreeEnergy:
        remaining, states = iter(isometries), []
        for channel in self.boundary.channels:
            left = [next(remaining).reshape(old.shape) for old in channel.target.left]
            states.append(from_left(left, channel.target.bonds, self.boundary.inner_tol / 3))
        before = kernel_applications()
        moved = self.boundary.moved_to_targets(states, self._slack)
        is_quick = kernel_applications() - before <= _QUICK_SOLVES * len(isometries)
        return FreeEnergy(moved, _SLACK if is_quick else 1.0)


def _scaling(C: Array, error: float) -> Array:
    """C⁻¹/√2, which makes the first step one of the power method.

    Schmidt values well below the error are not known yet, so they get a floor.
    """
    u, schmidt, vh = svd(C)
    return vh.conj().T / np.sqrt(2 * (schmidt**2 + (error / 10) ** 2)) @ u.conj().T
