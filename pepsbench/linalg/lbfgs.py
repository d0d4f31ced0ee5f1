"""The two halves of L-BFGS: a direction from past steps, and a search along it.

The direction is the two-loop recursion (Nocedal and Wright, Numerical Optimization, algorithm
7.4). The search takes Hager and Zhang's approximate Wolfe conditions: near a minimum the fall of
the cost drowns in its noise, while the slopes stay accurate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from pepsbench.arrays import Array

Secant = tuple[Array, Array]
"""A step and its change of gradient, with a positive inner product."""

SUFFICIENT_DECREASE = 1e-4
"""Armijo's share of the fall that the first slope promises."""
FLATTENED = 0.9
"""A slope below this share of the first has seen the curvature; Wolfe's usual value."""
_EXTEND, _RETREAT = 4.0, 0.3
"""Factors on a step that was too short, and on one that failed without telling where to go."""
_SAFE_SHARES = (0.05, 0.9)
"""An interpolated step keeps off the ends of its bracket, so that the bracket shrinks."""

_Iterate = TypeVar("_Iterate")


@dataclass(frozen=True)
class Trial(Generic[_Iterate]):
    """The cost at `length` along a line, relative to its start."""

    iterate: _Iterate
    length: float
    rise: float
    slope: float
    noise: float
    """A rise below this means nothing."""


def inverse_hessian_times(
    vector: Array,
    secants: Sequence[Secant],
    precondition: Callable[[Array], Array] = lambda vector: vector,
    first_scale: float = 1.0,
) -> Array:
    """`secants` come oldest first. The last one scales the preconditioner, or `first_scale`."""
    curvatures, weights = [real_dot(step, change) for step, change in secants], []
    for (step, change), curvature in zip(reversed(secants), reversed(curvatures), strict=True):
        weights.append(real_dot(step, vector) / curvature)
        vector = vector - weights[-1] * change
    scale = first_scale
    if secants:
        _, change = secants[-1]
        scale = curvatures[-1] / real_dot(change, precondition(change))
    vector = scale * precondition(vector)
    for (step, change), curvature, weight in zip(secants, curvatures, weights[::-1], strict=True):
        vector = vector + (weight - real_dot(change, vector) / curvature) * step
    return vector


def line_search(
    evaluate: Callable[[float], Trial[_Iterate] | None],
    first_slope: float,
    longest: float,
    max_trials: int,
    *,
    may_be_short: bool = False,
) -> Trial[_Iterate] | None:
    """A step that leads downhill, trying length 1 first. `evaluate` gives `None` where it fails.

    With `may_be_short` the first such step is taken, even if the slope has not flattened yet.
    """
    if not first_slope < 0:
        return None
    low, low_rise, low_slope = 0.0, 0.0, first_slope
    length, best = min(1.0, longest), None
    high, beyond = np.inf, None
    for _ in range(max_trials):
        trial = evaluate(length)
        if trial is None or not _is_downhill(trial, first_slope):
            high, beyond = length, trial
        elif may_be_short or trial.slope >= FLATTENED * first_slope or length >= longest:
            return trial
        else:
            best, low, low_rise, low_slope = trial, length, trial.rise, trial.slope
        if high == np.inf:
            length = min(_EXTEND * length, longest)
            continue
        share, fall = _RETREAT, -low_slope * (high - low)
        if beyond is not None and beyond.rise - low_rise > beyond.noise:
            share = fall / (2 * (beyond.rise - low_rise + fall))  # a parabola through the costs
        elif beyond is not None and beyond.slope > 0:
            share = low_slope / (low_slope - beyond.slope)  # a line through the slopes
        length = low + (high - low) * float(np.clip(share, *_SAFE_SHARES))
    return best


def _is_downhill(trial: Trial, first_slope: float) -> bool:
    """The cost has clearly fallen; or it has not clearly risen, and the slopes promise a fall."""
    excess = trial.rise - SUFFICIENT_DECREASE * trial.length * first_slope
    return excess <= (trial.noise if trial.slope <= -FLATTENED * first_slope else -trial.noise)


def real_dot(first: Array, second: Array) -> float:
    return float(np.vdot(first, second).real)
