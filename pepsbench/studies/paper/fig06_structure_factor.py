"""Figure 6: the structure factor against χ by each scheme; and each scheme's error against time."""

from collections.abc import Iterator, Mapping
from typing import Self, get_args

import pandas as pd
from matplotlib.figure import Figure
from pandas import DataFrame
from pydantic import model_validator

from pepsbench.bench.case import Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi, Section, Several
from pepsbench.plots.curves import by_state, finish, points, state_name
from pepsbench.plots.style import GREY, Look, new_figure, scheme_look, styled
from pepsbench.studies.paper.common.contractions import (
    BoundarySettings,
    boundary_case,
    check_reference,
    directional_case,
)
from pepsbench.studies.paper.common.keys import Scheme, WindowSize
from pepsbench.studies.paper.common.rule import (
    NO_FIGURE,
    Finding,
    Undecidable,
    by,
    converged,
    decide,
    evaluator,
    for_each,
    geometric_mean,
    require,
    rule,
)
from pepsbench.studies.paper.common.sums import LABELS, SumSettings, quantity, sum_case
from pepsbench.studies.paper.common.tidy import (
    COST,
    IDENTITY,
    case_table,
    labelled,
    with_reference,
)

TABLE, COSTS = "fig06_structure_factor", "fig06_costs"
PAPERS_SCHEMES = ("window", "ctmrg", "channel")
NOISE = 1e-6
"""Of a relative error."""


# ── Cases ─────────────────────────────────────────────────


class SumReference(Section):
    chi: Chi
    scheme: Scheme = "generating"


class Settings(SumSettings):
    states: Several[str]
    chi: Several[Chi]
    reference: SumReference
    window: WindowSize = 10
    schemes: Several[Scheme] = get_args(Scheme)
    cost_up_to: Chi = 50
    """The sums' cost is set against the paper's contractions at the largest χ up to this."""
    boundary: BoundarySettings = BoundarySettings()

    @model_validator(mode="after")
    def _reference_is_largest(self) -> Self:
        check_reference(self.reference.chi, self.chi)
        return self


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    reference = settings.reference
    affordable = [chi for chi in settings.chi if chi <= settings.cost_up_to]
    cost_chi = max(affordable, default=min(settings.chi))
    cold = settings.boundary.model_copy(update={"independent_up_to": cost_chi})
    for state in map(config.state, settings.states):
        limit = sum_case(state, reference.chi, reference.scheme, settings.window, settings)
        yield labelled(limit, role="reference")
        for chi in sorted(settings.chi):
            for scheme in settings.schemes:
                case = sum_case(state, chi, scheme, settings.window, settings)
                yield labelled(case, role="sweep", task=scheme)
        yield labelled(boundary_case(state, cost_chi, cold), role="cost", task="boundary")
        yield labelled(directional_case(state, cost_chi, cold), role="cost", task="directional")


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    rows = case_table(
        results, ["role", "task", *LABELS], ["window", "value", "contraction_seconds"]
    )
    sums, baselines = rows[rows["role"] != "cost"], rows[rows["role"] == "cost"]
    table = with_reference(sums.drop(columns="task"), sums[sums["role"] == "reference"], "value")
    table["relative_error"] = (table["value"] - table["reference"]) / table["reference"].abs()
    costs = pd.concat([baselines, sums[sums["chi"].isin(baselines["chi"])]], ignore_index=True)
    return {TABLE: table, COSTS: costs[[*IDENTITY, "task", *COST]]}


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    states = by_state(tables[TABLE])
    figure, panels = new_figure(len(states), height=2.2)
    for axes, state in zip(panels, states, strict=True):
        for look, rows in _schemes(state.drop(columns="reference_status")):
            points(axes, rows, "chi", "value", look)
        reference = state.iloc[0]
        if reference["reference_status"] == "converged":
            label = f"reference, χ={reference['reference_chi']}"
            axes.axhline(reference["reference"], color=GREY, ls="--", lw=0.6, label=label, zorder=1)
        finish(axes, state, state_name(state), ("χ", quantity(state)))
    return figure


@styled()
def draw_cost(tables: Mapping[str, DataFrame]) -> Figure:
    """Along each curve χ grows; the time includes the environment's."""
    states = by_state(tables[TABLE])
    figure, panels = new_figure(len(states), height=2.2)
    for axes, state in zip(panels, states, strict=True):
        axes.set(xscale="log", yscale="log")
        total = state["seconds"] + state["contraction_seconds"]
        for look, rows in _schemes(state.assign(total=total, size=state["relative_error"].abs())):
            points(axes, rows, "total", "size", look)
        chis = state.loc[state["role"] == "sweep", "chi"]
        labels = ("wall time of environment and sum (s)", f"relative error of {quantity(state)}")
        finish(axes, state, f"{state_name(state)}, χ={chis.min()} to {chis.max()}", labels)
    return figure


def _schemes(state: DataFrame) -> list[tuple[Look, DataFrame]]:
    curves = []
    for scheme, rows in state[state["role"] == "sweep"].groupby("scheme", sort=False):
        look = scheme_look(str(scheme))
        if scheme == "window":
            look = look._replace(label=f"{look.label}, N={rows['window'].iloc[0]:g}")
        curves.append((look, rows))
    return curves


# ── Claims ────────────────────────────────────────────────


@rule(6, TABLE, "Window MPS, CTMRG summation and channels converge to the same value.")
def same_limit(table: DataFrame) -> Finding:
    """For every state, each scheme's distance from the common reference falls at least 3-fold
    from the smallest χ to the largest, or to 1e-6 of the value. Not reproduced if one does not
    fall."""

    def judge(state: DataFrame) -> Finding:
        grid, note = _errors(state, PAPERS_SCHEMES)
        first, last = grid.iloc[0].abs(), grid.iloc[-1].abs()
        exact = last <= NOISE
        falls = ", ".join(f"{name} {first[name]:.1e} → {last[name]:.1e}" for name in grid)
        evidence = f"relative errors from χ={grid.index[0]} to {grid.index[-1]}: {falls}{note}"
        holds, fails = (exact | (3 * last <= first)).all(), (~exact & (last >= first)).any()
        return decide(holds, fails, evidence)

    return for_each(by(table, "state"), judge)


@rule(6, TABLE, "The window MPS is more accurate than CTMRG summation.")
def window_beats_ctmrg(table: DataFrame) -> Finding:
    """For every state, its error is smaller at every χ at which either exceeds 1e-6 of the value.
    Not reproduced if that is so at half of them or fewer."""
    return for_each(by(table, "state"), lambda state: _beats(state, "window", "ctmrg"))


@rule(6, TABLE, "CTMRG summation is more accurate than channel environments.")
def ctmrg_beats_channel(table: DataFrame) -> Finding:
    """For every state, its error is smaller at every χ at which either exceeds 1e-6 of the value.
    Not reproduced if that is so at half of them or fewer."""
    return for_each(by(table, "state"), lambda state: _beats(state, "ctmrg", "channel"))


@rule(6, TABLE, "All three schemes approach the converged value from below.")
def from_below(table: DataFrame) -> Finding:
    """No value of any state, scheme or χ exceeds the reference by more than 1e-6 of it."""

    def judge(state: DataFrame) -> Finding:
        grid, note = _errors(state, PAPERS_SCHEMES)
        above = int((grid > NOISE).sum(axis=None))
        evidence = f"{above} of {grid.size} lie above, the highest at {grid.max(axis=None):+.1e}"
        return decide(above == 0, above > 0, evidence + note)

    return for_each(by(table, "state"), judge)


@rule(6, COSTS, "Channel environments cost almost nothing on top of a boundary-MPS contraction.")
def channel_is_nearly_free(table: DataFrame) -> Finding:
    """For every state, the sum takes at most a quarter of the CPU time of optimising the boundary
    MPS from a cold start at the same χ."""
    return for_each(by(table, "state"), lambda state: _cheap(state, "channel", "boundary", 0.25))


@rule(6, COSTS, "CTMRG summation adds little to the cost of CTMRG.")
def ctmrg_sum_is_cheap(table: DataFrame) -> Finding:
    """For every state, the sum takes no more CPU time than directional CTMRG from a cold start at
    the same χ."""
    return for_each(by(table, "state"), lambda state: _cheap(state, "ctmrg", "directional", 1))


@rule(NO_FIGURE, TABLE, "Left open: the generating function is more accurate than the window MPS.")
def generating_function_ranks_first(table: DataFrame) -> Finding:
    """For every state, its error is smaller at every χ at which either exceeds 1e-6 of the value.
    Not reproduced if that is so at half of them or fewer."""
    return for_each(by(table, "state"), lambda state: _beats(state, "generating", "window"))


def _errors(state: DataFrame, schemes: tuple[str, ...]) -> tuple[DataFrame, str]:
    rows = require(state[state["role"] == "sweep"], "scheme", schemes)
    grid, note = converged(rows, "chi", "scheme", "relative_error")
    return grid[list(schemes)], note


def _beats(state: DataFrame, better: str, worse: str) -> Finding:
    grid, note = _errors(state, (better, worse))
    grid = grid.abs()[grid.abs().max(axis="columns") > NOISE]
    if grid.empty:
        raise Undecidable("both are exact to 1e-6 at every χ")
    wins = int((grid[better] < grid[worse]).sum())
    factor = geometric_mean(grid[worse].clip(lower=NOISE) / grid[better].clip(lower=NOISE))
    evidence = f"better at {wins} of {len(grid)} χ, by a mean factor of {factor:.3g}{note}"
    return decide(wins == len(grid), 2 * wins <= len(grid), evidence)


def _cheap(state: DataFrame, scheme: str, contraction: str, limit: float) -> Finding:
    rows = require(state, "task", (scheme, contraction))
    grid, _ = converged(rows, "chi", "task", "cpu_seconds", least=1)
    extra, base = grid[scheme].iloc[-1], grid[contraction].iloc[-1]
    evidence = f"{extra:.3g} s on top of {base:.3g} s at χ={grid.index[-1]}"
    return decide(extra <= limit * base, extra > limit * base, evidence)


RULES = (
    same_limit,
    window_beats_ctmrg,
    ctmrg_beats_channel,
    from_below,
    channel_is_nearly_free,
    ctmrg_sum_is_cheap,
    generating_function_ranks_first,
)

EXPERIMENT = Experiment(
    "structure_factor",
    Settings,
    cases,
    (TABLE, COSTS),
    tabulate,
    {
        "fig06_structure_factor": draw,
        "extra_summation_cost": draw_cost,
    },
    evaluator(*RULES),
)
