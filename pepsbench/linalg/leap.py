"""Many steps of a linearised iteration at once: δ = (1 + J + … + Jᴺ⁻¹)·r, in a Krylov space of J.

That takes about √N applications of J. For N → ∞ it is Newton's step, but unlike that it runs away
from a repelling fixed point, as the iteration does.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.krylov import Arnoldi, LinearMap

MAX_APPLICATIONS = 120

_TEST_EVERY = 10
"""A test of convergence costs as much as several applications."""
_MAX_DOUBLINGS = 20
"""A million steps: more than any correlation length that a bond can hold."""
_FORCING = 0.1
"""The share of the residual that the Krylov space may leave unexplained."""


class Leap(NamedTuple):
    change: Array
    is_cut_short: bool


def leap(derivative: LinearMap, residual: Array, is_trusted: Callable[[Array], bool]) -> Leap:
    """For the largest N, a power of two, up to which every δ is trusted."""
    basis = Arnoldi(residual, derivative(residual), MAX_APPLICATIONS)
    length = np.linalg.norm(residual)
    while True:
        is_last = basis.is_full or basis.is_invariant
        if is_last or basis.size % _TEST_EVERY == 0:
            total, is_cut_short = _summed(basis, length * np.eye(basis.size)[0], is_trusted)
            if is_last or abs(basis.projection[-1] @ total) < _FORCING * length:
                return Leap(basis.combine(total), is_cut_short)
        basis.extend(derivative(basis.newest))


def _summed(basis: Arnoldi, total: Array, is_trusted: Callable[[Array], bool]) -> Leap:
    """In the coefficients of the basis."""
    power = basis.projection[:-1]
    for _ in range(_MAX_DOUBLINGS):
        # Once the residual has died out, only directions that are free, as a gauge is, would move.
        if np.linalg.norm(power[:, 0]) < _FORCING**2:
            break
        doubled = total + power @ total
        if not is_trusted(basis.combine(doubled)):
            return Leap(total, is_cut_short=True)
        power, total = power @ power, doubled
    return Leap(total, is_cut_short=False)
