"""Figure 9: the multi-row error of multi-site VUMPS and of the power method at Tc."""

from collections.abc import Iterator, Mapping

from matplotlib.figure import Figure
from pandas import DataFrame, Series

from pepsbench.bench.case import Call, Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi, Iterations, Section, Seed
from pepsbench.plots.style import styled
from pepsbench.studies.paper.common.bare import raw_options
from pepsbench.studies.paper.common.ising import (
    START_STEP,
    counting_updates,
    error_panels,
    ising_cell,
)
from pepsbench.studies.paper.common.rule import (
    Evaluator,
    Finding,
    Undecidable,
    decide,
    require,
    rule,
)
from pepsbench.studies.paper.common.tidy import trace_table

TABLE = "fig09_critical"
SMALL = 1e-8


# ── Cases ─────────────────────────────────────────────────


class Settings(Section):
    chi: Chi
    iterations: Iterations = 50
    seed: Seed = 0


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    for method in ("vumps", "power"):
        yield Case(
            ising_cell(1.0),
            settings.chi,
            method,
            raw_options(method),
            tol=0,
            seed=settings.seed,
            max_iterations=START_STEP + settings.iterations,
            observe=[Call("pepsbench.studies.paper.work.row_errors:multi_row")],
            labels={"temperature": 1.0},
        )


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    return {TABLE: counting_updates(trace_table(results, ["temperature"], ["multi_row_error"]))}


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    return error_panels(tables[TABLE], ("vumps", "power"))


# ── Claims ────────────────────────────────────────────────


@rule(9, TABLE, "At Tc, multi-site VUMPS is erratic and does not converge.")
def vumps_is_erratic(table: DataFrame) -> Finding:
    """In the second half of the run, the multi-row error rises in at least a quarter of the
    steps, and its median is above both 1e-8 and the lowest error of the first half."""
    early, late = _halves(table, "vumps")
    rises, median = (late.diff().dropna() > 0), late.median()
    holds = rises.mean() >= 0.25 and median > max(SMALL, early.min())
    evidence = (
        f"it rises in {rises.sum()} of the last {len(rises)} steps, between {late.min():.1e} and "
        f"{late.max():.1e}, after a low of {early.min():.1e}"
    )
    return decide(holds, not holds, evidence)


@rule(9, TABLE, "At Tc, the error of the power method keeps falling.")
def power_keeps_falling(table: DataFrame) -> Finding:
    """In the second half of the run, the multi-row error falls in at least nine steps of ten and
    ends lower than it began, or it stays below 1e-10."""
    _, late = _halves(table, "power")
    falls = late.diff().dropna() < 0
    holds = (falls.mean() >= 0.9 and late.iloc[-1] < late.iloc[0]) or late.max() < 1e-10
    evidence = (
        f"it falls in {falls.sum()} of the last {len(falls)} steps, from {late.iloc[0]:.1e} to "
        f"{late.iloc[-1]:.1e}"
    )
    return decide(holds, not holds, evidence)


def _halves(table: DataFrame, method: str) -> tuple[Series, Series]:
    run = require(table.dropna(subset="multi_row_error"), "method", [method])
    errors = run.sort_values("iteration")["multi_row_error"]
    if len(errors) < 10:
        raise Undecidable(f"only {len(errors)} iterations, of at least 10")
    return errors.iloc[: len(errors) // 2], errors.iloc[len(errors) // 2 :]


RULES = (vumps_is_erratic, power_keeps_falling)

EXPERIMENT = Experiment(
    "critical",
    Settings,
    cases,
    (TABLE,),
    tabulate,
    {"fig09_critical": draw},
    Evaluator(RULES),
)
