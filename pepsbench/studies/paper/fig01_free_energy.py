"""Figure 1: the free energy of the optimal boundary MPS against χ."""

from collections.abc import Iterator, Mapping

from matplotlib.figure import Figure
from pandas import DataFrame

from pepsbench.bench.case import Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results
from pepsbench.plots.curves import by_state, finish, points, state_name
from pepsbench.plots.style import new_figure, series_look, styled
from pepsbench.studies.paper.common.contractions import ChiScan, boundary_case, reference_case
from pepsbench.studies.paper.common.energies import slower_when_frustrated
from pepsbench.studies.paper.common.rule import (
    Evaluator,
    Finding,
    by,
    converged,
    decide,
    for_each,
    rule,
)
from pepsbench.studies.paper.common.tidy import case_table, labelled, with_reference

TABLE = "fig01_free_energy"
NOISE = 1e-10
"""The paper's own cut-off."""


# ── Cases ─────────────────────────────────────────────────


def cases(settings: ChiScan, config: NamedStates) -> Iterator[Case]:
    for state in map(config.state, settings.states):
        yield labelled(reference_case(state, settings.reference), role="reference", seeded=False)
        for chi in sorted(settings.chi):
            yield labelled(boundary_case(state, chi, settings.boundary), role="sweep")


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    table = case_table(results, ["role", "seeded"], ["log_lambda"])
    table = with_reference(table, table[table["role"] == "reference"], "log_lambda")
    return {TABLE: table.assign(excess=table["reference"] - table["log_lambda"])}


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    table = tables[TABLE]
    figure, (axes,) = new_figure()
    axes.set_yscale("log")
    for index, state in enumerate(by_state(table)):
        shown = state[(state["role"] == "sweep") & (state["excess"] >= NOISE)]
        points(axes, shown, "chi", "excess", series_look(index, state_name(state)))
    labels = ("χ", f"f(χ) − f({table['reference_chi'].max()})")
    title = "Free energy f = −ln λ of the boundary MPS"
    finish(axes, table, title, labels, empty="no difference above 10⁻¹⁰")
    return figure


# ── Claims ────────────────────────────────────────────────


@rule(1, TABLE, "f = −ln λ falls monotonically with χ.")
def monotonic(table: DataFrame) -> Finding:
    """For every state, f never rises by more than 1e-10 from one χ to the next, the reference
    included. At least three χ, of which two lie above that noise level."""

    def judge(state: DataFrame) -> Finding:
        grid, note = converged(state[state["role"] == "sweep"], "chi", None, "excess", least=3)
        excess = grid["excess"]
        rise = max(excess.diff().max(), -excess.iloc[-1])
        evidence = (
            f"f − f(reference) goes from {excess.iloc[0]:.1e} at χ={excess.index[0]} to "
            f"{excess.iloc[-1]:.1e} at χ={excess.index[-1]}, largest step {rise:+.1e}{note}"
        )
        return decide(rise <= NOISE and (excess > NOISE).sum() >= 2, rise > NOISE, evidence)

    return for_each(by(table, "state"), judge)


@rule(1, TABLE, "f falls significantly faster at J2=0 than at J2=0.5.")
def faster_without_frustration(table: DataFrame) -> Finding:
    """Over the upper half of the χ at which either lies above 1e-10, f − f(reference) is on
    geometric average at least 2 times larger at J2=0.5. Not reproduced if it is no larger."""
    return slower_when_frustrated(table[table["role"] == "sweep"], "excess", NOISE)


RULES = (monotonic, faster_without_frustration)

EXPERIMENT = Experiment(
    "free_energy",
    ChiScan,
    cases,
    (TABLE,),
    tabulate,
    {"fig01_free_energy": draw},
    Evaluator(RULES),
)
