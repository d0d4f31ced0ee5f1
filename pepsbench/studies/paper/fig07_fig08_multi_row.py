"""Figures 7 and 8: single-row and multi-row errors along the iterations, away from Tc."""

from collections.abc import Iterator, Mapping

from matplotlib.figure import Figure
from pandas import DataFrame

from pepsbench.bench.case import Call, Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi, Iterations, Section, Seed, Tolerance
from pepsbench.plots.style import styled
from pepsbench.studies.paper.common.bare import raw_options
from pepsbench.studies.paper.common.ising import counting_updates, error_panels, ising_cell
from pepsbench.studies.paper.common.keys import Temperature
from pepsbench.studies.paper.common.rule import (
    Evaluator,
    Finding,
    Undecidable,
    by,
    decide,
    first_below,
    for_each,
    require,
    rule,
    work_to,
)
from pepsbench.studies.paper.common.tidy import trace_table

TABLE = "fig07_multi_row"
SMALL = 1e-8
_ERRORS = "pepsbench.studies.paper.work.row_errors"


# ── Cases ─────────────────────────────────────────────────


class Settings(Section):
    chi: Chi
    temperature: Temperature = 0.95
    tol: Tolerance = 1e-10
    max_iterations: Iterations = 300
    seed: Seed = 0


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    for method in ("power", "vumps", "vumps-blocked"):
        yield Case(
            ising_cell(settings.temperature),
            settings.chi,
            method,
            raw_options(method),
            tol=settings.tol,
            seed=settings.seed,
            max_iterations=settings.max_iterations,
            observe=[Call(f"{_ERRORS}:multi_row"), Call(f"{_ERRORS}:single_row")],
            labels={"temperature": settings.temperature},
        )


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    traces = trace_table(results, ["temperature"], ["multi_row_error", "single_row_error"])
    return {TABLE: counting_updates(traces)}


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw_multi_site(tables: Mapping[str, DataFrame]) -> Figure:
    return error_panels(tables[TABLE], ("power", "vumps"))


@styled()
def draw_blocked(tables: Mapping[str, DataFrame]) -> Figure:
    return error_panels(tables[TABLE], ("vumps-blocked",))


# ── Claims ────────────────────────────────────────────────


@rule(7, TABLE, "At 0.95 Tc, the single-row error vanishes together with the multi-row error.")
def single_row_error_follows(table: DataFrame) -> Finding:
    """The power method and multi-site VUMPS converge to a multi-row error below 1e-8. Their
    single-row error then ends below 1e-7, having started above it."""
    runs = by(require(table, "method", ("power", "vumps")), "method")
    return for_each(runs, lambda run: _follows(run, "multi_row_error", "single_row_error"))


@rule(7, TABLE, "Multi-site VUMPS is far more efficient than the power method.")
def vumps_is_more_efficient(table: DataFrame) -> Finding:
    """The power method takes at least twice as many iterations to a multi-row error of 1e-8."""
    rows = require(table.dropna(subset="multi_row_error"), "method", ("power", "vumps"))
    runs = [rows[rows["method"] == method] for method in ("power", "vumps")]
    power, vumps = (first_below(run, SMALL, "iteration", "multi_row_error") for run in runs)
    power_work, vumps_work = (work_to(run, SMALL, "multi_row_error") for run in runs)
    ratio = power.over(vumps)
    evidence = (
        f"from the common start, VUMPS {vumps} iterations and {vumps_work} kernel applications, "
        f"power {power} and {power_work}"
    )
    return decide(ratio.low >= 2, ratio.high < 2, evidence)


@rule(8, TABLE, "Optimising the blocked cell makes the multi-row error vanish too.")
def multi_row_error_follows(table: DataFrame) -> Finding:
    """Blocked VUMPS converges to a single-row error below 1e-8. The multi-row error of its split
    MPS then ends below 1e-7, having started above it."""
    run = require(table, "method", ["vumps-blocked"])
    return _follows(run, "single_row_error", "multi_row_error")


def _follows(run: DataFrame, optimised: str, other: str) -> Finding:
    first, last = (run.sort_values("iteration").iloc[index] for index in (0, -1))
    evidence = (
        f"multi-row {last['multi_row_error']:.1e} and single-row {last['single_row_error']:.1e} "
        "at the end"
    )
    if not (last["status"] == "converged" and last[optimised] < SMALL):
        raise Undecidable(f"not converged: {evidence}")
    if max(first[other], last[other]) < 10 * SMALL:
        raise Undecidable(f"the start was already that close: {evidence}")
    return decide(last[other] < 10 * SMALL, last[other] >= 10 * SMALL, evidence)


RULES = (single_row_error_follows, vumps_is_more_efficient, multi_row_error_follows)

EXPERIMENT = Experiment(
    "multi_row",
    Settings,
    cases,
    (TABLE,),
    tabulate,
    {
        "fig07_multi_row": draw_multi_site,
        "fig08_blocked": draw_blocked,
    },
    Evaluator(RULES),
)
