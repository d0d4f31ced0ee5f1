"""Figure 2: the gradient against time, for boundary-MPS methods that share one start.

Times are CPU seconds, which other load on the machine disturbs least.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal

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
from pepsbench.studies.paper.common.contractions import CURRENT_LOG_LAMBDA
from pepsbench.studies.paper.common.rule import (
    Bounds,
    Finding,
    Undecidable,
    by,
    decide,
    evaluator,
    first_below,
    for_each,
    require,
    rule,
)
from pepsbench.studies.paper.common.tidy import trace_table

TABLE = "fig02_convergence"
EARLY_END, TAIL_START, TAIL_END = 1e-3, 1e-4, 1e-8
_RANDOM_START = "pepsbench.studies.paper.work.random_start:random_boundary"


# ── Cases ─────────────────────────────────────────────────


class Settings(Section):
    state: str
    chi: Chi
    methods: Several[Method] = ("vumps", "direct", "hybrid")
    options: dict[Method, dict[str, Any]] = Field(default={"hybrid": {"exchanges": 0}})
    """By method. Without its exchanges of states, the hybrid is the one that the paper proposes."""
    seeds: Several[Seed] = (0,)
    start: Literal["random", "gaussian", "default"] = "random"
    """A uniform or Gaussian random MPS for each seed, or the better start that methods grow."""
    tol: Tolerance = 1e-10
    max_iterations: Iterations = 1000


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    state = config.state(settings.state)
    draw = Call(_RANDOM_START, gaussian=settings.start == "gaussian")
    for seed in settings.seeds:
        random = Case(state, settings.chi, seed=seed, work=draw)
        for method in settings.methods:
            yield Case(
                state,
                settings.chi,
                method,
                checked_options(method, settings.options.get(method, {})),
                tol=settings.tol,
                seed=seed,
                max_iterations=settings.max_iterations,
                start=None if settings.start == "default" else random,
                observe=[CURRENT_LOG_LAMBDA],
                timed=True,
            )


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    table = trace_table(results, ["options", "shortcuts", "start_case"], ["current_log_lambda"])
    return {TABLE: table.rename(columns={"current_log_lambda": "log_lambda"})}


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    """The first seed in full; the others as thin lines."""
    table = tables[TABLE]
    figure, (axes,) = new_figure()
    axes.set_yscale("log")
    for _, run in table.groupby(["seed", "method"], sort=False):
        look = method_look(run["method"].iloc[0])
        if run["seed"].iloc[0] == table["seed"].iloc[0]:
            trace(axes, run, "seconds", "error", look, zorder=3)
        else:
            trace(axes, run, "seconds", "error", look, label=None, lw=0.5, alpha=0.45, markersize=2)
    title = f"{state_name(table)}, χ={table['chi'].iloc[0]}"
    finish(axes, table, title, ("wall time (s)", "gradient norm"), loc="upper right")
    return figure


# ── Claims ────────────────────────────────────────────────


@rule(2, TABLE, "VUMPS converges much faster than direct optimisation at first.")
def vumps_leads_early(table: DataFrame) -> Finding:
    """Direct optimisation takes at least 1.5 times as long as VUMPS to a gradient of 1e-3. Not
    reproduced below 1.1 times."""

    def judge(vumps: DataFrame, direct: DataFrame) -> Finding:
        fast, slow = _time_to(vumps, EARLY_END), _time_to(direct, EARLY_END)
        ratio = slow.over(fast)
        return decide(ratio.low >= 1.5, ratio.high < 1.1, f"VUMPS {fast} s, direct {slow} s")

    return _for_each_start(table, ("vumps", "direct"), judge)


@rule(2, TABLE, "Direct optimisation clearly outperforms VUMPS in the tail.")
def direct_leads_in_the_tail(table: DataFrame) -> Finding:
    """VUMPS takes at least 1.5 times as long as direct optimisation from a gradient of 1e-4 to
    one of 1e-8. Not reproduced below 1.1 times."""

    def judge(vumps: DataFrame, direct: DataFrame) -> Finding:
        slow, fast = _tail_time(vumps), _tail_time(direct)
        if fast.high == 0:
            raise Undecidable("direct optimisation crossed the tail in one step")
        ratio = slow.over(fast)
        return decide(ratio.low >= 1.5, ratio.high < 1.1, f"VUMPS {slow} s, direct {fast} s")

    return _for_each_start(table, ("vumps", "direct"), judge)


@rule(2, TABLE, "An iteration of direct optimisation is roughly 1.5 times cheaper.")
def direct_iteration_is_cheaper(table: DataFrame) -> Finding:
    """The mean time of a VUMPS iteration over that of a direct one lies between 1.2 and 1.9."""

    def judge(vumps: DataFrame, direct: DataFrame) -> Finding:
        time, kernels = (
            _per_iteration(vumps, clock) / _per_iteration(direct, clock)
            for clock in ("cpu_seconds", "kernel_applications")
        )
        holds = 1.2 <= time <= 1.9
        return decide(holds, not holds, f"{time:.2f} in time, {kernels:.2f} in kernel applications")

    return _for_each_start(table, ("vumps", "direct"), judge)


@rule(2, TABLE, "A hybrid that switches from VUMPS to direct optimisation beats both.")
def hybrid_beats_both(table: DataFrame) -> Finding:
    """The faster of the two takes at least 1.1 times as long as the hybrid to a gradient of 1e-8.
    Not reproduced if the hybrid takes 1.1 times as long as that one."""

    def judge(*traces: DataFrame) -> Finding:
        vumps, direct, hybrid = (_time_to(trace, TAIL_END) for trace in traces)
        ratio = Bounds(min(vumps.low, direct.low), min(vumps.high, direct.high)).over(hybrid)
        evidence = f"hybrid {hybrid} s, VUMPS {vumps} s, direct {direct} s"
        return decide(ratio.low >= 1.1, ratio.high <= 1 / 1.1, evidence)

    return _for_each_start(table, ("vumps", "direct", "hybrid"), judge)


@rule(2, TABLE, "The optimal boundary MPS does not depend on the algorithm that finds it.")
def same_optimum(table: DataFrame) -> Finding:
    """Of VUMPS, direct optimisation and the hybrid, those that reach a gradient of 1e-8, at least
    two, end at the same ln λ to 1e-10."""

    def judge(start: DataFrame) -> Finding:
        ends = start.sort_values("iteration").groupby("method", sort=False).tail(1)
        done = ends[ends["error"] < TAIL_END]
        if len(done) < 2:
            raise Undecidable(f"{len(done)} of {len(ends)} methods reached a gradient of 1e-8")
        spread = done["log_lambda"].max() - done["log_lambda"].min()
        evidence = f"ln λ of {', '.join(sorted(done['method']))} differs by {spread:.1e}"
        return decide(spread <= 1e-10, spread > 1e-10, evidence)

    variational = table[table["method"].isin(("vumps", "direct", "hybrid"))]
    return for_each(by(variational, "seed", "seed {}"), judge, repeats=True)


def _for_each_start(
    table: DataFrame, methods: tuple[str, ...], judge: Callable[..., Finding]
) -> Finding:
    def judge_start(start: DataFrame) -> Finding:
        traces = require(start.dropna(subset=["error", "cpu_seconds"]), "method", methods)
        return judge(*(traces[traces["method"] == method] for method in methods))

    return for_each(by(table, "seed", "seed {}"), judge_start, repeats=True)


def _time_to(trace: DataFrame, level: float) -> Bounds:
    return first_below(trace, level, "cpu_seconds")


def _tail_time(trace: DataFrame) -> Bounds:
    start, end = _time_to(trace, TAIL_START), _time_to(trace, TAIL_END)
    if start.high == math.inf:
        return Bounds(0, math.inf)
    return Bounds(end.low - start.low, end.high - start.low)


def _per_iteration(trace: DataFrame, clock: str) -> float:
    return float(trace[clock].max() / trace["iteration"].max())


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
    evaluator(*RULES),
)
