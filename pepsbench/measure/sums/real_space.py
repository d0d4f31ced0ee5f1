"""Correlators at given positions, by window MPS. A position is (x, y): x right and y down."""

from collections.abc import Sequence
from itertools import islice
from numbers import Integral

import numpy as np

from pepsbench.arrays import Array
from pepsbench.checks import check_count
from pepsbench.environment.densities import ring_density
from pepsbench.errors import InputError, NotApplicable
from pepsbench.measure.source import Measurable, environment_of, is_hermitian_matrix
from pepsbench.measure.sums.channel import Channel
from pepsbench.measure.sums.driver import SumDriver, check_options
from pepsbench.measure.sums.operators import Operator, Term, matrix_of, means, pair_of, unit_factor
from pepsbench.measure.sums.overlap import overlap
from pepsbench.measure.sums.problem import Progress, SumProblem
from pepsbench.measure.sums.result import CorrelationMap, Correlator
from pepsbench.measure.sums.window import Window, apply_row
from pepsbench.measure.sums.window_sum import channels_status, follows_paper, rows_below, same_row
from pepsbench.network.cell import Network
from pepsbench.network.operators import rotate_sites
from pepsbench.network.site import Site

MAX_DISTANCE = 512
_TOL = 1e-10

Placed = tuple[Operator, tuple[int, int]]


def correlation_map(
    source: Measurable,
    operator: Operator,
    radius: int,
    *,
    second: Operator | None = None,
    on_site: Operator | None = None,
    window: int | None = None,
    window_chi: int | None = None,
    tol: float = _TOL,
    threads: int = 1,
    progress: Progress | None = None,
) -> CorrelationMap:
    """⟨A(x, y) B(0, 0)⟩ for |x|, |y| ≤ `radius`, with the arguments of `structure_factor`."""
    env = environment_of(source)
    check_count("radius", radius)
    _check_distance(radius)
    check_options(window, tol, radius, window_chi)
    pair = pair_of(env.network, operator, second, on_site, env)
    driver = SumDriver(source, threads, progress)
    driver.use_window(window, window_chi)
    problem, offsets = driver.problem(tol), np.arange(-radius, radius + 1)
    values, disconnected = np.zeros((2, len(offsets), len(offsets)), complex)
    with driver.timed():
        for term in pair.terms:
            factors = term.factor * (-1.0) ** (term.staggered * np.add.outer(offsets, offsets))
            values += factors * _connected_map(problem, term, radius)
            a, b = means(driver.environment, (term.first, term.second))
            for y, x in env.network.positions():
                shifted = a[np.ix_((y + offsets) % len(a), (x + offsets) % a.shape[1])]
                disconnected += factors * shifted * b[y, x] / b.size
            driver.record(channels_status(problem, term), radius)
    if pair.is_hermitian and all(term.first is term.second for term in pair.terms):
        values, disconnected = (
            np.real_if_close(v, tol=1e-6).copy() for v in (values, disconnected)
        )
    return CorrelationMap(**driver.report(values), values=values, disconnected=disconnected)


def n_point(
    source: Measurable,
    operators: Sequence[Placed],
    *,
    window: int | None = None,
    window_chi: int | None = None,
    threads: int = 1,
    progress: Progress | None = None,
) -> Correlator:
    """⟨Π operator(x, y)⟩ for a list of `(operator, (x, y))`.

    Operators on one site multiply in the order given. The window covers all their columns, and
    `window` − 1 more. (0, 0) is the first site of the cell, and on sublattice A.
    """
    env = environment_of(source)
    placed = _on_stored_tensors(env.network, operators)
    check_options(window, _TOL, 1, window_chi)
    driver = SumDriver(source, threads, progress)
    driver.use_window(window, window_chi)
    problem = driver.problem(_TOL)

    products: dict[tuple[int, int], Array] = {}
    for matrix, at in placed:
        products[at] = products[at] @ matrix if at in products else matrix
    factors = {at: unit_factor([matrix]) for at, matrix in products.items()}
    units = {at: np.real_if_close(matrix / (factors[at] or 1)) for at, matrix in products.items()}
    with driver.timed():
        each = [np.trace(ring_density(env, y, x) @ matrix) for matrix, (x, y) in placed]
        disconnected = complex(np.prod(each))
        value = _evolve(problem, units) * complex(np.prod(list(factors.values())))
    rows = int(np.ptp([y for _, y in products])) + 1
    driver.record(problem.status(*problem.measuring, *problem.evolving), rows)
    if all(is_hermitian_matrix(matrix) for matrix in (*products.values(), *(m for m, _ in placed))):
        value, disconnected = value.real, disconnected.real
    return Correlator(**driver.report(value), value=value, disconnected=disconnected)


def _connected_map(problem: SumProblem, term: Term, radius: int) -> Array:
    """Averaged over the origins. By translation, B below A is the upper half plane at −r."""
    maps, origins = [], list(problem.environment.network.positions())
    for index, origin in enumerate(origins):
        halves: list[list[Array]] = []
        for order in dict.fromkeys([(term.first, term.second), (term.second, term.first)]):
            halves.append([])
            for row in islice(rows_below(problem, *order, origin), radius):
                halves[-1].append(row.profile.values(radius))
                problem.report("rows", (index + len(halves[-1]) / radius) / len(origins))
        middle = same_row(problem, term, origin).values(radius)
        maps.append([*np.array(halves[-1])[::-1, ::-1], middle, *halves[0]])
    return np.mean(maps, axis=0)


def _evolve(problem: SumProblem, operators: dict[tuple[int, int], Array]) -> complex:
    """Apply every row but the last to the MPS above, and close with the last."""
    columns, rows = zip(*operators, strict=True)
    first, top, bottom = min(columns) - problem.window // 2, min(rows), max(rows)

    def sites(channel: Channel, y: int) -> dict[int, Site]:
        in_row = ((x, operator) for (x, at_y), operator in operators.items() if at_y == y)
        return {x: channel.sites[x].with_operator(operator) for x, operator in in_row}

    span = range(first, first + max(columns) - min(columns) + problem.window)
    windows = [Window.embed(problem.evolving[top].above, span, min(columns))]
    period, has_start = len(problem.evolving), follows_paper(problem)
    for y in range(top, bottom):
        problem.report("rows", (y - top) / (bottom - top))
        is_known = y - top >= period - has_start
        start = windows[-period] if is_known else problem.window_chi or problem.chi
        channel = problem.evolving[y]
        windows = [
            *windows[-period:],
            apply_row(windows[-1], channel, sites(channel, y), start=start),
        ]
        if not windows[-1].norm:
            return 0.0
    return overlap(windows[-1], problem.measuring[bottom], sites(problem.measuring[bottom], bottom))


def _on_stored_tensors(
    network: Network, operators: Sequence[Placed]
) -> list[tuple[Array, tuple[int, int]]]:
    if not network.is_peps:
        raise NotApplicable("N-point functions need a PEPS, but this network is classical")
    try:
        entries = [(operator, x, y) for operator, (x, y) in operators]
    except (TypeError, ValueError) as error:
        raise InputError("give a list of (operator, (x, y))") from error
    if not entries:
        raise InputError("give at least one operator")
    if not all(isinstance(n, Integral) for _, *at in entries for n in at):
        raise InputError("a position must be two whole numbers (x, y)")
    for along in list(zip(*entries, strict=True))[1:]:
        _check_distance(max(along) - min(along))
    return [
        (rotate_sites(matrix_of(o, network, (y, x)), [0] * (network.rotated * (x + y) % 2)), (x, y))
        for o, x, y in entries
    ]


def _check_distance(distance: int) -> None:
    if distance > MAX_DISTANCE:
        raise InputError(f"a distance of {distance} sites is above the limit of {MAX_DISTANCE}")
