"""The look that all figures share: one colour and marker per method, at column width.

No text is parsed as mathtext, because names of states are the user's: labels are plain Unicode.
"""

import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, cast

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullFormatter

COLUMN_INCHES = 3.4

# Okabe and Ito's colours, and eight of Paul Tol's muted ones. Markers differ too, for grey print.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
SKY, PINK, BLACK, GREY = "#56B4E9", "#CC79A7", "#000000", "#777777"
INDIGO, WINE, OLIVE, TEAL = "#332288", "#882255", "#999933", "#44AA99"
SAND, ROSE, FOREST, PURPLE = "#DDCC77", "#CC6677", "#117733", "#AA4499"


class Look(NamedTuple):
    label: str
    color: str
    marker: str


_METHODS = {
    "vumps": Look("VUMPS", ORANGE, "^"),
    "direct": Look("direct", BLUE, "o"),
    "hybrid": Look("hybrid", GREEN, "D"),
    "power": Look("power method", INDIGO, "p"),
    "vumps-blocked": Look("blocked VUMPS", OLIVE, "<"),
    "ctmrg": Look("directional CTMRG", VERMILION, "s"),
    "ctmrg-c4v": Look("subspace CTMRG", BLACK, "v"),
    "ctmrg-c4v-eigh": Look("full-eigh CTMRG", PINK, "P"),
    "ctmrg-c4v-qr": Look("QR CTMRG", SKY, "X"),
    "fpcm": Look("fixed-point corners", TEAL, ">"),
    "itebd": Look("iTEBD", GREY, "h"),
    "hotrg": Look("HOTRG", SAND, "d"),
    "auto": Look("auto", WINE, "*"),
}
_SCHEMES = {
    "window": Look("window MPS", BLUE, "o"),
    "ctmrg": Look("CTMRG summation", VERMILION, "s"),
    "channel": Look("channels", ORANGE, "^"),
    "generating": Look("generating function", GREEN, "D"),
}
_SERIES = (
    *((BLUE, "o"), (VERMILION, "s"), (GREEN, "D"), (ORANGE, "^"), (PINK, "v"), (SKY, "P")),
    *((BLACK, "X"), (INDIGO, "p"), (OLIVE, "<"), (WINE, "*"), (TEAL, ">"), (GREY, "h")),
)
_SPARE = ((ROSE, "H"), (FOREST, "8"), (PURPLE, "d"))

_RC: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "legend.fontsize": 6.5,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.0,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "pdf.fonttype": 42,
    "savefig.dpi": 250,
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def method_look(name: str) -> Look:
    """A contraction method's label, colour and marker; another package's method gets a spare."""
    return _METHODS.get(name) or Look(name, *_SPARE[zlib.crc32(name.encode()) % len(_SPARE)])


def scheme_look(name: str) -> Look:
    """The same for a scheme that sums correlators."""
    return _SCHEMES[name]


def series_look(index: int, label: str) -> Look:
    """For curves that differ in something other than the method, such as the state or χ."""
    return Look(label, *_SERIES[index % len(_SERIES)])


@contextmanager
def styled() -> Iterator[None]:
    """Build figures inside this block; the user's matplotlibrc has no effect there."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_RC)
        yield


def new_figure(rows: int = 1, columns: int = 1, height: float = 2.3) -> tuple[Figure, list[Axes]]:
    """A grid of panels, each a journal column wide and `height` inches high, in reading order."""
    figure = Figure(figsize=(COLUMN_INCHES * columns, height * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


@styled()
def save(figure: Figure, paths: Sequence[Path], *, lay_out_once: bool = False) -> None:
    """Write a PDF or PNG to each path. The same data gives the same bytes."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log" and not isinstance(axis.get_major_locator(), FixedLocator):
                _label_log_axis(axis)
    _make_room_for_legends(figure)
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        undated = {"CreationDate": None} if path.suffix == ".pdf" else None
        figure.savefig(path, metadata=undated)
        if lay_out_once:  # That takes longer than drawing.
            figure.set_layout_engine(None)


def save_figure(figure: Figure, stem: Path) -> None:
    """Write `stem.pdf` and `stem.png`."""
    save(figure, [stem.with_name(f"{stem.name}.{suffix}") for suffix in ("pdf", "png")])


def _make_room_for_legends(figure: Figure) -> None:
    """Extend each panel on the side of its legend until that hides no curve, within reason."""
    for _ in range(6 if any(axes.get_legend() for axes in figure.axes) else 0):
        figure.draw_without_rendering()
        crowded = [axes for axes in figure.axes if _legend_hides_a_curve(axes)]
        if not crowded:
            return
        for axes in crowded:
            to_data = axes.transAxes + axes.transData.inverted()
            legend = cast(Legend, axes.get_legend()).get_window_extent()
            if legend.y0 + legend.y1 < axes.bbox.y0 + axes.bbox.y1:
                axes.set_ylim(bottom=to_data.transform((0, -0.12))[1])
            else:
                axes.set_ylim(top=to_data.transform((0, 1.12))[1])


def _legend_hides_a_curve(axes: Axes) -> bool:
    legend = axes.get_legend()
    if legend is None:
        return False
    box = legend.get_window_extent().padded(6)  # Markers are wider than their line.
    # A vertical guide spans the panel however tall that is, so only data counts.
    paths = (line.get_path() for line in axes.lines if line.get_transform() == axes.transData)
    return any(axes.transData.transform_path(p).intersects_bbox(box, filled=False) for p in paths)


def _label_log_axis(axis: Axis) -> None:
    """Matplotlib's own labels for logarithmic axes need mathtext."""
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_formatter(NullFormatter())
    if high > 100 * low:  # Two powers of ten are then in view.
        axis.set_major_formatter(FuncFormatter(_power_of_ten))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(_short_number))


def _power_of_ten(value: float, _position: int | None = None) -> str:
    return "10" + str(math.floor(math.log10(value) + 1e-9)).translate(_SUPERSCRIPTS)


def _short_number(value: float, _position: int | None = None) -> str:
    if 0.01 <= value < 1e4:
        return f"{value:.3g}"
    return f"{float(f'{value:.1e}'.partition('e')[0]):g}×{_power_of_ten(value)}"
