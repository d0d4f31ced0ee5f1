"""L-BFGS on the unit sphere, preconditioned by the local metric.

The metric follows Zhang et al., arXiv:2511.09546; on symmetric tensors it is small, and is
inverted densely.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.lbfgs import FLATTENED, Secant, Trial, inverse_hessian_times, line_search
from pepsbench.optimize.objective import Iterate, Objective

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
    objective: Objective, point: Iterate, memory: Memory, precondition: bool
) -> tuple[Iterate, Memory] | None:
    """The next point; `None` if not even the plain preconditioned gradient leads downhill."""
    solve = _inverse_metric(point) if precondition else lambda vector: vector
    return _search(objective, point, memory, solve) or (
        _search(objective, point, Memory(), solve) if memory.pairs else None
    )


def _inverse_metric(point: Iterate) -> Callable[[Array], Array]:
    values, vectors = np.linalg.eigh(point.metric())
    inverse = vectors / (np.abs(values) + REGULARISATION * point.gradient_norm) @ vectors.T
    return lambda vector: vector @ inverse


def _direction(point: Iterate, memory: Memory, solve: Callable[[Array], Array]) -> Array:
    vector = inverse_hessian_times(-point.gradient, memory.pairs, solve, FIRST_SCALE)
    return vector - point.coordinates * np.vdot(point.coordinates, vector)


def _search(
    objective: Objective, point: Iterate, memory: Memory, solve: Callable[[Array], Array]
) -> tuple[Iterate, Memory] | None:
    direction = _direction(point, memory, solve)
    step = direction * min(memory.stretch, memory.radius / float(np.linalg.norm(direction)))
    slope = float(np.vdot(point.gradient, step))
    # The energy at fixed χ has small jumps, at which a strict descent would stop.
    noise = point.roughness + ENERGY_NOISE * point.gradient_norm

    def evaluate(length: float) -> Trial[Iterate] | None:
        moved = point.coordinates + length * step
        end = objective.evaluate(moved, point.environment, point.gradient_norm)
        if end is None or (point.converged and not end.converged):
            return None
        end_slope = float(np.vdot(end.gradient, step))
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
    if np.vdot(step, change) <= LEAST_CURVATURE * np.linalg.norm(step) * np.linalg.norm(change):
        return memory
    return replace(memory, pairs=(*memory.pairs, (step, change))[-MEMORY:])
