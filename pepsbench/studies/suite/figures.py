"""Performance profiles (Dolan and Moré, arXiv:cs/0102001), work–precision plots, who wins where."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from pandas import DataFrame

from pepsbench.plots.curves import legend_entries, points, show_empty
from pepsbench.plots.style import COLUMN_INCHES, GREY, method_look, new_figure, styled

Tables = Mapping[str, DataFrame]

_WIDEST_RATIO = 100
_FLOOR = 1e-4
"""Smaller errors, relative to the level, are drawn here."""


@styled()
def profiles(tables: Tables) -> Figure:
    """The share of all problems that a method solves within a factor of the fastest."""
    figure, panels = new_figure(1, 2, height=3.3)
    found, count = tables["solutions"], len(tables["problems"])
    titles = {"ratio": "from the tensor as given", "own_ratio": "of the iteration alone"}
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        widest = max(_WIDEST_RATIO, 1.2 * np.nanmax([1, *found[column]]))
        for method in tables["leaderboard"]["method"]:
            ratios = np.sort(found.loc[found["method"] == method, column].dropna())
            look, shares = method_look(method), np.arange(len(ratios) + 1) / count
            axes.step(
                [1, *ratios, widest],
                [*shares, shares[-1]],
                where="post",
                label=look.label,
                color=look.color,
                marker=look.marker,
                markevery=0.15,
                lw=1.8 if method == "auto" else 0.9,
            )
        axes.set(xscale="log", xlim=(1, widest), ylim=(0, 1.02), title=f"CPU time {title}")
        axes.set(
            xlabel="time over the fastest method's", ylabel=f"share of {count} problems solved"
        )
    figure.legend(*legend_entries(panels), loc="outside lower center", ncols=5)
    return figure


@styled()
def work_precision(tables: Tables) -> Figure:
    """Each run's end: its time, and the larger of its two errors over the level."""
    levels = tables["problems"].set_index("problem")
    runs = tables["runs"].join(levels[["level", "observable_level"]], on="problem")
    excess = np.maximum(
        runs["log_lambda_error"] / runs["level"],
        runs["observable_error"] / runs["observable_level"],
    )
    runs = runs.assign(excess=excess.clip(lower=_FLOOR))
    families = levels["family"].unique()
    figure, panels = new_figure(math.ceil(len(families) / 2), 2)
    for axes, family in zip(panels, families, strict=False):
        axes.set(xscale="log", yscale="log", title=family)
        axes.set(xlabel="CPU time of the iteration (s)", ylabel="error over the level")
        for (method, _), climb in runs[runs["family"] == family].groupby(["method", "problem"]):
            points(
                axes,
                climb,
                "own_seconds",
                "excess",
                method_look(str(method)),
                lw=0.3,
                markersize=2.5,
            )
        if axes.lines:
            axes.axhline(1, color=GREY, ls=":", lw=0.8)
        else:
            show_empty(axes, "no runs")
    for unused in panels[len(families) :]:
        unused.set_axis_off()
    figure.legend(*legend_entries(panels), loc="outside lower center", ncols=5)
    return figure


@styled()
def winners(tables: Tables) -> Figure:
    """Every problem against every method, with the failures."""
    found, methods = tables["solutions"], list(tables["leaderboard"]["method"])
    names = list(tables["problems"]["problem"])
    size = (2 * COLUMN_INCHES + max(0, len(methods) - 13) / 3, 1.9 + len(names) / 8)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    ratios = found.pivot(index="problem", columns="method", values="ratio").loc[names, methods]
    image = axes.imshow(ratios, cmap="YlGnBu", norm=LogNorm(1, 30), aspect="auto")
    for row in found.to_dict("records"):
        _label(axes, (methods.index(row["method"]), names.index(row["problem"])), row)
    for border in np.flatnonzero(~tables["problems"]["family"].duplicated())[1:]:
        axes.axhline(border - 0.5, color=GREY, lw=0.6)
    axes.set_xticks(range(len(methods)), methods, rotation=45, ha="left")
    axes.set_yticks(range(len(names)), names, size=5.5)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.set_xlabel("CPU seconds; bold: fastest;  ×: not solved;  !: wrong;  empty: does not apply")
    bar = figure.colorbar(image, location="bottom", shrink=0.5, aspect=40, pad=0.01, extend="max")
    bar.set_label("time over the fastest method's")
    return figure


def _label(axes: Axes, place: tuple[int, int], row: Mapping) -> None:
    text = f"{row['seconds']:.2g}" if row["solved"] else "×" * row["applicable"]
    color = "red" if row["wrong"] or not row["solved"] else "white" if row["ratio"] > 6 else "black"
    weight = "bold" if row["ratio"] == 1 else "normal"
    axes.text(
        *place, text + "!" * row["wrong"], ha="center", va="center", size=5, c=color, weight=weight
    )


FIGURES = {
    "suite_profiles": profiles,
    "suite_work_precision": work_precision,
    "suite_winners": winners,
}
