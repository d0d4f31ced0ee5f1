"""All the figures of a run's sweeps, and their page."""

import multiprocessing
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from pepsbench.plots.style import save
from pepsbench.plots.sweep.choice import Plot, choose_plots
from pepsbench.plots.sweep.data import SweepData
from pepsbench.plots.sweep.figures import draw
from pepsbench.plots.sweep.momenta import MomentumPlot, momentum_plots
from pepsbench.plots.sweep.page import Drawn, write_report

_Order = tuple[SweepData, Plot | MomentumPlot, Path]


def draw_report(sweeps: Sequence[SweepData], page: Path, cores: int = 1) -> list[Path]:
    """Returns the files of the figures, which it puts beside the page."""
    orders: list[_Order] = []
    stems: set[str] = set()
    for data in sweeps:
        plots: list[Plot | MomentumPlot] = [*choose_plots(data), *momentum_plots(data)]
        for plot in plots:
            stem = f"{data.name}_{plot.stem}"
            while stem.casefold() in stems:  # Long names are cut, and may then meet.
                stem += "_"
            stems.add(stem.casefold())
            orders.append((data, plot, page.parent / stem))
    images = _draw_all(orders, min(cores, len(orders)))
    drawn: dict[str, list[Drawn]] = {data.name: [] for data in sweeps}
    for (data, _, _), image in zip(orders, images, strict=True):
        drawn[data.name].append(image)
    write_report(page.parent.name, sweeps, drawn, page)
    return [image.png.with_suffix(suffix) for image in images for suffix in (".pdf", ".png")]


def _draw_all(orders: list[_Order], cores: int) -> list[Drawn]:
    if cores <= 1:
        return [*map(_draw, orders)]
    with ProcessPoolExecutor(cores - 1, multiprocessing.get_context("spawn")) as helpers:
        futures = [helpers.submit(_draw, order) for order in reversed(orders)][::-1]
        # This process works from the front, and takes back what no helper has begun.
        own = [_draw(o) if f.cancel() else None for o, f in zip(orders, futures, strict=True)]
        return [image or future.result() for image, future in zip(own, futures, strict=True)]


def _draw(order: _Order) -> Drawn:
    data, plot, stem = order
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # for names in any script
        figure, caption = draw(data, plot) if isinstance(plot, Plot) else plot.draw(data)
        png, pdf = (stem.with_name(f"{stem.name}.{suffix}") for suffix in ("png", "pdf"))
        save(figure, [png, pdf], lay_out_once=True)
    return Drawn(png, figure.get_figwidth(), caption)
