"""The MPS with the best fidelity to row·top (eq:multiSiteFidelity of the paper).

     ┌── A_C ──┐                ┌── C ──┐
    G_L ─ O ─ G_R = A_C′       G_L ─── G_R = C′
     └─   │   ─┘                └─     ─┘

These are the maps of VUMPS, applied once to the upper MPS in place of being diagonalised. G_L and
G_R depend on the new MPS, so the fit iterates. Source: Vanhecke et al., arXiv:2001.11882.
"""

from typing import NamedTuple

from pepsbench.boundary.channel import TIGHTEST_SOLVE, Channel
from pepsbench.boundary.state import Boundary
from pepsbench.environment.canonical import from_centres
from pepsbench.environment.channel import Accuracy

_ROUNDING = 5 * TIGHTEST_SOLVE

LARGEST_GRADIENT = 0.1
"""A larger one says nothing of the distance to the best fit, and counts as this."""
_STEP_GAIN = 200
"""One step seldom shrinks the gradient by more, so its solves need be no tighter than that."""
_LOOSEST_SOLVE = 1e-3
"""Beyond it a solve may stop at another eigenvector than the leading one."""


class Fit(NamedTuple):
    """When the fit of one row ends."""

    reduction: float
    """The gradient has fallen by this factor."""
    max_steps: int


def fitted(channel: Channel, fit: Fit, *, scale: float = 0.0) -> Channel:
    """Move the target towards row·top. A gradient that starts below `scale` counts as `scale`."""
    goal = max(fit.reduction * min(max(channel.gradient_norm, scale), LARGEST_GRADIENT), _ROUNDING)
    for _ in range(fit.max_steps):
        if channel.error <= _ROUNDING:
            break
        target = from_centres(channel.A_C, channel.C)
        tol = max(goal / 2, min(channel.gradient_norm / _STEP_GAIN, _LOOSEST_SOLVE))
        accuracy = Accuracy(tol, channel.mixed_precision)
        channel = Channel.solve(
            channel.top, channel.row, target, channel.G.guess, accuracy, channel.grading
        )
        if max(channel.gradient_norm, channel.G.residual) <= goal:
            break
    return channel


def rows_applied(boundary: Boundary, fit: Fit) -> Boundary:
    """|Ψ_{y+1}⟩ ← the best fit to T_y|Ψ_y⟩, for each row y in turn."""
    channels = list(boundary.channels)
    for y in range(len(channels)):
        channels[y] = fitted(channels[y], fit, scale=boundary.error)
        state, after = channels[y].target, (y + 1) % len(channels)
        if state is not channels[after].top:
            channels[after] = channels[after].between(state, channels[after].target, boundary.error)
    return Boundary(tuple(channels))
