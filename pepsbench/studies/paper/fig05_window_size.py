"""Figure 5: the structure factor against the size of the window."""

from collections.abc import Iterator, Mapping

from matplotlib.figure import Figure
from pandas import DataFrame

from pepsbench.bench.case import Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi, Several
from pepsbench.plots.curves import finish, points, state_name
from pepsbench.plots.style import new_figure, series_look, styled
from pepsbench.studies.paper.common.keys import WindowSize
from pepsbench.studies.paper.common.rule import (
    Evaluator,
    Finding,
    Undecidable,
    converged,
    decide,
    listed,
    rule,
)
from pepsbench.studies.paper.common.sums import LABELS, SumSettings, quantity, sum_case
from pepsbench.studies.paper.common.tidy import case_table

TABLE = "fig05_window_size"


# ── Cases ─────────────────────────────────────────────────


class Settings(SumSettings):
    state: str
    chi: Several[Chi]
    windows: Several[WindowSize]


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    for chi in sorted(settings.chi):
        for window in sorted(settings.windows):
            yield sum_case(config.state(settings.state), chi, "window", window, settings)


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    return {TABLE: case_table(results, [*LABELS, "window"], ["value"])}


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    table = tables[TABLE]
    figure, (axes,) = new_figure()
    for index, (chi, rows) in enumerate(table.groupby("chi")):
        points(axes, rows, "window", "value", series_look(index, f"χ={chi}"))
    finish(axes, table, state_name(table), ("window size N", quantity(table)), ncols=2)
    return figure


# ── Claims ────────────────────────────────────────────────


@rule(5, TABLE, "A smaller χ needs a larger window.")
def small_chi_needs_large_window(table: DataFrame) -> Finding:
    """The window needed is the least N from which the value stays within 0.1% of that at the
    largest N. It never grows with χ, and is larger at the smallest χ than at the largest. Not
    reproduced if it is smaller there."""
    grid, note = _values(table)
    close = (grid.div(grid.iloc[:, -1], axis="index") - 1).abs() <= 1e-3
    needed = close.iloc[:, ::-1].cummin(axis="columns").iloc[:, ::-1].idxmax(axis="columns")
    first, last = needed.iloc[0], needed.iloc[-1]
    evidence = f"N={listed(needed)} at χ={listed(needed.index)}{note}"
    return decide(needed.is_monotonic_decreasing and first > last, first < last, evidence)


@rule(5, TABLE, "At small χ, no window gives the correct value.")
def small_chi_misses_the_limit(table: DataFrame) -> Finding:
    """At the largest N, the smallest χ differs from the largest by more than 1e-6 of the value,
    and by over 10 times its own last step in N. Not reproduced if by less than either 1e-6 or
    that step."""
    grid, note = _values(table)
    small, best = grid.iloc[0], grid.iloc[-1, -1]
    gap, step = abs(small.iloc[-1] - best), abs(small.iloc[-1] - small.iloc[-2])
    evidence = (
        f"at N={grid.columns[-1]}, χ={grid.index[0]} is {gap:.1e} from χ={grid.index[-1]}, and "
        f"moved {step:.1e} from N={grid.columns[-2]}{note}"
    )
    noise = 1e-6 * abs(best)
    return decide(gap > max(10 * step, noise), gap < max(step, noise), evidence)


def _values(table: DataFrame) -> tuple[DataFrame, str]:
    if table["window"].nunique() < 3:
        raise Undecidable("needs three window sizes")
    return converged(table, "chi", "window", "value")


RULES = (small_chi_needs_large_window, small_chi_misses_the_limit)

EXPERIMENT = Experiment(
    "window_size",
    Settings,
    cases,
    (TABLE,),
    tabulate,
    {"fig05_window_size": draw},
    Evaluator(RULES),
)
