"""Figure 4: the energy against χ, by boundary MPS and by CTMRG.

A boundary MPS that started from CTMRG never counts as a test of CTMRG.
"""

from collections.abc import Iterator, Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame

from pepsbench.bench.case import Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi
from pepsbench.methods.registry import refusal
from pepsbench.plots.curves import by_state, finish, points, state_name
from pepsbench.plots.style import BLUE, GREY, Look, method_look, new_figure, styled
from pepsbench.studies.paper.common.contractions import (
    ChiScan,
    boundary_case,
    directional_case,
    environment_case,
    reference_case,
)
from pepsbench.studies.paper.common.energies import NO_ENERGY, slower_when_frustrated, with_energy
from pepsbench.studies.paper.common.rule import (
    Finding,
    Undecidable,
    at_coupling,
    by,
    converged,
    decide,
    evaluator,
    for_each,
    listed,
    require,
    rule,
)
from pepsbench.studies.paper.common.tidy import case_table, labelled, with_reference

TABLE = "fig04_energy"
NOISE = 1e-7
"""Of a relative error: what a contraction to the usual tolerance leaves in the energy."""
_CURVES = {
    "directional": (method_look("ctmrg"), 5.0),
    "boundary": (Look("boundary MPS", BLUE, "o"), 3.8),
    "symmetric": (method_look("ctmrg-c4v")._replace(label="symmetric CTMRG"), 2.0),
}
"""With marker sizes that keep coinciding points visible."""


# ── Cases ─────────────────────────────────────────────────


class Settings(ChiScan):
    directional_up_to: Chi = 100


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    for state in map(config.state, settings.states):
        is_symmetric = refusal("ctmrg-c4v", state.load()) is None
        curves = [("reference", reference_case(state, settings.reference))]
        for chi in sorted(settings.chi):
            curves.append(("boundary", boundary_case(state, chi, settings.boundary)))
            if chi <= settings.directional_up_to:
                curves.append(("directional", directional_case(state, chi, settings.boundary)))
            if is_symmetric:
                curves.append(("symmetric", environment_case(state, chi)))
        for curve, case in curves:
            yield labelled(with_energy(case), curve=curve, seeded=case.start is not None)


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    table = case_table(results, ["method_used", "curve", "seeded"], ["log_lambda", "energy"])
    table = with_reference(table, table[table["curve"] == "reference"], "energy")
    table["relative_error"] = (table["energy"] - table["reference"]) / table["reference"].abs()
    return {TABLE: table}


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    """A panel for each state, then the relative error of the last."""
    states = by_state(tables[TABLE])
    figure, (*panels, last) = new_figure(len(states) + 1, height=2.0)
    for axes, state in zip(panels, states, strict=True):
        _curves(axes, state.drop(columns="reference_status"), "energy")
        reference = state.iloc[0]
        if reference["reference_status"] == "converged" and axes.lines:
            label = f"χ={reference['reference_chi']}"
            axes.axhline(reference["reference"], color=GREY, ls="--", lw=0.6, label=label, zorder=1)
        finish(axes, state, state_name(state), ("χ", "energy per site"), empty=NO_ENERGY)
    state = states[-1]
    last.set_yscale("log")
    _curves(last, state.assign(size=state["relative_error"].abs()), "size")
    labels = ("χ", f"|e / e({state['reference_chi'].iloc[0]}) − 1|")
    finish(last, state, state_name(state), labels, empty=NO_ENERGY)
    return figure


def _curves(axes: Axes, state: DataFrame, y: str) -> None:
    for curve, (look, size) in _CURVES.items():
        points(axes, state[state["curve"] == curve], "chi", y, look, markersize=size, lw=size / 5)


# ── Claims ────────────────────────────────────────────────


@rule(4, TABLE, "At J2=0, boundary MPS and CTMRG yield the same energies.")
def same_without_frustration(table: DataFrame) -> Finding:
    """At every χ, the independently optimised boundary MPS and directional CTMRG differ by less
    than a tenth of the larger of their errors, or by less than 1e-7 of the energy."""
    return for_each(at_coupling(table, 0), lambda state: _agree(state, "boundary", "directional"))


@rule(4, TABLE, "Directional and symmetric CTMRG give the same energies.")
def ctmrg_variants_agree(table: DataFrame) -> Finding:
    """For every state and χ, they differ by less than a tenth of the larger of their errors, or
    by less than 1e-7 of the energy."""
    return for_each(by(table, "state"), lambda state: _agree(state, "symmetric", "directional"))


@rule(4, TABLE, "At J2=0.5 and small χ, the boundary MPS is slightly more precise than CTMRG.")
def boundary_is_better_at_small_chi(table: DataFrame) -> Finding:
    """Over the lower half of the χ, the independently optimised boundary MPS has the smaller
    error, by more than 1e-7 of the energy, at two thirds or more. Not reproduced at one third or
    less."""

    def judge(state: DataFrame) -> Finding:
        grid, note = _errors(state, "boundary", "directional")
        small = grid.abs().iloc[: max(2, (len(grid) + 1) // 2)]
        if small.max(axis=None) < NOISE:
            raise Undecidable("both are exact to 1e-7 at the smallest χ")
        wins = int((small["boundary"] < small["directional"] - NOISE).sum())
        ratios = ", ".join(f"{ratio:.2f}" for ratio in small["boundary"] / small["directional"])
        evidence = f"its error is {ratios} times CTMRG's at χ={listed(small.index)}{note}"
        return decide(3 * wins >= 2 * len(small), 3 * wins <= len(small), evidence)

    return for_each(at_coupling(table, 0.5), judge)


@rule(4, TABLE, "At J2=0.5, both converge to the same energy as χ grows.")
def same_limit(table: DataFrame) -> Finding:
    """At the largest independent χ, their difference is under a third of its peak, or under 1e-7
    of the energy. Not reproduced if it peaks there."""

    def judge(state: DataFrame) -> Finding:
        grid, note = _errors(state, "boundary", "directional")
        gap = (grid["boundary"] - grid["directional"]).abs()
        last, peak = gap.iloc[-1], gap.max()
        evidence = (
            f"the relative difference is {peak:.1e} at χ={gap.idxmax()} and {last:.1e} at "
            f"χ={gap.index[-1]}{note}"
        )
        return decide(last < max(peak / 3, NOISE), last == peak, evidence)

    return for_each(at_coupling(table, 0.5), judge)


@rule(4, TABLE, "The energy converges a lot slower with χ at J2=0.5.")
def slower_with_frustration(table: DataFrame) -> Finding:
    """Over the upper half of the χ at which either lies above 1e-7, the boundary MPS's relative
    error is on geometric average at least 2 times larger at J2=0.5. Not reproduced if it is no
    larger."""
    boundary = require(table, "curve", ["boundary"])
    sizes = boundary.assign(size=boundary["relative_error"].abs())
    return slower_when_frustrated(sizes, "size", NOISE)


def _errors(state: DataFrame, *curves: str) -> tuple[DataFrame, str]:
    """Signed relative errors, at the χ that both curves reached on their own."""
    rows = require(state[~state["seeded"]], "curve", curves)
    common = rows.groupby("chi")["curve"].transform("nunique") == len(curves)
    return converged(rows[common], "chi", "curve", "relative_error")


def _agree(state: DataFrame, first: str, second: str) -> Finding:
    grid, note = _errors(state, first, second)
    gap = (grid[first] - grid[second]).abs()
    excess = gap / (grid.abs().max(axis="columns") / 10).clip(lower=NOISE)
    chi, apart = excess.idxmax(), excess.index[excess >= 1]
    log_lambda = state[state["chi"] == chi].set_index("curve")["log_lambda"]
    evidence = (
        f"they agree at {len(grid) - len(apart)} of {len(grid)} χ, worst at χ={chi}: a relative "
        f"difference of {gap[chi]:.1e} beside an error of {grid.loc[chi].abs().max():.1e}, "
        f"with ln λ({first}) − ln λ({second}) = {log_lambda[first] - log_lambda[second]:+.1e}{note}"
    )
    return decide(apart.empty, not apart.empty, evidence)


RULES = (
    same_without_frustration,
    boundary_is_better_at_small_chi,
    same_limit,
    ctmrg_variants_agree,
    slower_with_frustration,
)

EXPERIMENT = Experiment(
    "energy",
    Settings,
    cases,
    (TABLE,),
    tabulate,
    {"fig04_energy": draw},
    evaluator(*RULES),
)
