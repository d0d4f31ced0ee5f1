"""Stands in for `pepsbench.studies.paper.experiments` in a copy of the project."""

from pathlib import Path

from pepsbench.bench.case import Call, Case
from pepsbench.bench.experiment import Claim, Experiment
from pepsbench.bench.settings import Chi, Section
from pepsbench.bench.treatment import BARE


class Toy(Section):
    state: str
    chi: list[Chi]
    held: list[Chi] | None = None
    failing: list[Chi] | None = None
    ballast: int = 0


def cases(section, config):
    state, journal = config.state(section.state), str(Path.cwd() / "journal")
    noted = {"journal": journal, "ballast": section.ballast}
    works = {
        **{chi: Call("toy_work:noted_contraction", **noted) for chi in section.chi},
        **{
            chi: Call("toy_work:noted_contraction", **noted, gate=f"{journal}.gate")
            for chi in section.held or ()
        },
        **{chi: Call("toy_work:fail") for chi in section.failing or ()},
    }
    return [
        Case(state, chi, "ctmrg-c4v-eigh", treatment=BARE, work=work) for chi, work in works.items()
    ]


def draw(tables):
    from pepsbench.plots.style import new_figure, styled

    with styled():
        figure, (axes,) = new_figure(1)
        axes.plot(tables["toy"].chi, tables["toy"].log_lambda)
        axes.set_title(tables["toy"].state[0])
    return figure


EXPERIMENTS = (
    Experiment(
        name="toy",
        settings=Toy,
        cases=cases,
        tables=("toy",),
        tabulate=lambda results: {"toy": results.cases()},
        figures={"fig01_toy": draw},
        claims=lambda tables: [Claim(1, "It has rows.", "holds", f"{len(tables['toy'])} rows")],
    ),
)
