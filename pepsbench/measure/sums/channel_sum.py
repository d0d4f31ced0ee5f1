"""Channel environments with corners (Vanderstraeten et al., PRB 92, 201111).

     C ─ δT_B ─ C
  δT_A ── O ─── T        Four channels meet at one site, with a corner matrix between neighbours.
     C ── T ─── C        An operator is summed along each as a geometric series.

On one site, the corner is the extra matrix that bends a boundary MPS. A larger cell takes its
corners from CTMRG, whose edges are the fixed points of the same channels.
"""

from dataclasses import replace

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.canonical import canonical
from pepsbench.environment.corners import CornerEnvironment
from pepsbench.kernels.channel import apply_channel, flip
from pepsbench.linalg.krylov import Eigenpair, dominant_eigenpair
from pepsbench.measure.sums.channel import FIXED_POINT_TOLERANCE, Channel, Periodic, mirrored_mps
from pepsbench.measure.sums.operators import Term, connected_on_site
from pepsbench.measure.sums.partners import FixedPoint, Side, is_turn_invariant, turned_momenta
from pepsbench.measure.sums.problem import Sum, SumProblem
from pepsbench.network.sides import SIDES, per_side


def channel_sum(problem: SumProblem, term: Term, momenta: Array) -> Sum:
    """A on the centre site or in a horizontal channel, B on it or in a vertical channel."""
    env, A, B = problem.environment, term.first, term.second
    fixed, channels = _bent_mps(problem) if can_bend(env) else (FixedPoint.of(env), [])
    distinct = 4 if not fixed.sides_are_alike(A, B) else 1 if A is B else 2
    sides = []
    for s in range(distinct):
        problem.report("channels", s / 8)
        sides.append(Side(fixed, s, *((B, A) if s % 2 else (A, B)), problem.tol))
    sides *= 4 // distinct
    values = np.full(len(momenta), connected_on_site(env, term))
    for s, side in enumerate(sides):
        problem.report("channels", (4 + s) / 8)
        kx, ky = turned_momenta(-momenta if s % 2 else momenta, s)
        values += side.edge_term(kx) + _round_the_corner(side, sides[(s + 1) % len(SIDES)], kx, ky)
    return Sum(values, problem.status(*channels, *(side.edges for side in sides)))


def can_bend(env: Environment) -> bool:
    """Whether it has the MPS of all four sides of one site. Symmetric CTMRG has bent its own."""
    if not env.network.is_single_site:
        return False
    is_symmetric = isinstance(env, BoundaryEnvironment) and is_turn_invariant(env.network.site())
    return is_symmetric or isinstance(env, CornerEnvironment)


def _round_the_corner(left: Side, upper: Side, kx: Array, ky: Array) -> Array:
    """One operator in the left channel and the other in the upper one."""
    weights, tops = upper.edges.spanned(ky)
    overlaps = [
        [left.edges.overlaps(ring.with_corner(ring.rest(ring.site, flip(T))), i) / norm for T in Ts]
        for i, (ring, norm, Ts) in enumerate(zip(left.around, left.norms, tops, strict=True))
    ]
    return np.sum(left.edges.summed(-kx) * (weights @ np.mean(overlaps, axis=0)), axis=1)


def _bent_mps(problem: SumProblem) -> tuple[FixedPoint, list[Channel]]:
    """From the MPS above each side of one site, which all run clockwise."""
    env, site = problem.environment, problem.environment.network.site()
    if isinstance(env, CornerEnvironment):
        boundaries = [canonical([env.edge(s, 0, 0)]) for s in SIDES]
        own = [Channel.between(M, [site.turned(s)], M.conj()) for s, M in enumerate(boundaries)]
    else:
        own = [problem.evolving[0]]
    sides, guess = Periodic(own), own[0].guess if len(own) == 1 else None
    channels = Periodic(
        Channel.between(c.above, [site.turned(s)], mirrored_mps(sides[s + 2].above), guess)
        for s, c in enumerate(own)
    )
    corners = Periodic(_corner(sides[s], sides[s - 1]) for s in range(len(own)))
    C = per_side(env.network, lambda key: corners[key[0]].vector)
    T = per_side(env.network, lambda key: flip(channels[key[0] + 1].G_L[0]))
    fixed = FixedPoint(
        CornerEnvironment(env.network, C, T),
        lambda s, _: (channels[s].above.left[0], channels[s + 2].below.left[0]),
        has_equal_sides=len(own) == 1,
    )
    worst = max(*(c.residual for c in own), *(corner.residual for corner in corners))
    return fixed, [*channels, replace(own[0], residual=worst)]


def _corner(upper: Channel, left: Channel) -> Eigenpair:
    """The matrix that makes the bent MPS a fixed point of a row and a column together.

    Both channels have an MPS's own conjugate below; `left` is turned so that its MPS is on top.
    """

    def step(corner: Array) -> Array:
        joined = np.tensordot(corner, upper.G_L[0], (0, 0))
        grown = apply_channel(joined, left.G_R[0], upper.sites[0], upper.below.left[0])
        return np.tensordot(grown, left.below.right[0], ((0, 1), (2, 1)))

    start = np.random.default_rng(0).random((len(upper.G_L[0]), len(left.G_R[0])))
    return dominant_eigenpair(step, start.astype(upper.G_L[0].dtype), FIXED_POINT_TOLERANCE)
