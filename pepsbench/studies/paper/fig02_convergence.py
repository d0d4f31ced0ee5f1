"""Figure 2: the gradient against time, for boundary-MPS methods that share one start.

A race is one χ, one kind of start and one seed. The claims count kernel applications, which the
load on the machine does not change.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame
from pydantic import Field

from pepsbench.bench.case import Call, Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.options import checked_options
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi, Iterations, Method, Section, Seed, Several, Tolerance
from pepsbench.plots.curves import finish, state_name, trace
from pepsbench.plots.style import method_look, new_figure, styled
from pepsbench.studies.paper.common.bare import raw_options
from pepsbench.studies.paper.common.contractions import CURRENT_LOG_LAMBDA
from pepsbench.studies.paper.common.legend import with_shared_legend
from pepsbench.studies.paper.common.rule import (
    LEAST_CHIS,
    Bounds,
    Evaluator,
    Finding,
    Undecidable,
    decide,
    for_each,
    over_races,
    require,
    rule,
    with_enough,
    work_to,
)
from pepsbench.studies.paper.common.tidy import trace_table

TABLE = "fig02_convergence"
EARLY_END, TAIL_START, TAIL_END = 1e-3, 1e-4, 1e-8
SETTLED = 1e-7
"""At this gradient ln λ is within about 1e-12 of its optimum, even in a soft direction."""
SAME = 1e-10
"""Two ln λ that differ by less belong to one optimum."""
METHODS = ("vumps", "direct", "hybrid")
WORK = "kernel_applications"
_STARTS = {"random": "uniform start", "gaussian": "Gaussian start", "default": "grown start"}
_FULL: dict[str, Any] = {"zorder": 3}
_THIN: dict[str, Any] = {"label": None, "lw": 0.5, "alpha": 0.45, "markersize": 2}
_RANDOM_START = "pepsbench.studies.paper.work.random_start:random_boundary"


# ── Cases ─────────────────────────────────────────────────


class Settings(Section):
    state: str
    chi: Several[Chi]
    methods: Several[Method] = METHODS
    options: dict[Method, dict[str, Any]] = Field(default={"hybrid": {"exchanges": 0}})
    """By method. Without its exchanges of states, the hybrid is the one that the paper proposes."""
    seeds: Several[Seed] = (0,)
    start: Several[Literal["random", "gaussian", "default"]] = ("random",)
    """A uniform or Gaussian random MPS for each seed, or the better start that methods grow."""
    tol: Tolerance = 1e-10
    max_iterations: Iterations = 1000


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    state = config.state(settings.state)
    for chi, start, seed in product(sorted(settings.chi), settings.start, settings.seeds):
        draw = Call(_RANDOM_START, gaussian=start == "gaussian")
        for method in settings.methods:
            # A random MPS has no parity, and would not be the start of a method that imposed it.
            options = raw_options(method, "parity") | settings.options.get(method, {})
            yield Case(
                state,
                chi,
                method,
                checked_options(method, options),
                tol=settings.tol,
                seed=seed,
                max_iterations=settings.max_iterations,
                start=None if start == "default" else Case(state, chi, seed=seed, work=draw),
                observe=[CURRENT_LOG_LAMBDA],
                timed=True,
                labels={"start_kind": start},
            )


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    labels = ["options", "shortcuts", "start_kind", "start_case"]
    table = trace_table(results, labels, ["current_log_lambda"])
    return {TABLE: table.rename(columns={"current_log_lambda": "log_lambda"})}


def _with_start(table: DataFrame) -> DataFrame:
    """Adds `start`, in words. Tables of release 0.1 have one kind of start, and do not name it."""
    return table.assign(start=table["start_kind"].map(_STARTS) if "start_kind" in table else "")


def _race_name(rows: DataFrame) -> str:
    return ", ".join(filter(None, [f"χ={rows['chi'].iloc[0]}", rows["start"].iloc[0]]))


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    """A row for each χ and a column for each start."""
    table = _with_start(tables[TABLE])
    shape = table["chi"].nunique(), table["start"].nunique()
    figure, panels = new_figure(*shape, height=2.3 if shape[0] == 1 else 1.9)
    for axes, (_, rows) in zip(panels, table.groupby(["chi", "start"], sort=False), strict=True):
        _panel(axes, rows)
    return with_shared_legend(figure, 4)


def _panel(axes: Axes, rows: DataFrame) -> None:
    """The first seed in full; the others as thin lines. The common first step is off the clock."""
    axes.set_yscale("log")
    trapped: dict[str, None] = {}
    for _, race in rows.groupby("seed", sort=False):
        line = _FULL if race["seed"].iloc[0] == rows["seed"].iloc[0] else _THIN
        best = race.groupby("method")["log_lambda"].last().max()
        for method, run in race.groupby("method", sort=False):
            look = method_look(str(method))
            if run["status"].iloc[0] == "converged" and run["log_lambda"].iloc[-1] < best - SAME:
                trapped[f"\n{look.label} converged to a lower λ"] = None
            since_start = run.assign(time=run["cpu_seconds"] - run["cpu_seconds"].min())
            trace(axes, since_start, "time", "error", look, **line)
    title = f"{state_name(rows)}, {_race_name(rows)}{''.join(trapped)}"
    finish(axes, rows, title, ("CPU time from the common start (s)", "gradient norm"), legend=False)


# ── Claims ────────────────────────────────────────────────


@rule(2, TABLE, "VUMPS converges much faster than direct optimisation at first.")
def vumps_leads_early(table: DataFrame) -> Finding:
    """From their common start to a gradient of 1e-3, direct optimisation takes at least 1.5 times
    the kernel applications of VUMPS. Fails below 1.1 times."""

    def judge(vumps: DataFrame, direct: DataFrame) -> Finding:
        fast, slow = work_to(vumps, EARLY_END), work_to(direct, EARLY_END)
        ratio = slow.over(fast)
        return decide(ratio.low >= 1.5, ratio.high < 1.1, f"VUMPS {fast}, direct {slow}")

    return _over_races(table, ("vumps", "direct"), judge)


@rule(2, TABLE, "Direct optimisation clearly outperforms VUMPS in the tail.")
def direct_leads_in_the_tail(table: DataFrame) -> Finding:
    """From a gradient of 1e-4 to one of 1e-8, VUMPS takes at least 1.5 times the kernel
    applications of direct optimisation. Fails below 1.1 times."""

    def judge(vumps: DataFrame, direct: DataFrame) -> Finding:
        slow, fast = _tail_work(vumps), _tail_work(direct)
        ratio = slow.over(fast)
        return decide(ratio.low >= 1.5, ratio.high < 1.1, f"VUMPS {slow}, direct {fast}")

    return _over_races(table, ("vumps", "direct"), judge)


@rule(2, TABLE, "An iteration of direct optimisation is roughly 1.5 times cheaper.")
def direct_iteration_is_cheaper(table: DataFrame) -> Finding:
    """From a gradient of 1e-3 on, an iteration of VUMPS takes on average 1.2 to 1.9 times the
    kernel applications of a direct one. Fails below 1.1 or above 2.1 times."""

    def judge(vumps: DataFrame, direct: DataFrame) -> Finding:
        work, time = (
            _per_iteration(vumps, clock) / _per_iteration(direct, clock)
            for clock in (WORK, "cpu_seconds")
        )
        evidence = f"{work:.2f}, and {time:.2f} in CPU time"
        return decide(1.2 <= work <= 1.9, not 1.1 <= work <= 2.1, evidence)

    return _over_races(table, ("vumps", "direct"), judge)


@rule(2, TABLE, "A hybrid that switches from VUMPS to direct optimisation beats both.")
def hybrid_beats_both(table: DataFrame) -> Finding:
    """To a gradient of 1e-8, the faster of the two takes at least 1.1 times the kernel applications
    of the hybrid. Fails if the hybrid is no faster than that one."""

    def judge(*traces: DataFrame) -> Finding:
        vumps, direct, hybrid = (work_to(trace, TAIL_END) for trace in traces)
        ratio = Bounds(min(vumps.low, direct.low), min(vumps.high, direct.high)).over(hybrid)
        evidence = f"hybrid {hybrid}, VUMPS {vumps}, direct {direct}"
        return decide(ratio.low >= 1.1, ratio.high <= 1, evidence)

    return _over_races(table, METHODS, judge)


@rule(2, TABLE, "The optimal boundary MPS does not depend on the algorithm that finds it.")
def same_optimum(table: DataFrame) -> Finding:
    """In every race, VUMPS, direct optimisation and the hybrid all end below a gradient of 1e-7,
    and at the same ln λ to 1e-10. Not reproduced if in any race two that end below it differ."""

    def judge(race: DataFrame) -> Finding:
        ends = race.sort_values("iteration").groupby("method").tail(1).set_index("method")
        done = ends.loc[(ends["error"] < SETTLED) & ends.index.isin(METHODS), "log_lambda"]
        missing = [method for method in METHODS if method not in done]
        note = f"{' and '.join(missing)} did not get there"
        if len(done) < 2:
            raise Undecidable(note)
        spread = done.max() - done.min()
        evidence = f"ln λ differs by {spread:.1e}" + (f", but {note}" if missing else "")
        return decide(spread <= SAME and not missing, spread > SAME, evidence)

    table = _with_start(table)
    return with_enough(for_each(_races(table), judge), table, chi=LEAST_CHIS, start=2)


def _races(table: DataFrame) -> list[tuple[str, DataFrame]]:
    seed = ", seed {}" if table["seed"].nunique() > 1 else ""
    races = (race for _, race in table.groupby(["chi", "start", "seed"], sort=False))
    return [(_race_name(race) + seed.format(race["seed"].iloc[0]), race) for race in races]


def _over_races(
    table: DataFrame, methods: tuple[str, ...], judge: Callable[..., Finding]
) -> Finding:
    def judge_race(race: DataFrame) -> Finding:
        traces = require(race.dropna(subset=["error", "cpu_seconds"]), "method", methods)
        if traces["shortcuts"].nunique() > 1:
            raise Undecidable("the methods took different shortcuts")
        return judge(*(traces[traces["method"] == method] for method in methods))

    table = _with_start(table)
    return with_enough(over_races(_races(table), judge_race), table, chi=LEAST_CHIS, start=2)


def _tail_work(trace: DataFrame) -> Bounds:
    start, end = work_to(trace, TAIL_START), work_to(trace, TAIL_END)
    if start.high == math.inf:
        return Bounds(0, math.inf)
    return Bounds(end.low - start.low, end.high - start.low)


def _per_iteration(trace: DataFrame, clock: str) -> float:
    """Leaves out the first steps: on a random MPS's gapless channel, one can cost hundreds."""
    readings = trace.loc[trace["error"].cummin() < EARLY_END, clock]
    if len(readings) < 2:
        raise Undecidable("a run ended before a gradient of 1e-3")
    return float(readings.diff().mean())


RULES = (
    vumps_leads_early,
    direct_leads_in_the_tail,
    direct_iteration_is_cheaper,
    hybrid_beats_both,
    same_optimum,
)

EXPERIMENT = Experiment(
    "convergence",
    Settings,
    cases,
    (TABLE,),
    tabulate,
    {"fig02_convergence": draw},
    Evaluator(RULES),
)
