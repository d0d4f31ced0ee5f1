"""The static structure factor (paper, Sec. V.A), on any cell."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pepsbench.arrays import Array
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.corners import CornerEnvironment
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.errors import InputError
from pepsbench.linalg.threads import use_threads
from pepsbench.measure.source import Measurable, environment_of
from pepsbench.measure.sums.channel_sum import can_bend, channel_sum
from pepsbench.measure.sums.ctmrg_sum import ctmrg_sum
from pepsbench.measure.sums.driver import SumDriver, check_options
from pepsbench.measure.sums.momenta import checked_momenta
from pepsbench.measure.sums.operators import Operator, Term, means, pair_of
from pepsbench.measure.sums.problem import Progress, Scheme, Sum, SumProblem
from pepsbench.measure.sums.refinement import applies_as_given, tightened
from pepsbench.measure.sums.response import TAILS_TIGHTER, linear_response
from pepsbench.measure.sums.result import StructureFactor, SumStatus
from pepsbench.measure.sums.window import full_passes
from pepsbench.measure.sums.window_sum import REFITS, window_sum
from pepsbench.network.hermiticity import is_hermitian

SCHEMES: dict[str, tuple[Scheme, int]] = {
    "window": (window_sum, 2),
    "ctmrg": (ctmrg_sum, 8),
    "channel": (channel_sum, 4),
    "generating": (linear_response, TAILS_TIGHTER),
}
"""Each with the number of series whose errors add up in one sum, and so share the tolerance."""
SUM_METHODS = tuple(SCHEMES)

_TIGHTER_SERIES = 30
_NEGLIGIBLE = 1e-3
"""An environment at this share of the tolerance adds little to the linear response's error."""
_LARGEST_REACTION = 300
"""Times ξ², how far a sum may move for each unit of its environment's error. If the window's sweeps
leave more than that, a tighter environment has nothing to add to the error."""
_LARGEST_REST = 10
"""The same for each unit of its series' tolerance."""
_DISAGREEMENT = 100
"""Two sums differ if they are so many times their errors apart."""
_SHARE_OF_ROWS = 3
"""The first third of the rows holds all but a percent of how the sum reacts to its environment."""

_Summed = Callable[[Scheme, SumProblem], Sum]


def structure_factor(
    source: Measurable,
    operator: Operator,
    momenta: ArrayLike,
    *,
    second: Operator | None = None,
    on_site: Operator | None = None,
    method: str = "window",
    window: int | None = None,
    window_chi: int | None = None,
    tol: float = 1e-8,
    max_rows: int = 400,
    check_critical: bool = True,
    threads: int = 1,
    progress: Progress | None = None,
) -> StructureFactor:
    """S(k) = Σᵣ exp(ik·r) ⟨Aᵣ B₀⟩ for A = `operator`, and B = `second` or else A.

    The origin is averaged over the cell. On a classical network A and B are impurity tensors, and
    `on_site` is that of their product. `momenta` is one (kx, ky) or an array `[…, 2]`. `window` is
    the size N of the window MPS, chosen from ξ by default, and `window_chi` its bond dimension;
    other methods ignore both. `check_critical` contracts again at other χ, to see whether ξ
    settles. Not converging is a result, not an exception: check `converged`.
    """
    given = checked_momenta(momenta)
    check_method(method)
    check_options(window, tol, max_rows, window_chi)
    env = environment_of(source)
    pair = pair_of(env.network, operator, second, on_site, env)
    driver, (scheme, parts) = SumDriver(source, threads, progress), SCHEMES[method]
    if check_critical:
        driver.check_criticality()
    if method == "window":
        driver.use_window(window, window_chi)

    flat, terms = given.reshape(-1, 2), pair.terms
    summed = partial(_summed, terms, flat)
    with driver.timed():
        if contraction := _contraction_for(method, driver.environment):
            driver.contract_again(contraction, tol)
        if method == "generating":  # it inverts the Schmidt values, down to the environment's error
            driver.tighten(_NEGLIGIBLE * tol)
        problem = driver.problem(tol / max(parts * sum(abs(t.factor) for t in terms), 1), max_rows)
        problem = replace(problem, passes=full_passes(tol), refits=REFITS)
        total = summed(scheme, problem)
        driver.record(total.status, total.rows)
        disconnected = _bragg_peaks(driver.environment, terms, flat)
    is_tight = method == "generating" and driver.contraction_error <= _NEGLIGIBLE * tol
    errors: Callable[[], Array] = np.asarray(total.error).copy
    if not is_tight:
        errors = _errors_of(total, driver, method, problem, summed)
    if method != "window" and problem.has_exact_rank and driver.status is SumStatus.CONVERGED:
        errors = (measured := errors()).copy
        _compare_with_window(driver, problem, summed, total.values, measured)
    values = total.values
    if pair.is_hermitian:
        values, disconnected = values.real, disconnected.real
    return StructureFactor(
        **driver.report(values),
        method=method,
        momenta=given,
        values=values.reshape(given.shape[:-1]),
        disconnected=disconnected.reshape(given.shape[:-1]),
        measure_errors=errors,
    )


def check_method(method: str) -> None:
    if method not in SCHEMES:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(SUM_METHODS)}")


def _contraction_for(method: str, env: Environment) -> str | None:
    """The method whose fixed point a scheme needs, unless `env` is one already."""
    network = env.network
    if method == "window" or isinstance(env, SymmetricEnvironment):
        return None
    if method == "generating":  # directional CTMRG only comes near a stationary MPS
        if network.rows > 1 or not is_hermitian(network):
            return "power"
        is_own = isinstance(env, BoundaryEnvironment) and env.below[0].is_conjugate_of(env.above[0])
        return None if is_own else "hybrid"
    if isinstance(env, CornerEnvironment) or (method == "channel" and can_bend(env)):
        return None
    return "ctmrg-c4v" if applies_as_given("ctmrg-c4v", network) else "ctmrg"


def _summed(terms: Sequence[Term], momenta: Array, scheme: Scheme, problem: SumProblem) -> Sum:
    values, errors = np.zeros(len(momenta), complex), np.zeros(len(momenta))
    parts = [scheme(problem, term, momenta + np.pi * term.staggered) for term in terms]
    for term, part in zip(terms, parts, strict=True):
        values += term.factor * part.values
        errors += abs(term.factor) * part.error
    status = SumStatus.worst(*(part.status for part in parts))
    return Sum(values, status, errors, max((part.rows for part in parts), default=0))


def _errors_of(
    total: Sum, driver: SumDriver, method: str, problem: SumProblem, summed: _Summed
) -> Callable[[], Array]:
    """What the scheme has measured itself, and how far a tighter run moves the sum."""
    known = total.error + np.zeros(len(total.values))
    if total.status is SumStatus.DIVERGING:
        return (known + math.inf).copy
    if method == "window":
        length = max(total.rows / -math.log(problem.tol), 1)
        reaction = _LARGEST_REACTION * length**2 * max(np.abs(total.values).max(), 1)
        if reaction * driver.contraction_error + _LARGEST_REST * problem.tol < known.max():
            return known.copy
    scheme = SCHEMES[method][0]
    if is_costly := method in ("window", "generating"):  # a window of one site reacts as they do
        rows = total.rows or driver.rows_to_tolerance(problem.tol)
        scheme = partial(window_sum, rows=2 + rows // _SHARE_OF_ROWS)
    return partial(
        _with_tighter_run,
        known,
        partial(summed, scheme),
        problem.with_one_site() if is_costly else replace(problem, progress=None),
        None if is_costly else total,
        driver.contraction,
        driver.threads,
    )


def _with_tighter_run(
    known: Array,
    summed: Callable[[SumProblem], Sum],
    problem: SumProblem,
    loose: Sum | None,
    contraction: Result | None,
    threads: int,
) -> Array:
    with use_threads(threads):
        loose = loose or summed(problem)
        tighter = environment_of(tightened(problem.environment, contraction, problem.chi, threads))
        tight = summed(replace(problem, environment=tighter, tol=problem.tol / _TIGHTER_SERIES))
    return known + np.abs(tight.values - loose.values)


def _compare_with_window(
    driver: SumDriver, problem: SumProblem, summed: _Summed, values: Array, errors: Array
) -> None:
    """Only the window has room for states that the norm's environment lacks."""
    problem = replace(problem, window=driver.default_window, progress=None, refits=0)
    with use_threads(driver.threads):
        other = summed(window_sum, problem)
    difference = np.abs(other.values - values)
    if np.any(difference > _DISAGREEMENT * (errors + other.error + problem.tol)):
        driver.record(SumStatus.NOT_CONVERGED_IN_CHI)
        driver.warn(
            f"the environment keeps fewer than half of χ={problem.chi} states, and this scheme has "
            f"no others for the operator: the window differs by {difference.max():.1e}, so use that"
        )


def _bragg_peaks(env: Environment, terms: Sequence[Term], momenta: Array) -> Array:
    """⟨A⟩ₖ·⟨B⟩₋ₖ, where k is a reciprocal vector of the cell."""
    shape, weights = (env.network.columns, env.network.rows), np.zeros(len(momenta), complex)
    for term in terms:
        a, b = means(env, (term.first, term.second))
        orders = (momenta + np.pi * term.staggered) * shape / (2 * np.pi)
        is_peak = np.abs(orders - orders.round()).max(axis=1) < 1e-9
        nx, ny = (orders[is_peak].round().astype(int) % shape).T
        weights[is_peak] += term.factor * (np.fft.ifft2(a) * np.fft.fft2(b) / b.size)[ny, nx]
    return weights
