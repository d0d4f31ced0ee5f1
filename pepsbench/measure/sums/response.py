"""The generating function, by the linear response of the boundary MPS to a modulated source.

With every site changed to exp(h·exp(−ik·r)·B), the derivative of ⟨A⟩ by h is S(k). The MPS above
and below each row move by tangent vectors X of that momentum,

    δ|Ψ⟩ = Σₓ e^(−ikx)  … A_L ─ Xₓ ─ A_R …

Differentiating the fixed-point equation (eq:multiEigEqTangent) gives a linear system for them, so
there is no step size h. Unlike the three summation schemes, this also follows how the truncation
reacts to the source: the MPS that a row is projected on moves too. For one Hermitian row that is
the opposite boundary. Otherwise it is the conjugate of the next one, as in the power method.

Each momentum takes one solve, of O(χ³D⁴ + χ²D⁶) an iteration for each site.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array, Edge, Grid
from pepsbench.kernels.channel import apply_centre, apply_channel, apply_channel_leftward, flip
from pepsbench.linalg.gmres import gmres_iterates
from pepsbench.measure.sums.channel import Channel, Periodic, evolving_channels
from pepsbench.measure.sums.operators import Term
from pepsbench.measure.sums.overlap import Probe
from pepsbench.measure.sums.partners import damped_inverse, is_same
from pepsbench.measure.sums.problem import Sum, SumProblem
from pepsbench.measure.sums.result import SumStatus
from pepsbench.measure.sums.series import joined, phase_of, split
from pepsbench.measure.sums.window import Window
from pepsbench.measure.sums.window_sum import same_row_sum
from pepsbench.network.site import Site

TAILS_TIGHTER = 30
"""The series that make the source are cheap, and are solved so much tighter than the system."""

RESTART = 60
MAX_ITERATIONS = 600
_WATCHED = 300
"""From so many times the tolerance on, the value is followed."""

SCHMIDT_FLOORS = (1e-7, 1e-5)
"""Schmidt values near the MPS's own error are noise, and are not inverted. The floor is a
thousand times that error, within these bounds."""

_Row = list[Edge]
"""One tensor for each column of the cell."""


def linear_response(problem: SumProblem, term: Term, momenta: Array) -> Sum:
    """For a boundary MPS at its fixed point."""
    upper = _Boundary(problem.measuring, term.first, term.second, problem.tol, problem)
    lower = upper.upside_down()
    values, errors = same_row_sum(problem, term, momenta[:, 0]), np.zeros(len(momenta))
    status = problem.status(*upper.solved, *lower.solved)
    if status is SumStatus.DIVERGING:
        return Sum(values, status, np.inf)
    for index, (kx, ky) in enumerate(momenta):
        systems = _systems(upper, lower, ky)
        for part, system in enumerate(systems):
            done = (index + np.array([part, part + 1]) / len(systems)) / len(momenta)
            value, error, converged = _solve(problem, system, kx, done)
            values[index] += value
            errors[index] += error
            if not converged:
                status = SumStatus.worst(status, SumStatus.MAX_ITERATIONS)
    return Sum(values, status, errors)


@dataclass(frozen=True, eq=False)
class _Step:
    """One row applied to the MPS above it, with the source in that row."""

    channel: Channel
    source: Probe

    @cached_property
    def inverses(self) -> Periodic[Array]:
        """Of the bond matrices below."""
        c = self.channel
        moved = [apply_centre(c.G_L[x], c.above.centre(x), c.sites[x], c.G_R[x]) for x in c.columns]
        error = max(np.linalg.norm(A_C - c.below.centre(x).conj()) for x, A_C in enumerate(moved))
        floor = float(np.clip(1e3 * error, *SCHMIDT_FLOORS))
        return Periodic(damped_inverse(C, floor) for C in c.below.bonds)

    def driving(self, kx: float) -> _Row:
        """What the source adds to the tangent vector below the row."""
        c, driven = self.channel, []
        lefts, rights = self.source.left.total(kx), self.source.right.total(-kx)
        for x in c.columns:
            A_C, site = c.above.centre(x), c.sites[x]
            moved = apply_centre(lefts[x], A_C, site, c.G_R[x])
            moved = moved + apply_centre(c.G_L[x], A_C, self.source.sites[x], c.G_R[x])
            driven.append(self._tangent(moved + apply_centre(c.G_L[x], A_C, site, rights[-x]), x))
        return driven

    def moved(self, X: _Row, own: tuple[_Row, _Row], opposite: tuple[_Row, _Row]) -> _Row:
        """X one row further. The environments of the `opposite` tangent bend the projection."""
        c, moved = self.channel, []
        for x in c.columns:
            (C, C_next), site = (c.above.bonds[x], c.above.bonds[x + 1]), c.sites[x]
            left = own[0][x] + np.tensordot(C.T, flip(opposite[0][x]) @ self.inverses[x], 1)
            bent = np.tensordot(C_next, flip(opposite[1][x]) @ self.inverses[x + 1].T, 1)
            tensor = (
                apply_centre(left, c.above.right[x], site, c.G_R[x])
                + apply_centre(c.G_L[x], X[x], site, c.G_R[x])
                + apply_centre(c.G_L[x], c.above.left[x], site, own[1][x] + bent)
            )
            moved.append(self._tangent(tensor, x))
        return moved

    def _tangent(self, tensor: Edge, x: int) -> Edge:
        """The part outside the span of the next A_L, which fixes the gauge."""
        dual = self.channel.below.left[x]
        for _ in range(2):  # the inverse bond would amplify the rounding that one pass leaves
            tensor = tensor - dual.conj() @ np.tensordot(dual, tensor, ((0, 1), (0, 1)))
        return tensor


def _environments(c: Channel, X: _Row, L: _Row, R: _Row, phase: complex) -> tuple[_Row, _Row]:
    """Those that hold the upper MPS's tangent once, one column further, less the fixed point."""
    above, below, lefts, rights = c.above, c.below, [], []
    for x in c.columns:
        at, site = x - 1, c.sites[x - 1]
        left = apply_channel(L[at], above.right[at], site, below.left[at])
        left = left + apply_channel(c.G_L[at], X[at], site, below.left[at])
        fixed, dual = np.tensordot(above.bonds[x].T, c.G_L[x], 1), c.G_R[at] @ below.bonds[x].T
        lefts.append(phase * (left - np.sum(left * dual) * fixed))
        at, site = (x + 1) % len(X), c.sites[x + 1]
        right = apply_channel_leftward(R[at], above.left[at], site, below.right[at])
        right = right + apply_channel_leftward(c.G_R[at], X[at], site, below.right[at])
        fixed, dual = np.tensordot(above.bonds[at], c.G_R[x], 1), c.G_L[at] @ below.bonds[at]
        rights.append(np.conj(phase) * (right - np.sum(right * dual) * fixed))
    return lefts, rights


class _Boundary:
    """The MPS above the rows of `measuring`; the one below is that of the lattice upside down."""

    def __init__(
        self,
        measuring: Periodic[Channel],
        probed: Grid[Site],
        source: Grid[Site],
        tol: float,
        problem: SumProblem | None = None,
    ) -> None:
        self._measuring, self._grids, self._tol = measuring, (probed, source), tol
        self.probes = problem.probes(probed) if problem else _probes(measuring, probed, tol)
        evolving = problem.evolving if problem else evolving_channels(measuring)
        self.is_hermitian = len(measuring) == 1 and evolving[0] is measuring[0]
        is_known = evolving == measuring and source is probed
        sources = self.probes if is_known else _probes(evolving, source, tol)
        self.steps = [_Step(probe.channel, probe) for probe in sources]
        self.solved: list[Channel | Probe] = [*measuring, *evolving, *self.probes, *sources]

    @cached_property
    def conjugate_steps(self) -> list[_Step]:
        """Those of the conjugate network, which a real one shares."""
        sites = [site for step in self.steps for site in step.source.sites]
        if all(np.isrealobj(s.channel.G_L[0]) for s in self.steps) and all(
            site.dtype.kind == "f" for site in sites
        ):
            return self.steps
        channels = [step.channel.conj() for step in self.steps]
        source = tuple(tuple(site.conj() for site in row) for row in self._grids[1])
        return [_Step(probe.channel, probe) for probe in _probes(channels, source, self._tol)]

    def upside_down(self) -> "_Boundary":
        """Itself, if it is its own mirror image."""
        channels = Periodic(channel.upside_down for channel in self._measuring.mirrored())
        probed, source = (
            tuple(tuple(site.permuted("dlur") for site in row) for row in Periodic(grid).mirrored())
            for grid in self._grids
        )
        if self.is_hermitian and np.isrealobj(channels[0].G_L[0]):
            ours = [*self._measuring[0].sites, *self._grids[0][0], *self._grids[1][0]]
            pairs = zip(ours, [*channels[0].sites, *probed[0], *source[0]], strict=True)
            if all(is_same(a.ket, b.ket) and is_same(a.bra, b.bra) for a, b in pairs) and all(
                map(is_same, self._measuring[0].G_L, channels[0].G_L)
            ):
                return self
        is_alike = self._grids[0] is self._grids[1]
        return _Boundary(channels, probed, probed if is_alike else source, self._tol)

    def measure(self, tangents: Sequence[_Row], kx: float) -> complex:
        """The change of ⟨A⟩, averaged over the cell."""
        values = [
            probe.measure(Window.of([X], x), x).fourier(np.array([kx]))
            for probe, row in zip(self.probes, tangents, strict=True)
            for x, X in enumerate(row)
        ]
        return complex(np.mean(values))


class _Equation(NamedTuple):
    """tangents[target] = phase · (step applied to tangents[origin] + its source)."""

    step: _Step
    origin: int
    target: int
    phase: complex
    opposite: int
    """The tangent of the MPS that the step projects on."""


class _System(NamedTuple):
    equations: list[_Equation]
    measured: list[tuple[_Boundary, range]]
    """Which tangents belong to which boundary."""
    is_hermitian: bool
    """Each step then is its opposite's, upside down, and lends it its own environments."""


def _systems(upper: _Boundary, lower: _Boundary, ky: float) -> list[_System]:
    down, up = phase_of(ky), phase_of(-ky)
    if upper is lower and down == up:
        return [_System([_Equation(upper.steps[0], 0, 0, down, 0)], [(upper, range(1))] * 2, True)]
    if upper.is_hermitian:
        pair = [_Equation(upper.steps[0], 0, 0, down, 1), _Equation(lower.steps[0], 1, 1, up, 0)]
        return [_System(pair, [(upper, range(1)), (lower, range(1, 2))], True)]
    systems = []
    for boundary, phase in ((upper, down), (lower, up)):
        rows, steps = len(boundary.steps), boundary.steps
        if boundary.conjugate_steps is not steps:
            steps = steps + boundary.conjugate_steps
        targets = [n - n % rows + (n + 1) % rows for n in range(len(steps))]
        equations = [
            _Equation(step, n, target, phase, (target + rows) % len(steps))
            for n, (step, target) in enumerate(zip(steps, targets, strict=True))
        ]
        systems.append(_System(equations, [(boundary, range(rows))], False))
    return systems


def _solve(
    problem: SumProblem, system: _System, kx: float, done: Array
) -> tuple[complex, float, bool]:
    """The response, its error, and whether the tolerance was reached.

    The unknowns are the tangents, and left and right environments for each `carrier` of one.
    """
    equations, count = system.equations, len(system.equations)
    carriers = [(e.step.channel, e.origin, 1.0 + 0) for e in equations]
    if not system.is_hermitian:
        carriers += [(e.step.channel.upside_down, e.opposite, np.conj(e.phase)) for e in equations]
    driving: list[_Row] = [[]] * count
    for e in equations:
        driving[e.target] = [e.phase * tensor for tensor in e.step.driving(kx)]
    driving += [[0 * G for G in side] for c, _, _ in carriers for side in (c.G_L, c.G_R)]
    like, width = [tensor for row in driving for tensor in row], len(driving[0])

    def rows_of(vector: Array) -> list[_Row]:
        tensors = split(vector, like)
        return [tensors[start : start + width] for start in range(0, len(like), width)]

    def apply(vector: Array) -> Array:
        rows = rows_of(vector)
        # The new environments enter the tangent vectors at once, which saves iterations.
        held = [
            _environments(c, [f * X for X in rows[n]], L, R, phase_of(kx))
            for (c, n, f), L, R in zip(carriers, rows[count::2], rows[count + 1 :: 2], strict=True)
        ]
        moved: list[_Row] = [[]] * count
        for i, e in enumerate(equations):
            opposite = held[e.opposite if system.is_hermitian else count + i]
            moved[e.target] = [e.phase * X for X in e.step.moved(rows[e.origin], held[i], opposite)]
        moved += [side for pair in held for side in pair]
        return vector - joined([tensor for row in moved for tensor in row])

    def response(vector: Array) -> complex:
        rows = rows_of(vector)
        return sum(side.measure([rows[n] for n in own], kx) for side, own in system.measured)

    target = joined(like) * (1 if np.isrealobj(phase_of(kx)) else 1 + 0j)
    tol = problem.tol * TAILS_TIGHTER / 2
    watched: list[tuple[float, complex]] = [(float(np.linalg.norm(target)) or 1, 0)]
    for step, (residual, solution) in enumerate(gmres_iterates(apply, target, RESTART)):
        problem.report("response", float(np.interp(problem.share_done(residual), (0, 1), done)))
        if residual <= tol or step == MAX_ITERATIONS:
            break
        if residual < min(watched[-1][0] / 2, _WATCHED * tol):
            watched.append((residual, response(solution())))
    # The error falls as the residual does, so each earlier iterate tells what is left of it.
    value = response(solution())
    errors = [
        abs(value - old) * residual / (max(size - residual, residual) or 1) for size, old in watched
    ]
    return value, max(errors), step < MAX_ITERATIONS


def _probes(channels: Sequence[Channel], marked: Grid[Site], tol: float) -> Periodic[Probe]:
    return Periodic(Probe(*row, tol) for row in zip(channels, marked, strict=True))
