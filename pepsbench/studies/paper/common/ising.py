"""The three-row Ising transfer matrix of figures 7 to 10."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame

from pepsbench.bench.state import State
from pepsbench.models import CRITICAL_BETA
from pepsbench.plots.curves import finish, trace
from pepsbench.plots.style import BLACK, Look, method_look, new_figure

START_STEP = 1
"""A boundary method's first step reports its start, so n updates take n + 1 steps."""


def counting_updates(traces: DataFrame) -> DataFrame:
    """With the start as iteration 0."""
    return traces.assign(iteration=traces["iteration"] - START_STEP)


def ising_cell(temperature: float) -> State:
    """The 3×3 cell at `temperature` × Tc."""
    return State(f"ising-3x3:beta={CRITICAL_BETA / temperature!r}", f"Ising at {temperature:g} Tc")


_NAMES = {"power": "Power method", "vumps": "Multi-site VUMPS", "vumps-blocked": "Blocked VUMPS"}


def error_panels(table: DataFrame, methods: tuple[str, ...]) -> Figure:
    figure, panels = new_figure(len(methods), height=2.1)
    for axes, method in zip(panels, methods, strict=True):
        _panel(axes, table[table["method"] == method], method)
    return figure


def _panel(axes: Axes, run: DataFrame, method: str) -> None:
    axes.set_yscale("log")
    look = method_look(method)._replace(label="multi-row error")
    both = "single_row_error" in run
    if both:
        trace(axes, run, "iteration", "multi_row_error", look)
        single = Look("single-row error", BLACK, ".")
        trace(axes, run, "iteration", "single_row_error", single, ls="--", lw=0.8)
    else:
        trace(axes, run, "iteration", "multi_row_error", look, forced=True, markevery=1, ms=2.5)
    temperature = run["temperature"].iloc[0]
    where = "T = Tc" if temperature == 1 else f"T = {temperature:g} Tc"
    title = f"{_NAMES[method]}, {where}, χ={run['chi'].iloc[0]}"
    finish(axes, run, title, ("iteration", "error" if both else look.label), legend=both)
