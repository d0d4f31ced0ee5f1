"""The steps from shards to tables, figures and claims."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pepsbench.cli.steps.group import PATH, steps
from pepsbench.errors import InputError

if TYPE_CHECKING:
    from pepsbench.bench.workflow.pipeline import Pipeline


@steps.command()
@click.argument("receipt", type=PATH)
@click.pass_obj
def collect(pipeline: Pipeline, receipt: Path) -> None:
    from pepsbench.bench.workflow.outputs import write_common_tables

    write_common_tables(pipeline, receipt)


@steps.command()
@click.argument("receipt", type=PATH)
@click.argument("experiment")
@click.pass_obj
def tabulate(pipeline: Pipeline, receipt: Path, experiment: str) -> None:
    from pepsbench.bench.workflow.outputs import write_experiment_tables

    write_experiment_tables(pipeline, receipt, experiment)


@steps.command()
@click.argument("receipt", type=PATH)
@click.pass_obj
def tabulate_sweeps(pipeline: Pipeline, receipt: Path) -> None:
    from pepsbench.bench.workflow.outputs import write_sweep_tables

    write_sweep_tables(pipeline, receipt)


@steps.command()
@click.option("--cores", type=int, default=1)
@click.option("--round", "number", type=int)
@click.pass_obj
def draw_sweeps(pipeline: Pipeline, cores: int, number: int | None) -> None:
    from pepsbench.bench.workflow.drawn import note_drawn
    from pepsbench.plots.sweep.data import SweepData
    from pepsbench.plots.sweep.report import draw_report

    sweeps = [SweepData.read(name, *pipeline.sweep_tables(name)) for name in pipeline.config.sweeps]
    files = draw_report(sweeps, pipeline.report, cores)
    note_drawn(pipeline.figures, [*files, pipeline.report], number)


@steps.command()
@click.argument("names", nargs=-1)
@click.pass_obj
def draw(pipeline: Pipeline, names: tuple[str, ...]) -> None:
    """The figures of the named experiments, or of all and of the sweeps, from Parquet alone."""
    from pepsbench.bench.workflow.outputs import read_experiment_tables
    from pepsbench.plots.style import save_figure

    chosen = [e for e in pipeline.config.experiments if e.name in names or not names]
    tables = [read_experiment_tables(pipeline, experiment) for experiment in chosen]
    for experiment, its_tables in zip(chosen, tables, strict=True):
        for stem, drawn in experiment.figures.items():
            save_figure(drawn(its_tables), pipeline.figures / stem)
    if pipeline.config.sweeps and not names:
        click.get_current_context().invoke(draw_sweeps)


@steps.command()
@click.pass_obj
def judge(pipeline: Pipeline) -> None:
    from pepsbench.bench.workflow.outputs import write_claims

    write_claims(pipeline)


@steps.command()
@click.argument("page", type=PATH)
@click.pass_obj
def verdicts(pipeline: Pipeline, page: Path) -> None:
    from pepsbench.bench.tables import read_table
    from pepsbench.bench.workflow.outputs import write_claims
    from pepsbench.io.atomic import atomic_write
    from pepsbench.studies.paper.verdicts import verdicts_page

    if pipeline.config.output != "paper":
        raise InputError(f"{page} shows the paper preset; add --config preset=paper")
    if {e.name for e in pipeline.config.experiments} != set(pipeline.config.sections):
        raise InputError(f"{page} shows every experiment; leave out `only`")
    write_claims(pipeline)
    stems = [stem for experiment in pipeline.config.experiments for stem in experiment.figures]
    images = [os.path.relpath(pipeline.figures / f"{stem}.png", page.parent) for stem in stems]
    text = verdicts_page(read_table(pipeline.table("claims")), images)
    with atomic_write(page) as file:
        file.write(text.encode())


@steps.command()
@click.argument("page", type=PATH)
@click.pass_obj
def which_method(pipeline: Pipeline, page: Path) -> None:
    from pepsbench.bench.workflow.outputs import read_experiment_tables
    from pepsbench.io.atomic import atomic_write
    from pepsbench.studies.suite.page import which_method_page

    if pipeline.config.output != "suite" or "suite" not in pipeline.config.sections:
        raise InputError(f"{page} shows the suite; add --config preset=suite")
    suite = pipeline.config.experiment("suite")
    images = {s: os.path.relpath(pipeline.figures / f"{s}.png", page.parent) for s in suite.figures}
    with atomic_write(page) as file:
        file.write(which_method_page(read_experiment_tables(pipeline, suite), images).encode())


@steps.command()
@click.pass_obj
def check(pipeline: Pipeline) -> None:
    """Fail, with a summary, if any case did."""
    from pepsbench.bench.workflow.outputs import failure_summary

    if summary := failure_summary(pipeline):
        raise InputError(summary)
