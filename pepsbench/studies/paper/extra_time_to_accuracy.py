"""How long every one-site method takes to bring ln λ within a given distance of the best value."""

import math
from collections.abc import Hashable, Iterator, Mapping
from itertools import product
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame

from pepsbench.bench.case import Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.options import checked_options
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi, Iterations, Method, Section, Seed, Several, Tolerance
from pepsbench.bench.treatment import BARE
from pepsbench.errors import InputError
from pepsbench.methods.registry import method_names, refusal
from pepsbench.plots.curves import by_state, finish, show_empty, state_name, trace
from pepsbench.plots.style import method_look, new_figure, styled
from pepsbench.studies.paper.common.contractions import CURRENT_LOG_LAMBDA
from pepsbench.studies.paper.common.rule import (
    LEAST_CHIS,
    NO_FIGURE,
    Bounds,
    Evaluator,
    Finding,
    Undecidable,
    by,
    decide,
    for_each,
    over_races,
    require,
    rule,
    with_enough,
)
from pepsbench.studies.paper.common.tidy import IDENTITY, trace_table

TABLE = "time_to_accuracy"
PAPERS_METHODS = ("vumps", "direct", "ctmrg", "ctmrg-c4v-eigh")
TRACES = "time_to_accuracy_traces"
_NOT_BY_DEFAULT = ("auto", "vumps-blocked", "itebd", "hotrg")
"""On one site, the first two are other methods under a second name. The rest take no large χ."""
FLOOR = 1e-14
"""Smaller distances are rounding, and are drawn at this level."""
MARGIN = 2
"""Between CPU times; kernel applications cannot serve, as they leave out the factorisations.
Repeats of one run on a shared core have differed by 17% in CPU time, and by 62% in wall time."""


# ── Cases ─────────────────────────────────────────────────


class Variant(Section):
    """A method with options of its own, such as without its shortcuts."""

    method: Method
    options: dict[str, Any]


class Settings(Section):
    states: Several[str]
    chi: Several[Chi]
    """The figure shows the largest."""
    accuracy: Tolerance = 1e-10
    methods: Several[Method] | None = None
    """By default all that apply, those of other packages included."""
    variants: tuple[Variant, ...] = ()
    tol: Tolerance = 1e-10
    max_iterations: Iterations = 1000
    seed: Seed = 0


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    methods = settings.methods or [name for name in method_names() if name not in _NOT_BY_DEFAULT]
    entrants = [*(Variant(method=name, options={}) for name in methods), *settings.variants]
    for state in map(config.state, settings.states):
        applicable = [
            each for each in entrants if refusal(each.method, state.load(), BARE.gauge) is None
        ]
        if not applicable:
            raise InputError(f"time_to_accuracy: none of its methods applies to {state.label}")
        for chi, entrant in product(sorted(settings.chi), applicable):
            yield Case(
                state,
                chi,
                entrant.method,
                checked_options(entrant.method, entrant.options),
                tol=settings.tol,
                seed=settings.seed,
                max_iterations=settings.max_iterations,
                observe=[CURRENT_LOG_LAMBDA],
                timed=True,
                labels={"accuracy": settings.accuracy, "variant": bool(entrant.options)},
            )


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    labels = ["options", "variant", "shortcuts", "accuracy"]
    traces = trace_table(results, labels, ["current_log_lambda"])
    traces = with_distance(traces.rename(columns={"current_log_lambda": "log_lambda"}))
    columns = [*IDENTITY, *labels, "reference", "reference_status", "distance", "reached"]
    costs = ["iteration", "seconds", "cpu_seconds", "kernel_applications"]
    return {TABLE: arrivals(traces)[[*columns, *costs]], TRACES: traces}


def with_distance(traces: DataFrame) -> DataFrame:
    """The reference is the highest converged ln λ: the best optimum that any method found.

    Directional CTMRG's ln λ is no variational bound, so it serves only where nothing else does.
    """
    ends = traces[traces["status"] == "converged"].groupby(["state", "case"]).tail(1)
    ranked = ends.assign(bound=ends["method"] != "ctmrg").sort_values(["bound", "log_lambda"])
    best = ranked.groupby(["state", "chi"])["log_lambda"].last().rename("best")
    reference = traces.join(best, on=["state", "chi"])["best"].astype(float)
    return traces.assign(
        reference=reference,
        reference_status=reference.notna().map({True: "converged", False: "missing"}),
        distance=(traces["log_lambda"] - reference).abs(),
    )


def arrivals(traces: DataFrame) -> DataFrame:
    """Each run's first iteration from which it stays within the accuracy, or else its last."""
    runs = [traces["state"], traces["case"]]
    close = traces["distance"] < traces["accuracy"]
    stays = close[::-1].groupby(runs).cummin().sort_index()
    is_last = traces.groupby(runs).cumcount(ascending=False) == 0
    chosen = traces.assign(reached=stays)[stays | is_last]
    return chosen.drop_duplicates(["state", "case"]).reset_index(drop=True)


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    """The bars serve as the legend of the curves; a variant of a method is dashed and pale."""
    table, traces = (
        each[each["chi"] == each["chi"].max()] for each in (tables[TABLE], tables[TRACES])
    )
    states = by_state(table)
    figure, panels = new_figure(len(states), 2, height=2.9)
    for left, right, state in zip(panels[::2], panels[1::2], states, strict=True):
        first = state.iloc[0]
        left.set(xscale="log", yscale="log")
        runs = traces[traces["state"] == first["state"]]
        for _, run in runs.assign(distance=runs["distance"].clip(lower=FLOOR)).groupby("case"):
            look, line = method_look(run["method"].iloc[0]), "--" if run["variant"].any() else "-"
            trace(left, run, "seconds", "distance", look, label=None, ls=line, lw=0.8, ms=3)
        if left.lines:
            left.axhline(first["accuracy"], color="0.5", ls=":", lw=0.8)
        title, labels = f"{state_name(state)}, χ={first['chi']}", ("wall time (s)", "|ln λ − best|")
        has_hollow = any(line.get_gid() for line in left.lines)
        finish(left, state, title, labels, legend=has_hollow, loc="upper right")
        _bars(right, state[(state["seconds"] > 0) & state["distance"].notna()])
    return figure


def _bars(axes: Axes, state: DataFrame) -> None:
    if state.empty:
        show_empty(axes, "no method converged")
        return
    runs = state.sort_values(["reached", "seconds"], ascending=[False, True]).to_dict("records")
    start, names = state["seconds"].min() / 2, []
    for row, run in enumerate(runs):
        look, seconds = method_look(run["method"]), run["seconds"]
        line = "--" if run["variant"] else "-"
        axes.plot([start, seconds], [row, row], color=look.color, ls=line)
        face = look.color if run["reached"] else "white"
        axes.plot(seconds, row, color=look.color, marker=look.marker, ms=5, mfc=face)
        note = f"{seconds:.3g}" if run["reached"] else f">{seconds:.3g}"
        axes.annotate(note, (seconds, row), (6, 0), textcoords="offset points", va="center", size=6)
        shortcuts = str(run["shortcuts"]).replace("; ", ", ")
        names.append(f"{look.label}\n[{shortcuts or 'none'}]")
    axes.set(xscale="log", xlim=(start, 5 * state["seconds"].max()), ylim=(len(runs) - 0.4, -0.6))
    axes.set_yticks(range(len(runs)), names, size=6)
    axes.tick_params(axis="y", length=0)
    axes.set_xlabel(f"wall time to {state['accuracy'].iloc[0]:g} (s)")
    axes.set_title("[shortcuts]; hollow: not reached")


# ── Claims ────────────────────────────────────────────────


@rule(NO_FIGURE, TABLE, "Left open: subspace CTMRG is faster than each of the paper's methods.")
def subspace_is_fastest(table: DataFrame) -> Finding:
    """The fastest of VUMPS, direct optimisation, directional and full-eigh CTMRG takes at least
    twice its CPU time to bring ln λ within the set accuracy for good. Fails if it takes twice as
    long as that one, or converges somewhere else."""
    return _over_races(table, "ctmrg-c4v")


@rule(NO_FIGURE, TABLE, "Left open: QR CTMRG is faster than each of the paper's methods.")
def qr_is_fastest(table: DataFrame) -> Finding:
    """The fastest of VUMPS, direct optimisation, directional and full-eigh CTMRG takes at least
    twice its CPU time to bring ln λ within the set accuracy for good. Fails if it takes twice as
    long as that one, or converges somewhere else."""
    return _over_races(table, "ctmrg-c4v-qr")


def _over_races(table: DataFrame, method: str) -> Finding:
    def judge(state: DataFrame) -> Finding:
        finding = over_races(by(state, "chi", "χ={}"), lambda race: _faster(race, method))
        return with_enough(finding, state, chi=LEAST_CHIS)

    return for_each(by(table, "state"), judge)


def _faster(state: DataFrame, method: str) -> Finding:
    if not (state["reference_status"] == "converged").all():
        raise Undecidable("the reference did not converge")
    defaults = state[~state["variant"]].dropna(subset="cpu_seconds")
    runs = require(defaults, "method", (method, *PAPERS_METHODS))
    times = {run["method"]: _arrival(run) for run in runs.to_dict("records")}
    own = times.pop(method)
    best = Bounds(min(t.low for t in times.values()), min(t.high for t in times.values()))
    if math.isinf(own.low) and math.isinf(best.low):
        raise Undecidable("none of them arrives")
    ratio = best.over(own)
    shortcuts = runs.loc[runs["method"] == method, "shortcuts"].iloc[0]
    evidence = (
        f"{_told(own)}{f' (shortcuts: {shortcuts})' if shortcuts else ''} to "
        f"{runs['accuracy'].iloc[0]:g}, against "
        + ", ".join(f"{name} {_told(time)}" for name, time in times.items())
    )
    return decide(ratio.low >= MARGIN, ratio.high <= 1 / MARGIN, evidence)


def _arrival(run: Mapping[Hashable, Any]) -> Bounds:
    if run["reached"]:
        return Bounds(run["cpu_seconds"], run["cpu_seconds"])
    return Bounds(math.inf if run["status"] == "converged" else run["cpu_seconds"], math.inf)


def _told(time: Bounds) -> str:
    return "never" if math.isinf(time.low) else f"{time} s"


RULES = (subspace_is_fastest, qr_is_fastest)

EXPERIMENT = Experiment(
    "time_to_accuracy",
    Settings,
    cases,
    (TABLE, TRACES),
    tabulate,
    {"extra_time_to_accuracy": draw},
    Evaluator(RULES),
)
