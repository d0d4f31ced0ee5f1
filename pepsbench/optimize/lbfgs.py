"""L-BFGS on the unit sphere, preconditioned by the local metric.

The metric follows Zhang et al., arXiv:2511.09546; it acts on the bonds of one tensor, and is
inverted densely.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.lbfgs import (
    FLATTENED,
    Secant,
    Trial,
    inverse_hessian_times,
    line_search,
    real_dot,
)
from pepsbench.optimize.ansatz import Ansatz, Iterate
from pepsbench.optimize.plan import Stage

MEMORY = 200
"""Past steps kept: about as many as a D=5 tensor has coordinates, since they cost nothing here."""
LONGEST_STEP = 0.2
"""On the unit sphere; beyond it the last environment is no warm start."""
FIRST_SCALE = 0.2
"""Of the preconditioned gradient, until a step has measured the curvature."""
MAX_TRIALS = 6
"""Each costs a contraction, so a search gives up early."""
MAX_STRETCH = 1e6
"""Keeps `Memory.stretch` finite on a plateau."""
ENERGY_NOISE = 1e-4
"""The energy's error from its environment's tolerance, as a share of the gradient norm."""
LEAST_CURVATURE = 1e-10
"""A step whose change of gradient has a smaller cosine with it would make the Hessian singular."""

REGULARISATION = 0.06
"""Added to the metric, times the gradient norm: far from a minimum, trust soft directions less."""


@dataclass(frozen=True, eq=False)
class Memory:
    """What the method has learnt so far: steps with their changes of gradient, oldest first."""

    pairs: tuple[Secant, ...] = ()
    radius: float = LONGEST_STEP
    """No trial step is longer."""
    stretch: float = 1.0
    """Above 1 after steps that turned out much too short."""


def take_step(
    ansatz: Ansatz, stage: Stage, point: Iterate, memory: Memory, precondition: bool
) -> tuple[Iterate, Memory] | None:
    """The next point; `None` if not even the plain preconditioned gradient leads downhill."""
    shift = REGULARISATION * point.gradient_norm
    solve = point.inverse_metric(shift) if precondition else lambda vector: vector
    return _search(ansatz, stage, point, memory, solve) or (
        _search(ansatz, stage, point, Memory(), solve) if memory.pairs else None
    )


def _search(
    ansatz: Ansatz, stage: Stage, point: Iterate, memory: Memory, solve: Callable[[Array], Array]
) -> tuple[Iterate, Memory] | None:
    direction = point.tangent(
        inverse_hessian_times(-point.gradient, memory.pairs, solve, FIRST_SCALE)
    )
    step = direction * min(memory.stretch, memory.radius / float(np.linalg.norm(direction)))
    slope = real_dot(point.gradient, step)
    # The energy at fixed χ has small jumps, at which a strict descent would stop.
    noise = point.roughness + ENERGY_NOISE * point.gradient_norm

    def evaluate(length: float) -> Trial[Iterate] | None:
        moved = point.coordinates + length * step
        end = ansatz.evaluate(moved, stage, point.environment, point.gradient_norm)
        if end is None or (point.converged and not end.converged):
            return None
        end_slope = real_dot(end.gradient, step)
        return Trial(end, length, end.energy - point.energy, end_slope, noise)

    # A step that was too short is kept, since it cost a contraction; the next one is stretched.
    found = line_search(evaluate, slope, 1.0, MAX_TRIALS, may_be_short=True)
    if found is None:
        return None
    is_whole = found.length == 1
    too_short = is_whole and found.slope < FLATTENED * slope
    reach = 2 * (memory.radius if is_whole else found.length * float(np.linalg.norm(step)))
    return found.iterate, replace(
        _remembered(memory, point, found.iterate),
        radius=min(reach, LONGEST_STEP),
        stretch=min(3 * memory.stretch, MAX_STRETCH) if too_short else 1.0,
    )


def _remembered(memory: Memory, old: Iterate, new: Iterate) -> Memory:
    step, change = new.coordinates - old.coordinates, new.gradient - old.gradient
    if real_dot(step, change) <= LEAST_CURVATURE * np.linalg.norm(step) * np.linalg.norm(change):
        return memory
    return replace(memory, pairs=(*memory.pairs, (step, change))[-MEMORY:])
