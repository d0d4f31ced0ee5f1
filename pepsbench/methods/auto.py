"""The fastest method that is reliable for the input, and others after it if it stalls.

first choice ─ stalls ─→ the other family ─ stalls ─→ CTMRG on cells of period 2 and 3
      └─────── cycles ──────────────────────────────────↑

Directional CTMRG that is only slow hands its state to VUMPS, and gets it back if that stalls.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from pepsbench.boundary.fallback import VUMPSWithFallback
from pepsbench.boundary.vumps import VUMPS
from pepsbench.ctmrg.directional.algorithm import DirectionalCTMRG
from pepsbench.ctmrg.symmetric.fpcm import CTMRGThenFixedPoints
from pepsbench.ctmrg.symmetric.subspace import SubspaceCTMRG
from pepsbench.driver.algorithm import Algorithm, Problem, Step
from pepsbench.driver.loop import BREAKDOWNS
from pepsbench.environment.base import Environment
from pepsbench.environment.belief_propagation import best_messages
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.messages import blurred, product_environment
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.methods.race import LARGEST_CELL, fits
from pepsbench.network.cell import Network
from pepsbench.network.hermiticity import is_hermitian
from pepsbench.network.symmetry import is_c4v

_WINDOW = 25
"""Iterations in which the lowest error must fall to `_PROGRESS` of what it was."""
_PROGRESS = 0.7
_SLOW_WINDOW, _SLOW_GAIN = 6, 2.5
"""A steady CTMRG that gains less in so many steps has a long ξ, where VUMPS measures faster."""
_TAIL = 1e-3
"""VUMPS that stalls below this error is near its fixed point, so its state is worth keeping."""
_UNEVEN = 0.1
_CYCLING_ABOVE = 0.05
"""An error that stalls above this suggests an order that the cell cannot hold."""
_VISIBLE_CYCLE, _REPEATING = 1e-5, 0.3
"""So does one above the first that returns, to within this share of its change in one step."""


class _Attempt(NamedTuple):
    method: Algorithm
    cell: Network
    period: int = 0
    """What the cell was enlarged for."""

    def __str__(self) -> str:
        return f"went on with {self.method.name} on a {self.cell.rows}×{self.cell.columns} cell"


@dataclass(frozen=True)
class Auto(Algorithm):
    """Begins with `first_choice`. The warnings record each change of method or cell."""

    name: ClassVar[str] = "auto"
    max_iterations: ClassVar[int] = 5000

    def suited_to(self, start: Environment, follow: bool) -> Algorithm:
        """For the phase of `start`; with `follow`, by the family that found it."""
        if isinstance(start, SymmetricEnvironment):
            return self
        if follow and isinstance(start, BoundaryEnvironment):
            return _BeginningWith(VUMPSWithFallback())
        if follow or is_c4v(start.network):
            return _BeginningWith(DirectionalCTMRG())
        return self

    def first(self, network: Network) -> Algorithm:
        return first_choice(network)

    def steps(self, problem: Problem) -> Iterator[Step]:
        given, start, path = problem.network, problem.start, []
        attempt = _Attempt(self.first(given), given)
        if start is not None and _is_on_a_repeat(start, given):
            down, across = start.network.rows // given.rows, start.network.columns // given.columns
            attempt = _Attempt(DirectionalCTMRG(), given.repeated(down, across))
            path.append(f"the order has a longer period than the cell; {attempt}")
        waiting = _fallbacks(attempt)
        may_hand_over = isinstance(attempt.method, DirectionalCTMRG)
        while True:
            method, errors, is_slow = attempt.method, [], False
            try:
                for step in method.steps(replace(problem, network=attempt.cell, start=start)):
                    if math.isnan(step.error):
                        raise FloatingPointError("its error is NaN")
                    name, warnings = step.method or method.name, (*path, *step.warnings)
                    yield replace(step, method=name, warnings=warnings)
                    errors.append(step.error)
                    is_slow = may_hand_over and _is_slow(errors)
                    if is_slow or (waiting and _has_stalled(errors, attempt)):
                        break
                if _is_in_a_tail(errors, attempt):
                    attempt, start = _Attempt(VUMPS(), attempt.cell), step.environment()
                    path.append("vumps was slow; went on with Anderson acceleration")
                    continue
            except BREAKDOWNS:
                if not waiting:
                    raise
            may_hand_over = False
            if is_slow:
                waiting[0], attempt, start = attempt, waiting[0], step.environment()
                path.append(f"{method.name} was slow; {attempt}")
                continue
            if not waiting:
                return
            reason, periods = (
                f"stalled at an error of {min(errors, default=1):.1e}",
                _periods(errors),
            )
            attempt = next((a for a in waiting if a.period in periods), waiting[0])
            if attempt.period:
                reason = "did not settle, which suggests order with a longer period than the cell"
                start = _unevenly(attempt.cell, problem.seed)
            elif periods or not (start and fits(start, attempt.cell)):
                start = None  # else it names a phase, which the next method keeps
            waiting = [other for other in waiting if other is not attempt]
            path.append(f"{method.name} {reason}; {attempt}")


@dataclass(frozen=True)
class _BeginningWith(Auto):
    method: Algorithm

    def first(self, network: Network) -> Algorithm:
        return self.method


def first_choice(network: Network) -> Algorithm:
    """Symmetric CTMRG where it applies, VUMPS for Hermitian classical networks, else CTMRG."""
    if is_c4v(network):
        return CTMRGThenFixedPoints()
    if not network.is_peps and is_hermitian(network):
        return VUMPSWithFallback()
    return DirectionalCTMRG()


def _is_on_a_repeat(start: Environment, network: Network) -> bool:
    cell = start.network
    return (
        not fits(start, network) and cell.rows % network.rows == cell.columns % network.columns == 0
    )


def _unevenly(cell: Network, seed: int) -> Environment:
    """A start that differs from site to site, even where belief propagation does not order."""
    messages = blurred(cell, best_messages(cell, seed), _UNEVEN, seed, alike=False)
    return product_environment(cell, messages)


def _fallbacks(first: _Attempt) -> list[_Attempt]:
    """The other methods on that cell, and then cells whose sides 2, or 3, divides."""
    cell, methods = first.cell, (DirectionalCTMRG(), VUMPSWithFallback())
    attempts = [_Attempt(method, cell) for method in methods if method.name != first.method.name]
    for period in (2, 3):
        down, across = (period if side % period else 1 for side in (cell.rows, cell.columns))
        is_affordable = down * across * cell.rows * cell.columns <= LARGEST_CELL
        if down * across > 1 and (period == 2 or is_affordable):
            attempts.append(_Attempt(DirectionalCTMRG(), cell.repeated(down, across), period))
    return attempts


def _has_stalled(errors: Sequence[float], attempt: _Attempt) -> bool:
    # On a larger cell the error rises for a while, as the order grows out of the mixture.
    # So does that of accelerated VUMPS, along a critical tail.
    window = 4 * _WINDOW if attempt.period or isinstance(attempt.method, VUMPS) else _WINDOW
    if len(errors) < 2 * window or min(errors[-window:]) < _PROGRESS * min(errors[:-window]):
        return False
    # Symmetric CTMRG has its own answer to slowness.
    return not isinstance(attempt.method, SubspaceCTMRG) or min(errors[-window:]) > _CYCLING_ABOVE


def _is_in_a_tail(errors: Sequence[float], attempt: _Attempt) -> bool:
    """Near a critical fixed point, where CTMRG would be slower still."""
    is_near = isinstance(attempt.method, VUMPSWithFallback) and min(errors, default=1) < _TAIL
    return is_near and _has_stalled(errors, attempt) and is_hermitian(attempt.cell)


def _is_slow(errors: Sequence[float]) -> bool:
    recent = np.array(errors[-_SLOW_WINDOW - 1 :])
    is_steady = len(recent) > _SLOW_WINDOW and (np.diff(recent) < 0).all()
    return bool(is_steady and recent[0] < min(_CYCLING_ABOVE, _SLOW_GAIN * recent[-1]))


def _periods(errors: Sequence[float]) -> tuple[int, ...]:
    """Those of an order that the errors hint at: by repeating themselves, or by staying large."""
    recent = np.array(errors[-_WINDOW:])
    # A run that had all but converged has met a numerical fault, and no order.
    if len(recent) < _WINDOW or min(errors) < _VISIBLE_CYCLE:
        return ()
    changes = {lag: np.abs(recent[lag:] - recent[:-lag]).mean() for lag in (1, 2, 3)}
    exact = tuple(lag for lag in (2, 3) if changes[lag] < _REPEATING * changes[1])
    return exact or ((2, 3) if recent.min() > _CYCLING_ABOVE else ())
