"""Figure 3: the error of the energy against the gradient, while a boundary MPS is optimised."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Self

from matplotlib.figure import Figure
from pandas import DataFrame
from pydantic import Field, model_validator

from pepsbench.bench.case import Call, Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi, Iterations, Method, Section, Seed, Several, Tolerance
from pepsbench.plots.curves import finish, points, state_name
from pepsbench.plots.style import GREY, new_figure, series_look, styled
from pepsbench.studies.paper.common.bare import raw_options
from pepsbench.studies.paper.common.contractions import check_reference, reference_case
from pepsbench.studies.paper.common.energies import NO_ENERGY, with_energy
from pepsbench.studies.paper.common.keys import Reference
from pepsbench.studies.paper.common.rule import (
    Evaluator,
    Finding,
    Undecidable,
    by,
    decide,
    for_each,
    rule,
)
from pepsbench.studies.paper.common.tidy import case_table, labelled, trace_table, with_reference

TABLE = "fig03_energy_error"
LOOSE_GRADIENT = 1e-4
"""Far above any tolerance in use. Nearer to those, the claim would hold whatever happened."""
_TRACE = "pepsbench.studies.paper.work.energy:trace_energy"


# ── Cases ─────────────────────────────────────────────────


class Settings(Section):
    state: str
    chi: Several[Chi]
    reference: Reference
    method: Method = "direct"
    tol: Tolerance = 1e-10
    max_iterations: Iterations = 1000
    seed: Seed = 0
    points_per_decade: int = Field(4, ge=1, le=100)

    @model_validator(mode="after")
    def _reference_is_largest(self) -> Self:
        check_reference(self.reference.chi, self.chi)
        return self


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    state = config.state(settings.state)
    yield labelled(with_energy(reference_case(state, settings.reference)), role="reference")
    for chi in sorted(settings.chi):
        case = Case(
            state,
            chi,
            settings.method,
            raw_options(settings.method),
            tol=settings.tol,
            seed=settings.seed,
            max_iterations=settings.max_iterations,
            labels={"role": "sweep"},
        )
        trace = Call(_TRACE, j2=state.j2, points_per_decade=settings.points_per_decade)
        yield case if state.j2 is None else replace(case, work=trace)


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    ends = case_table(results, ["role"], ["energy"])
    table = trace_table(results.where(role="sweep"), [], ["energy"])
    table = with_reference(table, ends[ends["role"] == "reference"], "energy")
    final = table["case"].map(ends.set_index("case")["energy"])
    table["energy_error"] = (table["energy"] - final).abs()
    table["finite_chi_error"] = (final - table["reference"]).abs()
    return {TABLE: table}


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    table = tables[TABLE]
    figure, (axes,) = new_figure()
    axes.set(xscale="log", yscale="log")
    for index, (chi, run) in enumerate(table.groupby("chi")):
        look = series_look(index, f"χ={chi}")
        before_the_end = run[run["iteration"] < run["iteration"].max()]
        points(axes, before_the_end, "error", "energy_error", look, lw=0.6, markersize=2.5)
        if (level := run["finite_chi_error"].iloc[0]) > 0:
            axes.axhline(level, color=look.color, ls=":", lw=0.8)
    if (table["finite_chi_error"] > 0).any():
        axes.plot([], [], color=GREY, ls=":", lw=0.8, label="error of the finite χ")
    labels = ("gradient norm", "|e − e(optimal MPS)|")
    finish(axes, table, state_name(table), labels, empty=NO_ENERGY, loc="lower right")
    return figure


# ── Claims ────────────────────────────────────────────────


@rule(3, TABLE, "The energy is accurate long before the gradient is very small.")
def energy_is_accurate_early(table: DataFrame) -> Finding:
    """At every χ, all measured iterates with a gradient below 1e-4 have an energy error under a
    tenth of the error that the finite χ causes, which is taken as at least 1e-8."""

    def judge(run: DataFrame) -> Finding:
        last = run.iloc[-1]
        if not last["status"] == last["reference_status"] == "converged":
            raise Undecidable("the optimisation or its reference did not converge")
        points = run[run["iteration"] < run["iteration"].max()].dropna(subset="energy_error")
        loose = points[points["error"] < LOOSE_GRADIENT]
        if loose.empty:
            raise Undecidable("no energy was measured between a gradient of 1e-4 and the end")
        worst, finite_chi = loose["energy_error"].max(), max(last["finite_chi_error"], 1e-8)
        evidence = f"at most {worst:.1e}, against {finite_chi:.1e} from the finite χ"
        return decide(worst < finite_chi / 10, worst >= finite_chi / 10, evidence)

    return for_each(by(table, "chi", "χ={}"), judge)


RULES = (energy_is_accurate_early,)

EXPERIMENT = Experiment(
    "energy_error",
    Settings,
    cases,
    (TABLE,),
    tabulate,
    {"fig03_energy_error": draw},
    Evaluator(RULES),
)
