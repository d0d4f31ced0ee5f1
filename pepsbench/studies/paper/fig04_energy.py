"""Figure 4: the energy against χ, by boundary MPS and by CTMRG.

A boundary MPS that started from CTMRG never counts as a test of CTMRG.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame
from pydantic import Field

from pepsbench.bench.case import Call, Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi
from pepsbench.bench.state import State
from pepsbench.measure.two_row_channel import HELD_VECTORS
from pepsbench.methods.cost import Cost
from pepsbench.methods.registry import refusal
from pepsbench.plots.curves import by_state, finish, points, state_name
from pepsbench.plots.style import BLUE, GREEN, GREY, Look, method_look, new_figure, styled
from pepsbench.studies.paper.common.contractions import (
    ChiScan,
    boundary_case,
    directional_case,
    environment_case,
    in_contractions,
    reference_case,
)
from pepsbench.studies.paper.common.energies import NO_ENERGY, slower_when_frustrated, with_energy
from pepsbench.studies.paper.common.legend import with_shared_legend
from pepsbench.studies.paper.common.rule import (
    Evaluator,
    Finding,
    Undecidable,
    at_coupling,
    by,
    converged,
    decide,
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
    "two_row": (Look("MPS, two-row channel", GREEN, "D"), 3.0),
}
"""With marker sizes that keep coinciding points visible."""
_TWO_ROW_ENERGY = "pepsbench.studies.paper.work.energy:final_two_row_energy"


# ── Cases ─────────────────────────────────────────────────


class Settings(ChiScan):
    directional_up_to: Chi = 100
    two_row_up_to: int = Field(50, ge=0)
    """Its channel takes D² times the time and memory of one row's."""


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
            if curve == "boundary" and state.j2 and case.chi <= settings.two_row_up_to:
                yield labelled(_on_two_rows(case, state), curve="two_row")


def _on_two_rows(case: Case, state: State) -> Case:
    """The same boundary MPS, with the plaquette closed by the exact two-row fixed points."""
    energy = Call(_TWO_ROW_ENERGY, j2=state.j2, tol=case.tol)
    network = state.load()
    leg = max(network.site(0, 0).dims)
    memory = HELD_VECTORS * (case.chi * leg) ** 2 * network.dtype.itemsize
    cost = Cost(in_contractions(state, case.chi, 2 * leg, 1).seconds, memory)
    return replace(case, measure=[energy], measure_costs={energy: cost})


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
        finish(
            axes, state, state_name(state), ("χ", "energy per site"), empty=NO_ENERGY, legend=False
        )
    state = states[-1]
    last.set_yscale("log")
    _curves(last, state.assign(size=state["relative_error"].abs()), "size")
    labels = ("χ", f"|e / e({state['reference_chi'].iloc[0]}) − 1|")
    finish(last, state, state_name(state), labels, empty=NO_ENERGY, legend=False)
    return with_shared_legend(figure)


def _curves(axes: Axes, state: DataFrame, y: str) -> None:
    for curve, (look, size) in _CURVES.items():
        points(axes, state[state["curve"] == curve], "chi", y, look, markersize=size, lw=size / 5)


# ── Claims ────────────────────────────────────────────────


@rule(4, TABLE, "At J2=0, boundary MPS and CTMRG yield the same energies.")
def same_without_frustration(table: DataFrame) -> Finding:
    """At every χ, the independently optimised boundary MPS and CTMRG differ by less than a tenth of
    the larger of their errors, or by less than 1e-7 of the energy. CTMRG is directional as far as
    that was run, and symmetric beyond."""
    states = at_coupling(_with_ctmrg(table), 0)
    return for_each(states, lambda state: _agree(state, "boundary", "CTMRG"))


@rule(4, TABLE, "Directional and symmetric CTMRG give the same energies.")
def ctmrg_variants_agree(table: DataFrame) -> Finding:
    """For every state and χ, they differ by less than a tenth of the larger of their errors, or
    by less than 1e-7 of the energy."""
    return for_each(by(table, "state"), lambda state: _agree(state, "symmetric", "directional"))


@rule(4, TABLE, "At J2=0.5 and small χ, the boundary MPS is slightly more precise than CTMRG.")
def boundary_is_better_at_small_chi(table: DataFrame) -> Finding:
    """Over the lower half of the χ, the independently optimised boundary MPS has the smaller
    error, by more than 1e-7 of the energy, at two thirds or more. Not reproduced at one third or
    less. Its plaquette takes the paper's two steps."""
    return for_each(at_coupling(table, 0.5), lambda state: _more_precise(state, "boundary"))


@rule(4, TABLE, "Left open: closed by the exact two-row channel, it is more precise than CTMRG.")
def two_rows_are_better_at_small_chi(table: DataFrame) -> Finding:
    """The rule above, with the plaquette between the exact fixed points of the two-row channel, at
    those χ of the lower half at which they were computed."""
    return for_each(at_coupling(table, 0.5), lambda state: _more_precise(state, "two_row"))


@rule(4, TABLE, "At J2=0.5, both converge to the same energy as χ grows.")
def same_limit(table: DataFrame) -> Finding:
    """At the largest independent χ, their difference is under 1e-7 of the energy, or under both a
    third of its peak and the error that CTMRG still has. Not reproduced if it peaks there, or if it
    exceeds that error and has not fallen by a third since the middle χ."""

    def judge(state: DataFrame) -> Finding:
        grid, note = _errors(state, "boundary", "CTMRG")
        gap, left = (grid["boundary"] - grid["CTMRG"]).abs(), abs(grid["CTMRG"].iloc[-1])
        middle, last, peak = gap.iloc[(len(gap) - 1) // 2], gap.iloc[-1], gap.max()
        evidence = (
            f"the relative difference peaks at {peak:.1e} for χ={gap.idxmax()}, and is {last:.1e} "
            f"at χ={gap.index[-1]}, beside an error of {left:.1e}{note}"
        )
        holds = last < max(NOISE, min(peak / 3, left))
        return decide(holds, last == peak or last > max(left, 2 * middle / 3), evidence)

    return for_each(at_coupling(_with_ctmrg(table), 0.5), judge)


@rule(4, TABLE, "The energy converges a lot slower with χ at J2=0.5.")
def slower_with_frustration(table: DataFrame) -> Finding:
    """Over the upper half of the χ at which either lies above 1e-7, the boundary MPS's relative
    error is on geometric average at least 2 times larger at J2=0.5. Not reproduced if it is no
    larger."""
    boundary = require(table, "curve", ["boundary"])
    sizes = boundary.assign(size=boundary["relative_error"].abs())
    return slower_when_frustrated(sizes, "size", NOISE)


def _with_ctmrg(table: DataFrame) -> DataFrame:
    """One curve, `CTMRG`, in place of two: directional where there is such a row."""
    is_ctmrg = table["curve"].isin(("directional", "symmetric"))
    preferred = table[is_ctmrg].sort_values("curve").drop_duplicates(["state", "chi"]).index
    kept = table[~is_ctmrg | table.index.isin(preferred)]
    return kept.assign(curve=kept["curve"].mask(is_ctmrg, "CTMRG"))


def _more_precise(state: DataFrame, curve: str) -> Finding:
    chis = sorted(require(state, "curve", ["directional"])["chi"])
    lower_half = state[state["chi"].isin(chis[: max(2, (len(chis) + 1) // 2)])]
    grid, note = _errors(lower_half, curve, "directional")
    small = grid.abs()
    if small.max(axis=None) < NOISE:
        raise Undecidable("both are exact to 1e-7 at the smallest χ")
    wins = int((small[curve] < small["directional"] - NOISE).sum())
    ratios = ", ".join(f"{ratio:.2f}" for ratio in small[curve] / small["directional"])
    evidence = f"its error is {ratios} times CTMRG's at χ={listed(small.index)}{note}"
    return decide(3 * wins >= 2 * len(small), 3 * wins <= len(small), evidence)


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
        f"they agree at {len(grid) - len(apart)} of {len(grid)} χ up to {grid.index[-1]}, worst at "
        f"χ={chi}: a relative difference of {gap[chi]:.1e} beside an error of "
        f"{grid.loc[chi].abs().max():.1e}, "
        f"with ln λ({first}) − ln λ({second}) = {log_lambda[first] - log_lambda[second]:+.1e}{note}"
    )
    return decide(apart.empty, not apart.empty, evidence)


RULES = (
    same_without_frustration,
    boundary_is_better_at_small_chi,
    two_rows_are_better_at_small_chi,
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
    Evaluator(RULES),
)
