"""CTMRG summation (Corboz, PRB 94, 035133; Ponsioen and Corboz, PRB 101, 195109).

    δC ─ T ─ C        C ─ T ─ C
     T ─ B ─ T   +   δT ─ B ─ T   +  the same on the three other sides
     C ─ T ─ C        C ─ T ─ C

Every edge and corner has a partner that holds A, summed with its phase over that tensor's region,
and renormalised with the projectors of the norm. At the fixed point the partners obey linear
equations, which are solved as geometric series in O(χ³D⁴ + χ²D⁶) a term, for each site.
"""

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.environment.densities import checked_norm
from pepsbench.kernels.channel import apply_channel, apply_channel_leftward, flip
from pepsbench.measure.sums.operators import Term, connected_on_site
from pepsbench.measure.sums.partners import (
    FixedPoint,
    Side,
    Surroundings,
    in_precision_of,
    turned_momenta,
)
from pepsbench.measure.sums.problem import Sum, SumProblem
from pepsbench.measure.sums.series import Parts, Series
from pepsbench.network.sides import SIDES
from pepsbench.network.site import Site


def ctmrg_sum(problem: SumProblem, term: Term, momenta: Array) -> Sum:
    """B on the centre site; A on it too, or in one of the eight partners round it."""
    fixed = FixedPoint.of(problem.environment)
    distinct = 1 if fixed.sides_are_alike(term.first, term.second) else 4
    corners = []
    for s in range(distinct):
        problem.report("partners", s / 8)
        corners.append(_Corners(Side(fixed, s, term.first, term.second, problem.tol)))
    corners *= 4 // distinct
    values = np.full(len(momenta), connected_on_site(problem.environment, term))
    for s in SIDES:
        problem.report("partners", (4 + s) / 8)
        kx, ky = turned_momenta(momenta, s)
        values += corners[s].side.edge_term(kx) + corners[s].term(corners[s - 3].side, kx, ky)
    return Sum(values, problem.status(*(s for c in corners for s in (c.series, c.side.edges))))


class _Corners:
    """The partners of the upper left corners.

    Their source depends on k, but the rest of the network does not. So the series is that of the
    rest, pulled back through one diagonal step after another.
    """

    def __init__(self, side: Side) -> None:
        self.side, env, s = side, side.env, side.side
        self._after = [side.index(at, 1, 2) for at in side.positions]

        def corner(k: int, at: tuple[int, int], *steps: int) -> Array:
            return env.corner(s + k, *side.positions[side.index(at, *steps)])

        duals = [
            (corner(1, at, 3) @ corner(2, at, 3, 0) @ corner(3, at, 0)).T for at in side.positions
        ]
        self._scales, self._sources = [], []
        for ring, summed, i in zip(side.around, side.summed, self._after, strict=True):
            value = np.sum(_grown(ring, ring.left, ring.top, ring.site) * duals[i])
            self._scales.append((np.sum(side.around[i].C * duals[i]) / checked_norm(value)).item())
            self._sources.append(_grown(ring, ring.left, ring.top, summed))

        def step(rests: Parts) -> Parts:
            triples = zip(
                in_precision_of(rests, side.around), self._scales, self._after, strict=True
            )
            return [scale * _pulled_back(ring, rests[i]) for ring, scale, i in triples]

        start = [_closed(ring, rest) for ring, rest in zip(side.around, side.rests, strict=True)]
        C = [ring.C for ring in side.around]
        self.series = Series.of(step, start, duals, C, side.tol, side.gains_from_mixed_precision)

    def term(self, upper: Side, kx: Array, ky: Array) -> Array:
        """A enters a corner on the new site, or with either edge's partner."""
        left_weights, lefts = self.side.edges.spanned(-kx)
        top_weights, tops = upper.edges.spanned(-ky)
        by_site = by_left = by_top = np.zeros(())
        for i, (ring, scale) in enumerate(zip(self.side.around, self._scales, strict=True)):
            grown = [self._sources[i]]
            grown += [_grown(ring, left, ring.top, ring.site) for left in lefts[i]]
            grown += [_grown(ring, ring.left, flip(top), ring.site) for top in tops[i]]
            overlaps = scale * np.array([self.series.overlaps(C, self._after[i]) for C in grown])
            site, left, top = np.split(overlaps, [1, 1 + len(lefts[i])])
            by_site, by_left, by_top = by_site + site, by_left + left, by_top + top
        sources = by_site + left_weights @ by_left + top_weights @ by_top
        return np.sum(self.series.summed(-kx - ky) * sources, axis=1) / len(self._scales)


def _grown(ring: Surroundings, left: Edge, top: Edge, site: Site) -> Array:
    """The next corner, with the norm's corner between the two edges."""
    grown = apply_channel(np.tensordot(ring.C, left, (0, 0)), top, site, ring.P_below)
    return np.tensordot(grown, ring.P_right, ((0, 1), (0, 1)))


def _pulled_back(ring: Surroundings, rest: Array) -> Array:
    """The transpose of `_grown` as a map of the corner, between the norm's edges."""
    right = ring.P_right @ rest.T
    return _closed(ring, apply_channel_leftward(right, ring.top, ring.site, ring.P_below))


def _closed(ring: Surroundings, right: Edge) -> Array:
    """A right environment closed with the left edge: all but the corner above that."""
    return np.tensordot(ring.left, right, ((1, 2), (1, 2)))
