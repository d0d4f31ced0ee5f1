"""The two figures of a comparison: error against time, and observables against χ."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from pepsbench.measure.extrapolation import Extrapolation
from pepsbench.plots.style import GREY, method_look, new_figure
from pepsbench.studies.compare.comparison import Comparison
from pepsbench.studies.compare.findings import OBSERVABLES, converged, measured

_ROUNDING = 1e-16


def error_against_time(comparison: Comparison) -> Figure:
    """One panel per χ. A curve ends in a marker, which is hollow if the run did not converge."""
    cases, chis = comparison.cases, sorted(comparison.cases["chi"].unique())
    figure, panels = _panels(len(chis), columns=3)
    for axes, chi in zip(panels, chis, strict=True):
        axes.set(xscale="log", yscale="log", xlabel="seconds", ylabel="error", title=f"χ = {chi}")
        for run in cases[cases["chi"] == chi].itertuples():
            trace = comparison.iterations[comparison.iterations["case"] == run.case]
            trace = trace[np.isfinite(trace["error"])]
            axes.plot(
                trace["seconds"],
                trace["error"].clip(lower=_ROUNDING),
                markevery=[-1] if len(trace) else None,
                **_look(run.method, filled=run.status == "converged"),
            )
        axes.axhline(max(cases["tol"].max(), _ROUNDING), color=GREY, linestyle=":", linewidth=0.7)
        if not any(len(line.get_xdata()) for line in axes.lines[:-1]):  # type: ignore[arg-type]
            axes.set(xlim=(0.1, 10), ylim=(_ROUNDING, 1))
    _add_legend(figure, cases)
    return figure


def observables_against_chi(comparison: Comparison) -> Figure:
    """One panel per observable, with the limit χ→∞ as a band."""
    cases, names = comparison.cases, measured(comparison.cases)
    figure, panels = _panels(len(names), columns=2)
    for axes, name in zip(panels, names, strict=True):
        _draw_observable(axes, cases, name)
        if name in comparison.limits:
            _draw_limit(axes, comparison.limits[name])
        _frame_the_converged(axes, cases, name, comparison.limits.get(name))
    _add_legend(figure, cases)
    return figure


def _draw_observable(axes: Axes, cases: pd.DataFrame, name: str) -> None:
    for method, runs in cases.groupby("method", sort=False):
        done = converged(runs)
        axes.plot(done["chi"], done[name], **_look(method, filled=True))
        rest = runs.drop(done.index)
        axes.plot(rest["chi"], rest[name], linestyle="", **_look(method, filled=False))
    chis = sorted(cases["chi"].unique())
    axes.set(xlabel="χ", ylabel=OBSERVABLES[name])
    axes.set_xticks(chis[:: math.ceil(len(chis) / 8)])
    axes.xaxis.set_minor_locator(NullLocator())


def _draw_limit(axes: Axes, limit: Extrapolation) -> None:
    if math.isfinite(limit.error):
        axes.axhspan(limit.low, limit.high, color=GREY, alpha=0.18, linewidth=0)
        axes.axhline(limit.value, color=GREY, linestyle="--", linewidth=0.7)


def _frame_the_converged(
    axes: Axes, cases: pd.DataFrame, name: str, limit: Extrapolation | None
) -> None:
    """Neither a wild unconverged point nor rounding noise may set the scale."""
    values = [*converged(cases)[name], *([limit.low, limit.high] if limit else [])]
    if finite := [value for value in values if math.isfinite(value)]:
        low, high = min(finite), max(finite)
        margin = max(0.12 * (high - low), 1e-9 * max(1, abs(high)))
        axes.set_ylim(low - margin, high + margin)


def _panels(count: int, columns: int) -> tuple[Figure, list[Axes]]:
    columns = max(2, min(columns, count))
    rows = max(1, math.ceil(count / columns))
    figure, panels = new_figure(rows, columns, height=2.3 + 0.4 / rows)
    for unused in panels[count:]:
        unused.remove()
    return figure, panels[:count]


def _look(method: str, filled: bool) -> dict:
    look = method_look(method)
    face = look.color if filled else "white"
    return {"color": look.color, "marker": look.marker, "markerfacecolor": face, "markersize": 5}


def _add_legend(figure: Figure, cases: pd.DataFrame) -> None:
    """By the names that `--method` takes."""
    methods = list(cases["method"].unique())
    handles = [Line2D([], [], **_look(method, filled=True)) for method in methods]
    figure.legend(handles, methods, loc="outside upper center", ncols=5, fontsize=8)
