"""Draws one plot of a sweep, and says in words what it shows."""

import math
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pepsbench.bench.sweeps.columns import EXACT
from pepsbench.plots.curves import failure_note, legend_entries, points, show_empty, trace
from pepsbench.plots.style import BLACK, GREY, new_figure, styled
from pepsbench.plots.sweep.arrangement import Arrangement, name_of, ordered, shortened
from pepsbench.plots.sweep.choice import Plot
from pepsbench.plots.sweep.data import ROUNDING, SweepData, title

_COLUMNS = 3
_MOST_SEEDS = 10
_MOST_NAMES = 40
"""Along an axis of states or words."""
_LETTERS_PER_PANEL = 62
"""In one line of the legend."""
_EXACT_LINE: dict[str, Any] = {
    "color": GREY,
    "linewidth": 2.5,
    "alpha": 0.45,
    "zorder": 1,
    "label": "exact",
}


@styled()
def draw(data: SweepData, plot: Plot) -> tuple[Figure, str]:
    """The figure and its caption."""
    arrangement = _arranged(data, plot)
    panels = arrangement.panels()
    columns = 2 if len(panels) == 4 else min(_COLUMNS, len(panels))
    figure, grid = new_figure(math.ceil(len(panels) / columns), columns)
    for unused in grid[len(panels) :]:
        unused.remove()
    steps = data.traces(arrangement.rows["case"]) if plot.kind == "trace" else None
    for axes, (heading, rows) in zip(grid, panels, strict=False):
        axes.set(xlabel=title(plot.x), ylabel=shortened(plot.y_label))
        axes.set_title((heading + failure_note(rows)).strip())
        if steps is None:
            _draw_points(axes, data, plot, arrangement, rows)
        else:
            _draw_traces(axes, steps, plot.x, arrangement, rows)
        axes.minorticks_off()  # They take a quarter of the time, and say little.
        if not axes.lines:
            show_empty(axes, "nothing to show")
    _add_legend(figure, arrangement, columns)
    return figure, _caption(data, plot, arrangement)


def _arranged(data: SweepData, plot: Plot) -> Arrangement:
    if plot.kind in ("time", "trace"):
        # Rows that differ only in what they measure share their contraction.
        rows = data.values("seconds").drop_duplicates(["case", "label", "family"])
    else:
        rows = (data.errors if plot.kind == "error" else data.values)(plot.quantity)
    rows = rows[rows["seed"].isin(rows["seed"].unique()[:_MOST_SEEDS])]
    axes = [axis for axis in data.varying if axis != plot.x and rows[axis].nunique() > 1]
    if plot.kind == "trace" and "chi" in axes and "label" in axes and len(axes) > 2:
        rows = rows[rows["chi"] == rows["chi"].max()]
        axes.remove("chi")
    sizes = rows["_y"].dropna()
    worst = sizes.idxmax() if len(sizes) and plot.kind != "value" else None
    return Arrangement.of(rows, axes, worst)


def _draw_points(
    axes: Axes, data: SweepData, plot: Plot, arrangement: Arrangement, rows: pd.DataFrame
) -> None:
    place = _set_up_x(axes, plot.x, ordered(arrangement.rows[plot.x]))
    if plot.kind != "value":
        axes.set_yscale("log")
    # Markers shrink from curve to curve, so that those which agree do not hide each other.
    colours = [look.color for look in arrangement.looks().values()]
    largest = 5.5 if plot.kind == "value" and len(colours) > 1 else 3.5
    sizes = dict(zip(colours, np.linspace(largest, 3, len(colours)), strict=True))
    for look, line, curve in arrangement.curves(rows):
        curve = curve.assign(_x=curve[plot.x].map(place) if place else curve[plot.x])
        look = look._replace(label="_child")
        style = {"linestyle": "" if place else line, "markersize": sizes[look.color]}
        points(axes, curve.sort_values("_x"), "_x", "_y", look, **style)
    if plot.kind == "value" and data.has_exact(plot.quantity):
        _draw_exact(axes, data, plot, rows, place)


def _set_up_x(axes: Axes, x: str, values: list) -> dict:
    """Where each value goes, if they are no numbers."""
    if isinstance(values[0], str | bool):
        ticks = range(0, len(values), math.ceil(len(values) / _MOST_NAMES))
        names = [shortened(str(values[tick]), 24) for tick in ticks]
        axes.set_xticks(ticks, names, rotation=30, ha="right", rotation_mode="anchor")
        axes.set_xlim(-0.5, len(values) - 0.5)
        return {value: index for index, value in enumerate(values)}
    if x == "chi":
        axes.set_xscale("log")
        chis = values[:: -math.ceil(len(values) / 7)]
        axes.set_xticks(chis, map(str, chis))
    elif values[0] > 0 and len(values) > 2 and np.median(values) < values[-1] / 8:
        axes.set_xscale("log")
    elif isinstance(values[0], int):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    return {}


def _draw_exact(axes: Axes, data: SweepData, plot: Plot, rows: pd.DataFrame, place: dict) -> None:
    """Behind the points. A divergence does not set the scale."""
    column = EXACT + plot.quantity
    others = [axis for axis in ("family", *data.layout.parameters) if axis != plot.x]
    known = rows[np.isfinite(rows[column])]
    fine = data.exact_curves[data.exact_curves["along"] == plot.x]
    if plot.x != "chi" and (
        place or np.isfinite(fine[column].astype(float)).sum() <= known[plot.x].nunique()
    ):
        # Nothing is known between the points.
        x = known[plot.x].map(place) if place else known[plot.x]
        axes.plot(x, known[column], "_", ms=14, mew=2.5, **_EXACT_LINE)
        return
    curves = [curve for _, curve in known.groupby(others, sort=False)]
    for curve in curves:
        axes.update_datalim(curve[[plot.x, column]].to_numpy(float))
    axes.autoscale_view()
    axes.set_ylim(axes.get_ylim())
    for curve in curves:
        between = fine[(fine[others] == curve[others].iloc[0]).all(axis=1)]
        shown = (between if len(between) else curve).sort_values(plot.x)
        axes.plot(shown[plot.x], shown[column], **_EXACT_LINE)


def _draw_traces(
    axes: Axes, steps: pd.DataFrame, x: str, arrangement: Arrangement, rows: pd.DataFrame
) -> None:
    axes.set(xscale="log" if x == "seconds" else "linear", yscale="log")
    if x == "iteration":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    for look, line, curve in arrangement.curves(rows):
        own = steps[steps["case"] == curve["case"].iloc[0]]
        own = own.assign(error=own["error"].clip(lower=ROUNDING), status=curve["status"].iloc[0])
        trace(axes, own, x, "error", look, label="_child", linestyle=line, markevery=[-1])


def _add_legend(figure: Figure, arrangement: Arrangement, columns: int) -> None:
    """Above the panels, where it hides nothing."""
    looks = [look for look in arrangement.looks().values() if look.label]
    handles = [Line2D([], [], color=look.color, marker=look.marker) for look in looks]
    names = [look.label for look in looks]
    for value, line in arrangement.line_styles().items():
        handles.append(Line2D([], [], color=BLACK, linestyle=cast(Any, line)))
        names.append(name_of(str(arrangement.style), value))
    further, meanings = legend_entries(figure.axes)
    if not (names := names + meanings):
        return
    across = max(1, min(len(names), columns * _LETTERS_PER_PANEL // (8 + max(map(len, names)))))
    figure.set_figheight(figure.get_figheight() + 0.1 + 0.125 * math.ceil(len(names) / across))
    blank = [" "] * len(names)  # Matplotlib drops a name that begins with an underscore.
    legend = figure.legend(handles + further, blank, loc="outside upper center", ncols=across)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)


def _caption(data: SweepData, plot: Plot, arrangement: Arrangement) -> str:
    rows, x = arrangement.rows, "time" if plot.x == "seconds" else title(plot.x)
    subject = {"time": "The time of the contraction", "trace": "Each method's own error"}
    parts = [f"{subject.get(plot.kind) or _upper(plot.y_label)} against {x}."]
    if plot.kind == "error":
        is_exact = rows.reindex(columns=[EXACT + plot.quantity]).notna().to_numpy()
        references = ["the exact value"] * bool(is_exact.any())
        references += ["the median of the converged runs at the largest χ"] * (not is_exact.all())
        parts.append(f"It is the distance from {', or else from '.join(references)}.")
    if plot.kind == "trace" and "chi" in data.varying and rows["chi"].nunique() == 1:
        parts.append(f"At χ = {rows['chi'].iloc[0]}.")
    if (seeds := rows["seed"].nunique()) > 1:
        parts.append(f"One curve for each of {seeds} seeds.")
    if arrangement.left_out:
        worst = "largest error" if plot.kind == "error" else "longest time"
        among = "" if plot.kind == "value" else f", among them that of the {worst}"
        parts.append(f"Shown are {' and '.join(arrangement.left_out)}{among}.")
    return " ".join(parts)


def _upper(text: str) -> str:
    """Symbols keep their case."""
    is_word = text.isascii() or text.startswith("error")
    return text[0].upper() + text[1:] if is_word else text
