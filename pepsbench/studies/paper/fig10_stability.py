"""Figure 10: what multi-site VUMPS does to the power method's result, against temperature."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pandas import DataFrame
from pydantic import Field, model_validator

from pepsbench.arrays import Array
from pepsbench.bench.case import Call, Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi, Iterations, Section, Seed, Several
from pepsbench.plots.curves import finish
from pepsbench.plots.style import GREY, new_figure, series_look, styled
from pepsbench.studies.paper.common.bare import raw_options
from pepsbench.studies.paper.common.ising import START_STEP, ising_cell
from pepsbench.studies.paper.common.keys import Temperature
from pepsbench.studies.paper.common.rule import Evaluator, Finding, Undecidable, decide, rule
from pepsbench.studies.paper.common.tidy import case_table, labelled, trace_table

TABLE = "fig10_stability"
NOISE = 1e-10
"""The paper's own cut-off."""
LEAST_SHIFT = 0.00125 / 2
"""Of the window's centre, that the paper's scan could show: one edge moves by one step."""


# ── Cases ─────────────────────────────────────────────────


class Stretch(Section):
    lowest: Temperature
    highest: Temperature
    temperatures: int = Field(ge=2, le=1001)


class Scan(Section):
    chi: Chi
    temperatures: int = Field(ge=2, le=1001)
    """How many, evenly spaced."""
    refine: tuple[Stretch, ...] = ()
    """Further temperatures, where the window's edges are expected."""


class Settings(Section):
    scans: Several[Scan]
    lowest: Temperature = 0.95
    highest: Temperature = 1.05
    power_iterations: Iterations = 200
    vumps_iterations: Iterations = 40
    seed: Seed = 0

    @model_validator(mode="after")
    def _scans_make_sense(self) -> Self:
        stretches = [stretch for scan in self.scans for stretch in scan.refine]
        if self.lowest >= self.highest or any(each.lowest >= each.highest for each in stretches):
            raise ValueError("lowest must be below highest")
        if len({scan.chi for scan in self.scans}) < len(self.scans):
            raise ValueError("two scans have the same χ")
        return self

    def temperatures(self, scan: Scan) -> list[float]:
        finer = (np.linspace(each.lowest, each.highest, each.temperatures) for each in scan.refine)
        grid = np.concatenate([np.linspace(self.lowest, self.highest, scan.temperatures), *finer])
        return np.unique(grid[(self.lowest <= grid) & (grid <= self.highest)].round(12)).tolist()


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    error = Call("pepsbench.studies.paper.work.row_errors:final_multi_row")
    for scan in settings.scans:
        for temperature in settings.temperatures(scan):
            power = Case(
                ising_cell(temperature),
                scan.chi,
                "power",
                raw_options("power"),
                tol=0,
                seed=settings.seed,
                max_iterations=START_STEP + settings.power_iterations,
                measure=[error],
            )
            vumps = replace(
                power,
                method="vumps",
                options=raw_options("vumps"),
                max_iterations=START_STEP + settings.vumps_iterations,
                start=power,
            )
            yield labelled(power, temperature=temperature)
            yield labelled(vumps, temperature=temperature)


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    keys = ["chi", "temperature"]
    rows = case_table(results, ["temperature"], ["multi_row_error", "log_lambda"]).set_index(keys)
    power, vumps = (rows[rows["method"] == method] for method in ("power", "vumps"))
    steps = trace_table(results, ["temperature"], [])
    traces = steps[steps["method"] == "power"].groupby(keys)["error"]
    table = DataFrame(
        {
            "status": vumps["status"],
            "failure": vumps["failure"],
            "power_log_lambda": power["log_lambda"],
            "power_error": power["multi_row_error"],
            "power_increase": traces.agg(lambda e: e.iloc[-1] - e.iloc[(len(e) - 1) // 2]),
            "vumps_error": vumps["multi_row_error"],
            "increase": vumps["multi_row_error"] - power["multi_row_error"],
            "seconds": power["seconds"] + vumps["seconds"],
            "cpu_seconds": power["cpu_seconds"] + vumps["cpu_seconds"],
        }
    )
    return {TABLE: table.reset_index()}


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    """The whole scan, and the stretch round the unstable temperatures."""
    table = tables[TABLE]
    figure, (whole, near) = new_figure(2, height=2.4)
    for axes in (whole, near):
        _panel(axes, table)
    labels = ("T / Tc", "increase of the multi-row error")
    finish(whole, table, "VUMPS after the power method (grey: stable)", labels, loc="upper right")
    finish(near, table, "Near Tc", labels, legend=False)
    unstable = table.loc[table["increase"] > NOISE, "temperature"]
    if not unstable.empty:
        margin = 0.06 * np.ptp(table["temperature"])
        near.set_xlim(unstable.min() - margin, unstable.max() + margin)
    return figure


def _panel(axes: Axes, table: DataFrame) -> None:
    """Stable temperatures stand in a row at the bottom, so that each scan's grid is visible."""
    axes.set_yscale("log")
    done = table.dropna(subset="increase").sort_values("chi", ascending=False, kind="stable")
    for index, (chi, scan) in enumerate(done.groupby("chi", sort=False)):
        look, unstable = series_look(index, f"χ={chi}"), scan["increase"] > NOISE
        style: dict[str, Any] = {
            "color": look.color,
            "marker": look.marker,
            "zorder": 5 - index / 10,
        }
        increase = scan["increase"].where(unstable)
        axes.plot(scan["temperature"], increase, label=look.label, ms=3, lw=0.6, **style)
        stable = scan.loc[~unstable, "temperature"]
        axes.plot(stable, [NOISE / 2.5 ** (index + 1)] * len(stable), ls="", ms=1.5, **style)
    if not done.empty:
        axes.axvline(1, color=GREY, ls="--", lw=0.6)
        axes.axhspan(NOISE / 2.5 ** (done["chi"].nunique() + 1), NOISE, color="0.93", lw=0)
        axes.set_ylim(
            NOISE / 2.5 ** (done["chi"].nunique() + 1), max(10, 10 * done["increase"].max())
        )


# ── Claims ────────────────────────────────────────────────


class Edge(NamedTuple):
    at: float
    error: float

    @classmethod
    def of(cls, temperatures: Array, unstable: Array) -> "Edge":
        """Along a walk from a stable end of the scan into the window.

        Near an edge, rounding decides whether 40 steps show the instability, so stable and unstable
        points mix. The edge is where they would part if sorted; each mixed one may be misjudged.
        """
        borders = (temperatures[1:] + temperatures[:-1]) / 2
        cells = np.diff(borders, prepend=np.nan)  # Of all points but the last; the first has none.
        first, last = np.flatnonzero(unstable)[0], np.flatnonzero(~unstable)[-1]
        mixed = slice(first, last + 1)
        at = borders[last] - cells[mixed][unstable[mixed]].sum()
        step = temperatures[first] - temperatures[first - 1]
        return cls(float(at), math.hypot(step / 2, *cells[mixed]))

    def __str__(self) -> str:
        return f"{self.at:.4f} ± {self.error:.4f}"


class Window(NamedTuple):
    """The unstable temperatures of one scan."""

    chi: int
    low: Edge
    high: Edge

    @property
    def width(self) -> float:
        return self.high.at - self.low.at

    @property
    def centre(self) -> float:
        return (self.low.at + self.high.at) / 2

    @property
    def error(self) -> float:
        """Of the width, and twice that of the centre."""
        return math.hypot(self.low.error, self.high.error)

    def __str__(self) -> str:
        return f"χ={self.chi}: {self.low} to {self.high} Tc"


@rule(10, TABLE, "Multi-site VUMPS is unstable in a finite window around Tc.")
def unstable_around_tc(table: DataFrame) -> Finding:
    """A temperature is unstable if VUMPS raises the power method's error by more than 1e-10. At
    the largest χ, at least two are, their range holds Tc, and both ends of the scan are stable.
    Not reproduced if none is, or if their range does not hold Tc."""
    scan, note = _scan(table, table["chi"].max())
    unstable = scan.loc[scan["increase"] > NOISE, "temperature"]
    if unstable.empty:
        return decide(False, True, f"none of {len(scan)} temperatures is unstable{note}")
    low, high = unstable.min(), unstable.max()
    around = low <= 1 <= high
    inside = scan["temperature"].min() < low and high < scan["temperature"].max()
    evidence = (
        f"{len(unstable)} of {len(scan)} temperatures are unstable, from {low:g} to {high:g} Tc, "
        f"with an increase of up to {scan['increase'].max():.1e}{note}"
    )
    return decide(around and inside and len(unstable) >= 2, not around, evidence)


@rule(10, TABLE, "The power method is stable at all these temperatures.")
def power_is_stable(table: DataFrame) -> Finding:
    """At the largest χ and every temperature, its last error is at most 1e-10 above that halfway
    through its run."""
    scan = table[table["chi"] == table["chi"].max()]
    missing = int(scan["power_increase"].isna().sum())
    note = f" ({missing} without a result)" if missing else ""
    risen = scan[scan["power_increase"] > NOISE]
    evidence = (
        f"its error rose at {len(risen)} of {len(scan)} temperatures, and ends at "
        f"{scan['power_error'].max():.1e} at most{note}"
    )
    return decide(risen.empty and not missing, not risen.empty, evidence)


@rule(10, TABLE, "The size of the unstable window is largely independent of χ.")
def width_hardly_depends_on_chi(table: DataFrame) -> Finding:
    """The widest window is at most 1.5 times as wide as the narrowest, whichever way each width is
    moved by its error. Not reproduced if it is wider whichever way. An edge is uncertain by half a
    step, and by a step for each point in a stretch where stable and unstable mix, in quadrature."""
    windows, evidence = _windows(table)
    least, most = ([w.width + sign * w.error for w in windows] for sign in (-1, 1))
    ratio = max(w.width for w in windows) / min(w.width for w in windows)
    holds, fails = max(most) <= 1.5 * min(least), max(least) > 1.5 * min(most)
    return decide(holds, fails, f"width ratio {ratio:.2f}; {evidence}")


@rule(10, TABLE, "The unstable window shifts slightly to lower temperatures as χ grows.")
def window_shifts_down(table: DataFrame) -> Finding:
    """From the smallest χ to the largest, its centre falls by more than its error. Otherwise, not
    reproduced if that error excludes a fall of 0.000625 Tc, the least that the paper's scan could
    show."""
    (small, *_, large), evidence = _windows(table)
    shift, error = large.centre - small.centre, math.hypot(small.error, large.error) / 2
    evidence = f"the centre moves by {shift:+.4f} ± {error:.4f} Tc; {evidence}"
    return decide(shift + error < -1e-12, shift - error > -LEAST_SHIFT, evidence)


def _scan(table: DataFrame, chi: int) -> tuple[DataFrame, str]:
    scan = table[table["chi"] == chi]
    done = scan.dropna(subset=["increase", "power_increase"]).sort_values("temperature")
    if len(done) < 3 or 2 * len(done) < len(scan):
        raise Undecidable(f"only {len(done)} of {len(scan)} temperatures have a result at χ={chi}")
    failed = len(scan) - len(done)
    return done, f" ({failed} failed and left out)" if failed else ""


def _windows(table: DataFrame) -> tuple[list[Window], str]:
    windows, notes = [], []
    for chi in sorted(table["chi"].unique()):
        scan, note = _scan(table, chi)
        temperatures, unstable = scan["temperature"].to_numpy(), scan["increase"].to_numpy() > NOISE
        if not unstable.any():
            raise Undecidable(f"no temperature is unstable at χ={chi}")
        if unstable[0] or unstable[-1]:
            raise Undecidable(f"the window reaches an end of the scan at χ={chi}")
        inside = np.flatnonzero(unstable)[unstable.sum() // 2]
        walks = slice(inside + 1), slice(None, inside - 1, -1)
        windows.append(Window(chi, *(Edge.of(temperatures[w], unstable[w]) for w in walks)))
        notes.append(f"{windows[-1]}{note}")
    if len(windows) < 2:
        raise Undecidable("needs scans at two χ")
    return windows, "; ".join(notes)


RULES = (unstable_around_tc, power_is_stable, width_hardly_depends_on_chi, window_shifts_down)

EXPERIMENT = Experiment(
    "stability",
    Settings,
    cases,
    (TABLE,),
    tabulate,
    {"fig10_stability": draw},
    Evaluator(RULES),
)
