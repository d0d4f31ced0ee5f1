"""Two-point functions row by row with a window MPS (paper, Sec. V.A).

    s(k) = s₀ + sₓ + Σₘₙ e^(ik·(m,n)) ⟨Ψ_M(Aₘ)| Tⁿ⁻¹ |Ψ_M(B₀)⟩ + (A ↔ B, −k)        (eq:sxy)

B stands on each site of the cell in turn, so the time is linear in the cell and in the window. No
row depends on the momentum.

The sweeps that apply a row can rest near a saddle for dozens of passes, so their last change says
little of what they leave. A second fit from a random start does: it ends about as far from the
first as the converged fit does.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count, islice

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.kernels.channel import apply_centre
from pepsbench.measure.source import Position
from pepsbench.measure.sums.channel import Periodic
from pepsbench.measure.sums.operators import Term
from pepsbench.measure.sums.overlap import Probe, Profile
from pepsbench.measure.sums.problem import Sum, SumProblem
from pepsbench.measure.sums.result import SumStatus
from pepsbench.measure.sums.series import SINGLE_PRECISION_ERROR, is_single
from pepsbench.measure.sums.window import Window, apply_row, passes_for
from pepsbench.network.site import Site

REFITS = 3
"""The first three fits of a window hold most of what all its sweeps leave."""

_ROUNDING_SHARE = 0.1
"""Rounding may cost this share of what the sweeps leave, even if that is above the tolerance."""
_TEST_MOMENTA = np.pi * np.arange(-4, 4) / 4
_SLOWEST_DECAY = 0.999
_DRIFT = float(np.finfo(np.float32).eps) / 4
"""The typical relative error of one column of a row in single precision."""


@dataclass(frozen=True, eq=False)
class RowBelow:
    """⟨A(x, y) B(0, 0)⟩, connected, in one row y ≥ 1."""

    profile: Profile
    decay: float
    """Of the window's norm, for each row."""
    rest: float
    """An estimate of all later rows together, at the worst momentum."""
    rounding: float
    """What single precision may have changed in this row, whatever the momentum."""
    refitted: Profile | None = None
    """`profile`, had the sweeps started from a random window."""


def window_sum(problem: SumProblem, term: Term, momenta: Array, rows: int | None = None) -> Sum:
    """To the tolerance, or else for so many `rows` in double precision."""
    origins = list(problem.environment.network.positions())
    # By translation, B below A is the upper half plane at −r.
    halves = [(term.first, term.second, [1, -1])]
    if term.first is not term.second:
        halves = [(term.first, term.second, [1]), (term.second, term.first, [-1])]
    tasks = [(origin, *half) for origin in origins for half in halves]
    values, errors = np.zeros(len(momenta), complex), np.zeros(len(momenta))
    statuses, most = [channels_status(problem, term)], 0
    for index, (origin, lower, upper, signs) in enumerate(tasks):
        found: list[RowBelow] = []
        limit = rows or (1 if statuses[0] is SumStatus.DIVERGING else problem.max_rows)
        for row in islice(rows_below(problem, lower, upper, origin, rows is None), limit):
            found.append(row)
            problem.report("rows", (index + problem.share_done(row.rest)) / len(tasks))
            if rows is None and row.rest < problem.tol:
                break
        else:
            statuses.append(SumStatus.CONVERGED if rows else SumStatus.MAX_ROWS)
        most = max(most, len(found))
        for sign in signs:
            value, error = _half_plane(problem, found, sign * momenta)
            values, errors = values + value / len(origins), errors + error / len(origins)
    values += same_row_sum(problem, term, momenta[:, 0])
    return Sum(values, SumStatus.worst(*statuses), errors, most)


def channels_status(problem: SumProblem, term: Term) -> SumStatus:
    probes = [*problem.probes(term.first), *problem.probes(term.second)]
    return problem.status(*problem.measuring, *problem.evolving, *probes)


def same_row(problem: SumProblem, term: Term, origin: Position) -> Profile:
    """⟨A(x, 0) B(0, 0)⟩, connected: the paper's s₀ and sₓ."""
    (y, x), channel = origin, problem.measuring[origin[0]]
    probe, mean = problem.probes(term.first)[y], channel.mean(term.second[y][x], x)
    on_site = channel.mean(term.product[y][x], x) - probe.means[x] * mean
    return probe.beside(channel.centred(term.second[y][x], x, mean), x, on_site)


def same_row_sum(problem: SumProblem, term: Term, kx: Array) -> Array:
    distinct, index = np.unique(kx, return_inverse=True)
    origins = problem.environment.network.positions()
    return np.mean([same_row(problem, term, at).fourier(distinct) for at in origins], 0)[index]


def rows_below(
    problem: SumProblem, lower: Grid[Site], upper: Grid[Site], origin: Position, mixed: bool = True
) -> Iterator[RowBelow]:
    """Evolve the window of the `upper` operator, without end; `mixed` allows single precision."""
    (top, x), period = origin, len(problem.measuring)
    probes: Periodic[Probe] = problem.probes(lower)
    source = problem.evolving[top].centred(upper[top][x], x, problem.probes(upper)[top].means[x])
    window, fit = _first_window(problem, source, origin)
    first_norm, decay = window.norm, _SLOWEST_DECAY
    refits, harmless = problem.refits * (problem.window > 1), problem.tol
    earlier = deque([window], period)
    # At least two rows, because one may vanish by symmetry.
    sizes = deque([math.inf] * max(period, 2), max(period, 2))
    for y in count(top + 1):
        profile = probes[y].measure(window, x)
        sizes.appendleft(float(np.abs(profile.fourier(_TEST_MOMENTA)).max()))
        size = max(size * decay**age for age, size in enumerate(sizes)) if window.norm else 0.0
        rounding = _DRIFT * problem.window * sizes[0] * is_single(window.tensors[0])
        refitted = None
        if fit and refits and window.norm:
            refitted, refits = probes[y].measure(fit(start=window.scrambled()), x), refits - 1
            left = _distance(profile, refitted, _TEST_MOMENTA).max()
            harmless = max(harmless, _ROUNDING_SHARE * left)
        yield RowBelow(profile, decay, size * decay / (1 - decay), rounding, refitted)
        if not window.norm:
            yield from (RowBelow(profile, 0, 0, 0) for _ in count())

        channel = problem.evolving[y]
        start = earlier[0] if len(earlier) == period else problem.window_chi or problem.chi
        # Each rounded column is off by the same factor in every row, and all later rows feel it.
        drift = _DRIFT * problem.window / (1 - decay) ** 2
        if mixed and max(window.norm, sizes[0]) * max(drift, SINGLE_PRECISION_ERROR) < harmless:
            channel, window = channel.single_precision, window.in_single_precision()
            start = start if isinstance(start, int) else start.in_single_precision()
        # Truncation feeds the fixed point, which would never decay, so it is taken out each row.
        passes = passes_for(window.norm, first_norm, problem.passes) if problem.window > 1 else 1
        fit = partial(apply_row, window, channel, None, profile.plain)
        window, fit = fit(passes, start), partial(fit, problem.passes)
        if len(earlier) == period:
            decay = min((window.norm / earlier[0].norm) ** (1 / period), _SLOWEST_DECAY)
        earlier.append(window)


def follows_paper(problem: SumProblem) -> bool:
    """Whether the window has the boundary's own bonds, and B's row changes one tensor only."""
    is_single_site = problem.environment.network.is_single_site
    return is_single_site and not (problem.window_chi or problem.has_exact_rank)


def _first_window(
    problem: SumProblem, source: Site, origin: Position
) -> tuple[Window, Callable[..., Window] | None]:
    """|Ψ_M(B₀)⟩, and the fit that made it from a `start`, if it took one."""
    x, channel = origin[1], problem.evolving[origin[0]]
    first = x - (problem.window - 1) // 2
    columns = range(first, first + problem.window)
    if follows_paper(problem):
        N_1 = apply_centre(channel.G_L[x], channel.above.centre(x), source, channel.G_R[x])
        return Window.embed(channel.above, columns, x, N_1), None
    uniform = Window.embed(channel.above, columns, first)
    fit = partial(apply_row, uniform, channel, {x: source}, passes=problem.passes)
    return fit(start=problem.window_chi or problem.chi), fit


def _distance(first: Profile, second: Profile, kx: Array) -> Array:
    return np.abs(first.fourier(kx) - second.fourier(kx))


def _half_plane(problem: SumProblem, rows: list[RowBelow], momenta: Array) -> tuple[Array, Array]:
    """The sum of `rows`, and its error: rounding, sweeps, and the geometric series of the rest."""
    distinct, index = np.unique(momenta[:, 0], return_inverse=True)
    period = math.lcm(len(problem.measuring), 2)
    blocks = np.zeros((3, len(momenta)), complex)  # the last period, the one before, and the rest
    drift, age = np.zeros(len(momenta), complex), 0
    for n, row in enumerate(rows, 1):
        value = row.profile.fourier(distinct)[index] * np.exp(1j * n * momenta[:, 1])
        blocks[min((len(rows) - n) // period, 2)] += value
        age += row.rounding > 0
        drift += age * _DRIFT * problem.window * value
    error = np.abs(drift) + math.hypot(*(row.rounding for row in rows))
    for row in rows:
        if row.refitted:  # every later row inherits the change
            error += _distance(row.profile, row.refitted, distinct)[index] / (1 - rows[-1].decay)
    if len(rows) < 2 * period:
        return blocks.sum(axis=0), error + rows[-1].rest
    ratio = rows[-1].decay ** period * np.sign(blocks[0] * blocks[1].conj())
    return blocks.sum(axis=0), error + np.abs(blocks[0] * ratio / (1 - ratio))
