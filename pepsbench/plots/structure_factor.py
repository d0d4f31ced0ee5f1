"""S(k) along a path, and over the Brillouin zone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pepsbench.arrays import Array
from pepsbench.measure.sums.momenta import Momenta
from pepsbench.plots.style import new_figure, series_look, styled

MOST_CURVES, MOST_ZONES = 12, 6
"""In one figure."""
_LOG_RANGE = 300
"""A peak so much higher than the rest would hide it on a linear scale."""


class Curve(NamedTuple):
    label: str
    values: Array
    """Real, one for each momentum."""


@styled()
def draw_structure_factor(momenta: Momenta, curves: Sequence[Curve], title: str) -> Figure:
    """A path's curves share a panel; each zone has its own."""
    draw = _zones if momenta.is_grid else _path
    return draw(momenta, curves, f"S(k) of {title}")


def _path(momenta: Momenta, curves: Sequence[Curve], title: str) -> Figure:
    figure, (axes,) = new_figure()
    distance = np.cumsum([0, *np.linalg.norm(np.diff(momenta.values, axis=0), axis=1)])
    for index, curve in enumerate(curves):
        look = series_look(index, curve.label)
        every = (index % 4, max(4, len(distance) // 12))
        axes.plot(distance, curve.values, color=look.color, marker=look.marker, markevery=every)
    axes.set_xticks(distance[:: (len(distance) - 1) // (len(momenta.corners) - 1)], momenta.corners)
    axes.set(ylabel=title, yscale=_scale(curves))
    axes.margins(x=0)
    axes.grid(axis="x", linewidth=0.4)
    axes.legend(axes.lines, [curve.label for curve in curves])
    return figure


def _zones(momenta: Momenta, curves: Sequence[Curve], title: str) -> Figure:
    columns = min(len(curves), 3)
    figure, panels = new_figure(-(-len(curves) // columns), columns, height=2.8)
    kx, ky = np.moveaxis(momenta.values, -1, 0) / np.pi
    for axes, curve in zip(panels, curves, strict=False):
        values = np.reshape(curve.values, kx.shape)
        mesh = axes.pcolormesh(kx, ky, values, norm=_scale([curve]), rasterized=True)
        axes.set(xlabel="kx / π", ylabel="ky / π", title=curve.label, aspect="equal")
        axes.set(xlim=(0, 2), ylim=(0, 2), xticks=(0, 1, 2), yticks=(0, 1, 2))
        figure.colorbar(mesh, ax=axes, label=title)
    for axes in panels[len(curves) :]:
        axes.remove()
    return figure


def _scale(curves: Sequence[Curve]) -> str:
    values = np.concatenate([curve.values for curve in curves], axis=None)
    is_steep = values.min() > 0 and values.max() > _LOG_RANGE * np.median(values)
    return "log" if is_steep else "linear"
