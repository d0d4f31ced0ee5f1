"""The environment of two rows, for vertical bonds and plaquettes (paper, App. A).

  ┌─ edge ─┐
left─ site ─right       The lower row's is stored upside down, so that both look like this.
  │    │    │           Along a row they chain as `Environment.ring` does.

With a boundary MPS, the upper one makes the paper's tensor P: the upper row applied to the MPS
above it, and projected onto a window in the MPS above the lower row.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Edge
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.channel import Accuracy, channel_fixed_points
from pepsbench.environment.convert import as_boundary
from pepsbench.environment.corners import CornerEnvironment
from pepsbench.environment.mps import UniformMPS
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.environment.trimming import trimmed_boundary
from pepsbench.errors import NotMeasurable
from pepsbench.kernels.channel import flip
from pepsbench.network.lattice import row_of
from pepsbench.network.site import Site

_TOLERANCE, _UNSOLVED = 1e-12, 1e-8
"""The residual that G_L and G_R are solved to, and the one at which they are of no use."""


class HalfRing(NamedTuple):
    left: Edge
    edge: Edge
    site: Site
    right: Edge

    def conj(self) -> HalfRing:
        return HalfRing(*(part.conj() for part in self))  # type: ignore[arg-type]


def two_rows(env: Environment, y: int) -> tuple[list[HalfRing], list[HalfRing]]:
    """Round each site of row `y`, and of the row below it."""
    if isinstance(env, SymmetricEnvironment):
        env = env.as_corners()
    if isinstance(env, BoundaryEnvironment):
        return _from_boundary(as_boundary(env), y % env.network.rows, (y + 1) % env.network.rows)
    if not isinstance(env, CornerEnvironment):
        env.ring()  # One that has no row either says so itself.
        raise NotMeasurable(f"a {type(env).__name__} can be measured only along a row")
    upper, lower, C, T = [], [], env.corner, env.edge
    for x in range(env.network.columns):
        left, right = flip(T(3, y, x) @ C(0, y, x)), np.tensordot(C(1, y, x), T(1, y, x), 1)
        upper.append(HalfRing(left, T(0, y, x), env.network.site(y, x), right))
        at = (y + 1, x)
        left, right = np.tensordot(C(3, *at), T(3, *at), 1), flip(T(1, *at) @ C(2, *at))
        lower.append(HalfRing(left, flip(T(2, *at)), env.network.site(*at).permuted("dlur"), right))
    return upper, lower


def _from_boundary(
    env: BoundaryEnvironment, y: int, below: int
) -> tuple[list[HalfRing], list[HalfRing]]:
    G_L, G_R = env.lefts[y], env.rights[y]
    if not _are_conjugate(env.below[y], env.above[below]):
        env = trimmed_boundary(env)
        row, target = row_of(env.network, y), env.above[below].conj()
        G_L, G_R, residual = channel_fixed_points(env.above[y], row, target, Accuracy(_TOLERANCE))
        if residual > _UNSOLVED:
            raise ArithmeticError("the channel between two boundary MPS has no clear fixed point")

    def half_ring(mps: UniformMPS, x: int, left: Edge, site: Site, right: Edge) -> HalfRing:
        C = mps.bonds[(x + 1) % len(mps.bonds)]
        return HalfRing(left, mps.left[x], site, np.tensordot(C, right, 1))

    upper, lower = [], []
    for x in range(env.network.columns):
        upper.append(half_ring(env.above[y], x, G_L[x], env.network.site(y, x), G_R[x]))
        left, right = flip(env.lefts[below][x]), flip(env.rights[below][x])
        site = env.network.site(below, x).permuted("dlur")
        lower.append(half_ring(env.below[below], x, left, site, right))
    return upper, lower


def _are_conjugate(first: UniformMPS, second: UniformMPS) -> bool:
    pairs = zip((*first.left, *first.right), (*second.left, *second.right), strict=True)
    return all(np.array_equal(a, b.conj()) for a, b in pairs)
