"""The partners of CTMRG's edges, which hold one operator summed over the edge's half row.

  ┌── P ──          ┌── P ──
 δT ─ O ──    +     T ─ A ──    =    e^(ik) δT′
  └── P̃ ──          └── P̃ ──

P and P̃ are the norm's projectors at its fixed point, where C·T = P·C. Side s is the left edge, and
the corner above it, of the lattice turned s times.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pepsbench.arrays import Array, Edge, Grid
from pepsbench.environment.base import Environment
from pepsbench.environment.channel import gains_from_mixed_precision
from pepsbench.environment.corners import CornerEnvironment
from pepsbench.environment.densities import checked_norm
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.kernels.channel import apply_channel, apply_channel_leftward, flip
from pepsbench.kernels.edges import rotated
from pepsbench.linalg.decompositions import qr_positive, svd
from pepsbench.measure.sums.operators import less_mean
from pepsbench.measure.sums.series import Parts, Series, is_single, to_single
from pepsbench.network.sides import Position, outward
from pepsbench.network.site import Site
from pepsbench.network.symmetry import SYMMETRY_TOLERANCE

CORNER_FLOOR = 1e-7
"""Smaller singular values of a corner are not inverted: no tolerance constrains their states."""


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """Corners and edges, with the projectors P and P̃ `[a, m, k]` on either end of each edge."""

    env: CornerEnvironment
    projectors: Callable[[int, Position], tuple[Edge, Edge]]
    has_equal_sides: bool = False

    @classmethod
    def of(cls, env: Environment) -> FixedPoint:
        if isinstance(env, SymmetricEnvironment):
            # A QR decomposition finds U of C·T = U·C without an inverse.
            weighted = env.corner[:, None, None] * env.edge * np.where(env.corner < 0, -1, 1)
            U = qr_positive(weighted.reshape(-1, len(env.corner)))[0].reshape(env.edge.shape)
            return cls(env.as_corners(), lambda *_: (U, U.conj()), has_equal_sides=True)
        assert isinstance(env, CornerEnvironment)
        C = env.corner

        def projectors(side: int, at: Position) -> tuple[Edge, Edge]:
            T, ahead, behind = env.edge(side, *at), outward(side + 1, at), outward(side - 1, at)
            return (
                rotated(C(side, *at), T, _inverse(C(side, *ahead))),
                flip(rotated(_inverse(C(side + 1, *behind)), T, C(side + 1, *at))),
            )

        return cls(env, projectors)

    def sides_are_alike(self, *grids: Grid[Site]) -> bool:
        """Whether one side stands for all four, also with these operators."""
        sites = [self.env.network.site(), *(grid[0][0] for grid in grids)]
        return self.has_equal_sides and all(map(is_turn_invariant, sites))


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Of one site, in the leg orders of `kernels.channel`.

     C ── top ──┐
    left ─ O ─ right        P and P̃ end the grown left edge above and below, and P_right ends
    C_below ─ bottom ┘      the grown corner on the right.
    """

    C: Array
    C_below: Array
    left: Edge
    top: Edge
    bottom: Edge
    right: Edge
    P: Edge
    P_below: Edge
    P_right: Edge
    site: Site

    @cached_property
    def single_precision(self) -> Surroundings:
        names = ("left", "top", "P", "P_below", "P_right")
        site = Site(to_single(self.site.ket), to_single(self.site.bra))
        return replace(self, site=site, **{name: to_single(getattr(self, name)) for name in names})

    def grown_edge(self, left: Edge, site: Site) -> Edge:
        return apply_channel(left, self.P, site, self.P_below)

    def rest(self, site: Site, top: Edge | None = None) -> Edge:
        """Everything but the left edge and the corner above it."""
        top = self.top if top is None else top
        return apply_channel_leftward(self.right, top, site, self.bottom) @ self.C_below

    def with_corner(self, rest: Edge) -> Edge:
        return np.tensordot(self.C, rest, 1)


class Side:
    """The left edges' partners for the operator `summed`, and the ring round `centre`.

    Lists run over the sites of the cell.
    """

    def __init__(
        self, fixed: FixedPoint, side: int, summed: Grid[Site], centre: Grid[Site], tol: float
    ) -> None:
        self.env, self.side, self.tol = fixed.env, side, tol
        self.positions = list(self.env.network.positions())
        self.around = [self._surroundings(fixed, at) for at in self.positions]
        self.norms, self.summed, self.rests, duals = [], [], [], []
        for (y, x), ring in zip(self.positions, self.around, strict=True):
            A, B = summed[y][x].turned(side), centre[y][x].turned(side)
            plain, with_B = ring.rest(ring.site), ring.rest(B)
            with_A = with_B if summed is centre else ring.rest(A)
            dressed = np.tensordot(ring.C, ring.left, (0, 0))
            norm, a, b = (np.sum(dressed * rest) for rest in (plain, with_A, with_B))
            self.norms.append(checked_norm(norm))
            self.summed.append(less_mean(A, ring.site, a / norm))
            self.rests.append((with_B - b / norm * plain) / norm)
            duals.append(ring.with_corner(plain))
        self.edges = self._edge_series(duals)

    def index(self, at: Position, *directions: int) -> int:
        """Of the site that steps to these sides of the turned lattice lead to."""
        for direction in directions:
            at = outward(self.side + direction, at)
        network = self.env.network
        return at[0] % network.rows * network.columns + at[1] % network.columns

    def edge_term(self, kx: Array) -> Array:
        """The summed operator anywhere left of the centre."""
        pairs = enumerate(zip(self.around, self.rests, strict=True))
        overlaps = [self.edges.overlaps(ring.with_corner(rest), i) for i, (ring, rest) in pairs]
        return self.edges.summed(-kx) @ np.mean(overlaps, axis=0)

    @property
    def gains_from_mixed_precision(self) -> bool:
        return gains_from_mixed_precision([self.around[0].site])

    def _edge_series(self, duals: Parts) -> Series:
        """No partner changes the norm of the ring, which `duals` close."""
        before = [self.index(at, 3) for at in self.positions]
        scales, start = [], []
        for ring, dual, i in zip(self.around, duals, before, strict=True):
            source = self.around[i]
            value = np.sum(source.grown_edge(source.left, source.site) * dual)
            scales.append((np.sum(ring.left * dual) / checked_norm(value)).item())
            start.append(scales[-1] * source.grown_edge(source.left, self.summed[i]))

        def step(partners: Parts) -> Parts:
            rings = in_precision_of(partners, self.around)
            pairs = zip(scales, before, strict=True)
            return [s * rings[i].grown_edge(partners[i], rings[i].site) for s, i in pairs]

        fixed = [ring.left for ring in self.around]
        return Series.of(step, start, fixed, duals, self.tol, self.gains_from_mixed_precision)

    def _surroundings(self, fixed: FixedPoint, at: Position) -> Surroundings:
        s, env = self.side, self.env
        C, T = ([get(s + k, *at) for k in range(4)] for get in (env.corner, env.edge))
        P, P_right, P_below = (fixed.projectors(s + k, at)[k // 2] for k in range(3))
        right, site = rotated(C[1], T[1], C[2]), env.network.site(*at).turned(s)
        return Surroundings(
            C[0], C[3], flip(T[3]), T[0], flip(T[2]), right, P, P_below, P_right, site
        )


def in_precision_of(parts: Parts, around: list[Surroundings]) -> list[Surroundings]:
    return [ring.single_precision for ring in around] if is_single(parts[0]) else around


def turned_momenta(momenta: Array, quarter_turns: int) -> tuple[Array, Array]:
    """kx and ky as `Site.turned` sees them."""
    kx, ky = momenta.T
    for _ in range(quarter_turns % 4):
        kx, ky = ky, -kx
    return kx, ky


def is_turn_invariant(site: Site) -> bool:
    turned = site.turned()
    return is_same(site.ket, turned.ket) and is_same(site.bra, turned.bra)


def is_same(first: Array, second: Array) -> bool:
    """Equal but for the rounding in a saved tensor."""
    if first.shape != second.shape:
        return False
    return bool(np.linalg.norm(first - second) <= SYMMETRY_TOLERANCE * np.linalg.norm(first))


def _inverse(C: Array) -> Array:
    return damped_inverse(C / (scale := np.linalg.norm(C)), CORNER_FLOOR) / scale


def damped_inverse(matrix: Array, floor: float) -> Array:
    """Tikhonov's: singular values well below `floor` count as zero."""
    u, values, vh = svd(matrix)
    return (vh.conj().T * (values / (values**2 + floor**2))) @ u.conj().T
