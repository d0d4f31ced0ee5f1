"""Preconditioned L-BFGS on a product of Grassmann manifolds (Hauru et al., arXiv:2007.03638).

The unknowns are isometries W, of which only the ranges matter. A step Z is orthogonal to W, and
W + tZ is made an isometry again by its polar decomposition.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.lbfgs import Secant, Trial, inverse_hessian_times, line_search, real_dot

_MAX_TRIALS = 10
"""A search that needs more has met the noise of the gradient."""
_LONGEST_STEP = 1.0
"""In the spectral norm: a turn of 45°."""


class Point(ABC):
    """Isometries with a cost that depends only on their ranges. Tangent vectors are flat arrays."""

    isometries: Sequence[Array]
    cost: float
    cost_error: float
    """Differences of the cost below this mean nothing."""
    gradient: Array
    scalings: Sequence[Array]
    """The preconditioner: the Hessian is near 1 in coordinates v of the tangent `v @ scaling`."""

    @abstractmethod
    def at(self, isometries: Sequence[Array]) -> Self:
        """The cost evaluated nearby."""

    def blocks(self, vector: Array) -> list[Array]:
        ends = np.cumsum([isometry.size for isometry in self.isometries])[:-1]
        parts = zip(np.split(vector, ends), self.isometries, strict=True)
        return [part.reshape(isometry.shape) for part, isometry in parts]

    @cached_property
    def scaled_gradient(self) -> Array:
        parts = zip(self.blocks(self.gradient), self.scalings, strict=True)
        return flatten([block @ scaling.conj().T for block, scaling in parts])

    def projected(self, vector: Array) -> Array:
        """The part that changes the ranges."""
        parts = zip(self.blocks(vector), self.isometries, strict=True)
        return flatten([block - w @ (w.conj().T @ block) for block, w in parts])


_P = TypeVar("_P", bound=Point)


def flatten(blocks: Sequence[Array]) -> Array:
    return np.concatenate([block.ravel() for block in blocks])


def minimize(point: _P, memory: int) -> Iterator[_P]:
    """Yield ever better points, until a line search along the gradient finds none.

    Past steps are kept in the scaled coordinates and projected when used. Kept unscaled, they
    would be ruined by the slightest turn of an ill-conditioned scaling.
    """
    history: deque[Secant] = deque(maxlen=memory)
    while True:
        direction = -point.projected(inverse_hessian_times(point.scaled_gradient, history))
        found = _search(point, direction)
        if found is None:
            if not history:
                return
            history.clear()
            continue
        step, following = found.length * direction, found.iterate
        change = following.scaled_gradient - point.scaled_gradient
        if real_dot(step, change) > 0:
            history.append((step, change))
        point = following
        yield point


def _search(start: _P, direction: Array) -> Trial[_P] | None:
    first_slope = real_dot(start.scaled_gradient, direction)
    if not first_slope < 0:
        return None
    parts = zip(start.isometries, start.blocks(direction), start.scalings, strict=True)
    curves = [_Curve(isometry, block @ scaling) for isometry, block, scaling in parts]

    def evaluate(length: float) -> Trial[_P]:
        end = start.at([curve.position(length) for curve in curves])
        slope = real_dot(end.gradient, flatten([curve.velocity(length) for curve in curves]))
        return Trial(end, length, end.cost - start.cost, slope, start.cost_error + end.cost_error)

    longest = _LONGEST_STEP / max(curve.speed for curve in curves)
    return line_search(evaluate, first_slope, longest, _MAX_TRIALS)


class _Curve:
    """The polar retraction (W + tZ)(1 + t²Z†Z)^(−1/2), which keeps the gauge of W."""

    def __init__(self, isometry: Array, direction: Array) -> None:
        self._isometry, self._direction = isometry, direction
        squares, self._axes = np.linalg.eigh(direction.conj().T @ direction)
        self._squares = np.maximum(squares, 0)
        self.speed = float(np.sqrt(self._squares[-1]))

    def position(self, length: float) -> Array:
        moved = (self._isometry + length * self._direction) @ self._shrinking(length)
        # One Newton step of the polar decomposition, so that rounding does not add up.
        return moved @ (1.5 * np.eye(moved.shape[1]) - 0.5 * moved.conj().T @ moved)

    def velocity(self, length: float) -> Array:
        """Up to a change of gauge, which the gradient does not see."""
        return self._direction @ self._shrinking(length)

    def _shrinking(self, length: float) -> Array:
        return self._axes / np.sqrt(1 + length**2 * self._squares) @ self._axes.conj().T
