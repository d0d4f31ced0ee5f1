"""Figure 6: the structure factor against χ by each scheme; and each scheme's error against time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Self, get_args

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pandas import DataFrame, Series
from pydantic import model_validator

from pepsbench.bench.case import Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results, is_converged
from pepsbench.bench.settings import Chi, Section, Several
from pepsbench.measure.extrapolation import extrapolate
from pepsbench.plots.curves import by_state, finish, points, state_name
from pepsbench.plots.style import GREY, Look, new_figure, scheme_look, styled
from pepsbench.studies.paper.common.contractions import (
    BoundarySettings,
    boundary_case,
    check_reference,
    directional_case,
    environment_case,
)
from pepsbench.studies.paper.common.keys import Scheme, WindowSize
from pepsbench.studies.paper.common.legend import with_shared_legend
from pepsbench.studies.paper.common.rule import (
    NO_FIGURE,
    Evaluator,
    Finding,
    Undecidable,
    by,
    converged,
    decide,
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
SAME_LIMIT = 0.04
"""Limits this close count as one. It is about what the best scheme still lacks at χ=100."""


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
            if reference.scheme not in settings.schemes:  # Its trend gives the reference's error.
                case = sum_case(state, chi, reference.scheme, settings.window, settings)
                yield labelled(case, role="trend")
        contractions = {
            "environment": environment_case(state, cost_chi),
            "boundary": boundary_case(state, cost_chi, cold),
            "directional": directional_case(state, cost_chi, cold),
        }
        for task, case in contractions.items():
            yield labelled(replace(case, timed=True), role="cost", task=task)


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    rows = case_table(
        results, ["role", "task", *LABELS], ["window", "value", "contraction_seconds"]
    )
    sums, baselines = rows[rows["role"] != "cost"], rows[rows["role"] == "cost"]
    table = with_reference(sums.drop(columns="task"), sums[sums["role"] == "reference"], "value")
    table["relative_error"] = (table["value"] - table["reference"]) / table["reference"].abs()
    timed = sums[(sums["role"] == "sweep") & sums["chi"].isin(baselines["chi"])]
    costs = pd.concat([baselines, timed], ignore_index=True)
    return {TABLE: with_reference_error(table), COSTS: costs[[*IDENTITY, "task", *COST]]}


def with_reference_error(table: DataFrame) -> DataFrame:
    """Relative, from the trend of the reference's own scheme. Tables of release 0.1 lack it."""
    if "reference_error" in table:
        return table
    errors = {name: _reference_error(state) for name, state in by(table, "state")}
    return table.assign(reference_error=table["state"].map(errors).astype(float))


def _reference_error(state: DataFrame) -> float:
    reference = state[state["role"] == "reference"].iloc[0]
    own = state[(state["scheme"] == reference["scheme"]) & is_converged(state)]
    if own.empty or not reference["value"]:
        return math.inf
    limit = extrapolate(own["chi"], own["value"], noise=own["error"].max())
    reach = max(limit.high - reference["value"], reference["value"] - limit.low)
    return float(reach / abs(reference["value"]))


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    states = by_state(with_reference_error(tables[TABLE]))
    figure, panels = new_figure(len(states), height=2.2)
    for axes, state in zip(panels, states, strict=True):
        for look, rows in _schemes(state.drop(columns="reference_status")):
            points(axes, rows, "chi", "value", look)
        reference = state.iloc[0]
        if reference["reference_status"] == "converged":
            value, error = reference["reference"], reference["reference_error"]
            bar = f"±{100 * error:.2g}%" if math.isfinite(error) else "error unknown"
            label = f"reference, χ={reference['reference_chi']}, {bar}"
            axes.axhline(value, color=GREY, ls="--", lw=0.6, label=label, zorder=1)
            if math.isfinite(error):
                axes.axhspan(value * (1 - error), value * (1 + error), color="0.85", lw=0, zorder=0)
        finish(axes, state, state_name(state), ("χ", quantity(state)))
    return figure


@styled()
def draw_cost(tables: Mapping[str, DataFrame]) -> Figure:
    """Along each curve χ grows; the time includes the environment's."""
    states = by_state(with_reference_error(tables[TABLE]))
    figure, panels = new_figure(len(states), height=2.2)
    for axes, state in zip(panels, states, strict=True):
        axes.set(xscale="log", yscale="log")
        total = state["seconds"] + state["contraction_seconds"]
        for look, rows in _schemes(state.assign(total=total, size=state["relative_error"].abs())):
            points(axes, rows, "total", "size", look)
        if axes.lines and math.isfinite(error := state["reference_error"].iloc[0]) and error > 0:
            axes.axhline(error, color=GREY, ls=":", lw=0.8, label="error of the reference")
        chis = state.loc[state["role"] == "sweep", "chi"]
        labels = ("wall time of environment and sum (s)", f"relative error of {quantity(state)}")
        finish(
            axes,
            state,
            f"{state_name(state)}, χ={chis.min()} to {chis.max()}",
            labels,
            legend=False,
        )
    return with_shared_legend(figure)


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
    """Each scheme's limit is taken from a straight line in 1/χ through the three largest χ. For
    every state, all three lie within 4% of the reference, its error included. Not reproduced if one
    misses it by more than that, and by more than the line added to the last value. An error that
    falls more slowly than χ^−0.6 can look like such a miss."""

    def judge(state: DataFrame) -> Finding:
        grid, bar, note = _errors(state, PAPERS_SCHEMES, least=3)
        last = grid.iloc[-1]
        limits = Series(np.polyfit(1 / grid.index[-3:], grid.iloc[-3:], 1)[1], grid.columns)
        trends = ", ".join(f"{name} {last[name]:+.1%} → {limits[name]:+.1%}" for name in grid)
        holds = (limits.abs() + bar <= SAME_LIMIT).all()
        fails = (limits.abs() - bar > (limits - last).abs().clip(lower=SAME_LIMIT)).any()
        return decide(holds, fails, f"from χ={grid.index[-1]} to ∞: {trends}{note}")

    return for_each(by(table, "state"), judge)


@rule(6, TABLE, "The window MPS is more accurate than CTMRG summation.")
def window_beats_ctmrg(table: DataFrame) -> Finding:
    """For every state and every χ at which either is inexact, its error is the smaller, wherever in
    its bar the reference lies. Not reproduced if it is surely no smaller at half of them."""
    return for_each(by(table, "state"), lambda state: _beats(state, "window", "ctmrg"))


@rule(6, TABLE, "CTMRG summation is more accurate than channel environments.")
def ctmrg_beats_channel(table: DataFrame) -> Finding:
    """For every state and every χ at which either is inexact, its error is the smaller, wherever in
    its bar the reference lies. Not reproduced if it is surely no smaller at half of them."""
    return for_each(by(table, "state"), lambda state: _beats(state, "ctmrg", "channel"))


@rule(6, TABLE, "All three schemes approach the converged value from below.")
def from_below(table: DataFrame) -> Finding:
    """Every value of every state, scheme and χ lies below the reference's bar, or within 1e-6 of
    that reference. Not reproduced if one lies above the bar."""

    def judge(state: DataFrame) -> Finding:
        grid, bar, note = _errors(state, PAPERS_SCHEMES)
        above = int((grid > bar + NOISE).sum(axis=None))
        evidence = f"{above} of {grid.size} lie above, the highest at {grid.max(axis=None):+.1e}"
        holds = bool(((grid < -bar) | (grid.abs() <= NOISE)).all(axis=None))
        return decide(holds, above > 0, evidence + note)

    return for_each(by(table, "state"), judge)


@rule(6, COSTS, "Channel environments cost almost nothing on top of a boundary-MPS contraction.")
def channel_is_nearly_free(table: DataFrame) -> Finding:
    """For every state, the sum takes at most a quarter of the kernel applications of optimising the
    boundary MPS from a cold start at the same χ. Not reproduced above a half."""
    return for_each(by(table, "state"), lambda state: _cheap(state, "channel", "boundary", 0.25))


@rule(6, COSTS, "CTMRG summation adds little to the cost of CTMRG.")
def ctmrg_sum_is_cheap(table: DataFrame) -> Finding:
    """For every state, the sum takes at most half the kernel applications of the CTMRG run on whose
    environment it sums. Not reproduced if it takes more than that run."""
    return for_each(by(table, "state"), lambda state: _cheap(state, "ctmrg", "environment", 0.5))


@rule(NO_FIGURE, TABLE, "Left open: the generating function is more accurate than the window MPS.")
def generating_function_ranks_first(table: DataFrame) -> Finding:
    """For every state and every χ at which either is inexact, its error is the smaller, wherever in
    its bar the reference lies. Not reproduced if it is surely no smaller at half of them."""
    return for_each(by(table, "state"), lambda state: _beats(state, "generating", "window"))


def _errors(
    state: DataFrame, schemes: tuple[str, ...], least: int = 2
) -> tuple[DataFrame, float, str]:
    """Signed relative errors, the reference's own, and a note."""
    rows = require(with_reference_error(state).query("role == 'sweep'"), "scheme", schemes)
    grid, note = converged(rows, "chi", "scheme", "relative_error", least=least)
    if not math.isfinite(bar := rows["reference_error"].iloc[0]):
        raise Undecidable("the reference has no error bar: its scheme does not settle with χ yet")
    return grid[list(schemes)], bar, f", with a reference good to {bar:.1e}{note}"


def _beats(state: DataFrame, better: str, worse: str) -> Finding:
    grid, bar, note = _errors(state, (better, worse))
    grid = grid[grid.abs().max(axis="columns") > NOISE]
    if grid.empty:
        raise Undecidable("both are exact to 1e-6 at every χ")
    low, high = ((grid[worse] - at).abs() - (grid[better] - at).abs() for at in (-bar, bar))
    wins, losses = ((low > 0) & (high > 0)).sum(), ((low <= 0) & (high <= 0)).sum()
    sizes = grid.abs().clip(lower=max(bar, NOISE))
    factor = geometric_mean(sizes[worse] / sizes[better])
    evidence = (
        f"better at {wins} and worse at {losses} of {len(grid)} χ, by a mean factor of "
        f"{factor:.3g}{note}"
    )
    return decide(wins == len(grid), 2 * losses >= len(grid), evidence)


def _cheap(state: DataFrame, scheme: str, contraction: str, limit: float) -> Finding:
    rows = require(state, "task", (scheme, contraction))
    work, time = (
        converged(rows, "chi", "task", clock, least=1)[0].iloc[-1]
        for clock in ("kernel_applications", "cpu_seconds")
    )
    evidence = (
        f"{work[scheme]:g} on top of {work[contraction]:g} at χ={work.name}, or "
        f"{time[scheme]:.3g} on top of {time[contraction]:.3g} CPU seconds"
    )
    share = work[scheme] / work[contraction]
    return decide(share <= limit, share > 2 * limit, evidence)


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
    Evaluator(RULES),
)
