"""The paper's window gradient of the energy against the exact one at the same χ."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from matplotlib.figure import Figure
from pandas import DataFrame
from pydantic import Field

from pepsbench.bench.case import Call, Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi, Section, Several, Tolerance
from pepsbench.plots.curves import finish, points, state_name
from pepsbench.plots.style import BLACK, Look, new_figure, series_look, styled
from pepsbench.studies.paper.common.contractions import environment_case
from pepsbench.studies.paper.common.keys import WindowSize
from pepsbench.studies.paper.common.rule import (
    NO_FIGURE,
    Evaluator,
    Finding,
    converged,
    decide,
    rule,
)
from pepsbench.studies.paper.common.sums import window_cost
from pepsbench.studies.paper.common.tidy import IDENTITY, select

TABLE = "gradient_error"
_COMPARE = "pepsbench.studies.paper.work.gradient:compare"


# ── Cases ─────────────────────────────────────────────────


class Settings(Section):
    state: str
    j2: float
    """Of the Hamiltonian. At the J2 for which the state is optimal, the gradient vanishes."""
    chi: Several[Chi]
    windows: Several[Annotated[WindowSize, Field(ge=2)]]
    tol: Tolerance = 1e-7


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    state = config.state(settings.state)
    work = Call(_COMPARE, j2=settings.j2, windows=sorted(settings.windows))
    for chi in sorted(settings.chi):
        start, labels = environment_case(state, chi), {"hamiltonian_j2": settings.j2}
        cost = window_cost(state, chi, 2 * sum(settings.windows))  # A site costs twice a sum's.
        yield Case(state, chi, tol=settings.tol, start=start, work=work, cost=cost, labels=labels)


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    runs = select(results.cases(), [*IDENTITY, "hamiltonian_j2"])
    numbers = ["window", "exact_norm", "relative_error", "seconds", "cpu_seconds"]
    records = select(results.records(), ["case", "gradient", "status"], numbers)
    records = records.astype(dict.fromkeys(["case", "gradient", "status"], "str"))
    table = runs.merge(records, on="case", how="left", suffixes=("", "_of_record"))
    table["status"] = table.pop("status_of_record").fillna(table["status"])
    return {TABLE: table}


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    table = tables[TABLE]
    figure, (errors, costs) = new_figure(2, height=2.2)
    for axes in (errors, costs):
        axes.set_yscale("log")
    for index, (window, rows) in enumerate(table.groupby("window")):
        look = series_look(index, f"window, N={window:g}")
        points(errors, rows, "chi", "relative_error", look)
        points(costs, rows, "chi", "seconds", look)
    points(costs, table[table["gradient"] == "exact"], "chi", "seconds", Look("exact", BLACK, "*"))
    title = f"{state_name(table)}, H at J₂={table['hamiltonian_j2'].iloc[0]:g}"
    finish(errors, table, title, ("χ", "|g − g(exact)| / |g(exact)|"))
    finish(costs, table, "Cost on top of the contraction", ("χ", "wall time (s)"))
    return figure


# ── Claims ────────────────────────────────────────────────


@rule(NO_FIGURE, TABLE, "The summed energy gradient matches the exact one only as χ grows.")
def window_gradient_converges(table: DataFrame) -> Finding:
    """With the largest window, its relative error exceeds 1e-6 at the smallest χ. At the largest
    χ it is at least 3 times smaller, and 1.5 times smaller than at the middle one, so it has not
    levelled off. Not reproduced if it starts below 1e-6 or does not fall."""
    widest = table[table["window"] == table["window"].max()]
    grid, note = converged(widest, "chi", None, "relative_error")
    errors = grid["relative_error"].iloc[sorted({0, (len(grid) - 1) // 2, len(grid) - 1})]
    first, middle, last = errors.iloc[[0, -2, -1]]
    falls = ", ".join(f"{error:.1e} at χ={chi}" for chi, error in errors.items())
    evidence = f"{falls}, with N={widest['window'].max():g}{note}"
    holds = first > 1e-6 and 3 * last <= first and 1.5 * last <= max(middle, 1e-6)
    return decide(holds, first <= 1e-6 or last >= first, evidence)


RULES = (window_gradient_converges,)

EXPERIMENT = Experiment(
    "gradient",
    Settings,
    cases,
    (TABLE,),
    tabulate,
    {"extra_gradient": draw},
    Evaluator(RULES),
)
