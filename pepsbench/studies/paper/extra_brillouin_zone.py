"""The structure factor over the whole Brillouin zone, by window MPS."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure
from pandas import DataFrame
from pydantic import Field

from pepsbench.bench.case import Call, Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.results import Results
from pepsbench.bench.settings import Chi, Section, Several, Tolerance
from pepsbench.plots.curves import by_state, failure_note, show_empty, state_name
from pepsbench.plots.style import new_figure, styled
from pepsbench.studies.paper.common.contractions import environment_case
from pepsbench.studies.paper.common.keys import Operator, WindowSize
from pepsbench.studies.paper.common.sums import component, window_cost
from pepsbench.studies.paper.common.tidy import IDENTITY, select

TABLE = "brillouin_zone"


# ── Cases ─────────────────────────────────────────────────


class Settings(Section):
    states: Several[str]
    chi: Chi
    window: WindowSize = 10
    operator: Operator = "Sy"
    points: int = Field(32, ge=2, le=256)
    tol: Tolerance = 1e-5


def cases(settings: Settings, config: NamedStates) -> Iterator[Case]:
    labels = {"operator": settings.operator, "window": settings.window}
    work = Call("pepsbench.studies.paper.work.sums:over_zone", points=settings.points, **labels)
    for state in map(config.state, settings.states):
        start = environment_case(state, settings.chi)
        cost = window_cost(state, settings.chi, settings.window)
        yield Case(
            state, settings.chi, tol=settings.tol, start=start, work=work, cost=cost, labels=labels
        )


# ── Table ─────────────────────────────────────────────────


def tabulate(results: Results) -> dict[str, DataFrame]:
    runs = select(results.cases(), [*IDENTITY, "operator", "window"])
    values = select(results.records(), ["case"], ["kx", "ky", "value"]).astype({"case": str})
    return {TABLE: runs.merge(values.drop_duplicates(), on="case", how="left")}


# ── Plot ──────────────────────────────────────────────────


@styled()
def draw(tables: Mapping[str, DataFrame]) -> Figure:
    states = by_state(tables[TABLE])
    figure, panels = new_figure(len(states), height=2.7)
    for axes, state in zip(panels, states, strict=True):
        first = state.iloc[0]
        title = f"{state_name(state)}, χ={first['chi']}, N={first['window']}{failure_note(state)}"
        if first["status"] not in ("converged", "failed"):
            title += "\nnot converged"
        axes.set_title(title)
        if not np.isfinite(state["value"]).any():
            show_empty(axes, "nothing to show")
            continue
        values = state.pivot(index="ky", columns="kx", values="value").to_numpy()
        closed = np.pad(values, (0, 1), mode="wrap")
        axis = np.linspace(0, 2, len(closed))
        mesh = axes.pcolormesh(axis, axis, closed, cmap="cividis", rasterized=True)
        figure.colorbar(mesh, ax=axes, label=f"{component(first['operator'])}(k)")
        axes.set(xlim=(0, 2), ylim=(0, 2), xlabel="k along x", ylabel="k along y", aspect="equal")
        for each in (axes.xaxis, axes.yaxis):
            each.set_ticks([0, 1, 2], ["0", "π", "2π"])
    return figure


EXPERIMENT = Experiment(
    "brillouin_zone",
    Settings,
    cases,
    (TABLE,),
    tabulate,
    {"extra_brillouin_zone": draw},
)
