"""Curves, legends and titles. Unconverged points are hollow, and failed ones are counted."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from pandas import DataFrame, Series

from pepsbench.bench.results import is_converged
from pepsbench.plots.style import BLACK, GREY, Look

_HOLLOW, _SEEDED = "not converged", "started from CTMRG"
_MARKERS_PER_TRACE = 9
_WHOLE_NUMBERS = ("χ", "iteration", "window size N")


def points(axes: Axes, rows: DataFrame, x: str, y: str, look: Look, **line: Any) -> None:
    """One marker for each row. Set the scales first: what a log axis cannot show is left out."""
    shown = drawable(axes, rows, x, y)
    if shown.empty:
        return
    size = line.pop("markersize", 3.5)
    hollow = ~is_converged(shown)
    style: dict[str, Any] = {"color": look.color, "marker": look.marker, "markersize": size}
    solid = np.flatnonzero(~hollow).tolist()
    axes.plot(shown[x], shown[y], label=look.label, markevery=solid, **style, **line)
    if hollow.any():
        axes.plot(*_xy(shown[hollow], x, y), ls="", mfc="white", gid=_HOLLOW, **style)
    if "seeded" in shown and (seeded := shown["seeded"].astype(bool)).any():
        ring: dict[str, Any] = {"marker": "o", "markersize": 8, "mfc": "none", "mew": 0.5}
        axes.plot(*_xy(shown[seeded], x, y), ls="", color=look.color, gid=_SEEDED, **ring)


def trace(
    axes: Axes, rows: DataFrame, x: str, y: str, look: Look, *, forced: bool = False, **line: Any
) -> None:
    """The iterations of one run; hollow if it did not converge, unless its length was `forced`."""
    shown = drawable(axes, rows, x, y)
    if shown.empty:
        return
    hollow = not forced and not (shown["status"] == "converged").all()
    marks = np.unique(np.linspace(0, len(shown) - 1, _MARKERS_PER_TRACE).round().astype(int))
    style: dict[str, Any] = {
        "label": look.label,
        "color": look.color,
        "marker": look.marker,
        "markevery": marks.tolist(),
        "mfc": "white" if hollow else look.color,
        "gid": _HOLLOW if hollow else None,
    }
    axes.plot(*_xy(shown, x, y), **(style | line))


def drawable(axes: Axes, rows: DataFrame, x: str, y: str) -> DataFrame:
    for column, scale in ((x, axes.get_xscale()), (y, axes.get_yscale())):
        values = rows[column].astype(float)
        rows = rows[np.isfinite(values) & ((values > 0) | (scale != "log"))]
    return rows


def finish(
    axes: Axes,
    rows: DataFrame,
    title: str,
    labels: tuple[str, str],
    *,
    empty: str = "nothing to show",
    legend: bool = True,
    **placement: Any,
) -> None:
    """Title, axis labels, legend, and how many cases of `rows` failed."""
    axes.set(xlabel=labels[0], ylabel=labels[1])
    if labels[0] in _WHOLE_NUMBERS and axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axes.set_title(title + failure_note(rows))
    if not any(line.get_transform() is axes.transData for line in axes.lines):
        show_empty(axes, empty)
    elif legend:
        axes.legend(*legend_entries([axes]), **placement)


def failure_note(rows: DataFrame) -> str:
    failed = rows[rows["status"] == "failed"]
    count = failed["case"].nunique() if "case" in failed else len(failed)
    return f"\n{count} failed: see the table" if count else ""


def show_empty(axes: Axes, reason: str) -> None:
    axes.set(xscale="linear", yscale="linear", xticks=[], yticks=[])
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", va="center", color=GREY)


def legend_entries(panels: Sequence[Axes]) -> tuple[list[Line2D], list[str]]:
    """The labelled curves, then what hollow and ringed markers mean if there are any."""
    lines = [line for axes in panels for line in axes.lines]
    named = {str(line.get_label()): line for line in lines}
    entries = {name: line for name, line in named.items() if not name.startswith("_child")}
    marks = {line.get_gid() for line in lines}
    for meaning, size in ((_HOLLOW, 3.5), (_SEEDED, 8)):
        if meaning in marks:
            entries[meaning] = Line2D([], [], ls="", marker="o", ms=size, mfc="none", color=BLACK)
    return list(entries.values()), list(entries)


def state_name(rows: DataFrame) -> str:
    """The user's name for the state, with its J₂ and D."""
    first = rows.iloc[0]
    name = "".join(c if c.isprintable() else " " for c in str(first["state"]))
    facts = [f"D={first['bond_dim']:g}"]
    if not math.isnan(first["j2"]):
        facts.insert(0, f"J₂={first['j2']:g}")
    return f"{name if len(name) <= 24 else name[:23] + '…'} ({', '.join(facts)})"


def by_state(rows: DataFrame) -> list[DataFrame]:
    return [part for _, part in rows.groupby("state", sort=False)]


def _xy(rows: DataFrame, x: str, y: str) -> tuple[Series, Series]:
    return rows[x], rows[y]
