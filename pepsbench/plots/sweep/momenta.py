"""A sweep's structure factors along a path, or over the zone."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from pepsbench.bench.sweeps.columns import MOMENTA, STATUS
from pepsbench.measure.sums.momenta import Momenta
from pepsbench.plots.structure_factor import MOST_CURVES, MOST_ZONES, Curve, draw_structure_factor
from pepsbench.plots.sweep.data import SweepData, title


@dataclass(frozen=True)
class MomentumPlot:
    column: str
    momenta: str
    """As the table holds them: the JSON of `path` and `points`."""

    @property
    def stem(self) -> str:
        return f"{self.column.replace('/', '_').encode()[:60].decode(errors='ignore')}_vs_k"

    def draw(self, data: SweepData) -> tuple[Figure, str]:
        """The figure and its caption. If there are too many cases, the largest χ come first."""
        options = json.loads(self.momenta)
        momenta = Momenta.chosen(options["path"], options["points"])
        runs = data.runs[data.runs[self.column + MOMENTA] == self.momenta]
        most = MOST_ZONES if momenta.is_grid else MOST_CURVES
        shown = runs.sort_values("chi", ascending=False, kind="stable").head(most).sort_index()
        curves = []
        for row in shown.to_dict("records"):
            words = [_named(axis, row[axis]) for axis in data.varying or ["chi"]]
            words += [row[self.column + STATUS]] * (row[self.column + STATUS] != "converged")
            curves.append(Curve(", ".join(words), np.asarray(row[self.column], float)))
        where = "over the Brillouin zone" if momenta.is_grid else "along a path"
        caption = f"The connected {title(self.column)} {where}."
        if len(shown) < len(runs):
            caption += f" Only {len(shown)} of {len(runs):,} cases are drawn, the largest χ first."
        return draw_structure_factor(momenta, curves, options["operators"]), caption


def momentum_plots(data: SweepData) -> Iterator[MomentumPlot]:
    for name in data.runs.columns:
        if name.endswith(MOMENTA) and (column := name.removesuffix(MOMENTA)) + STATUS in data.runs:
            yield from (MomentumPlot(column, each) for each in data.runs[name].dropna().unique())


def _named(axis: str, value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text[:40] if axis in ("label", "family") else f"{title(axis)}={text}"
