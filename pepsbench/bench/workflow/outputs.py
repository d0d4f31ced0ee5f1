"""The Parquet files of a run."""

from dataclasses import asdict, fields
from pathlib import Path

import pandas as pd

from pepsbench.bench.execution.shard import FAILED
from pepsbench.bench.execution.store import Store
from pepsbench.bench.experiment import Claim, Experiment
from pepsbench.bench.results import Results
from pepsbench.bench.sweeps.tabulate import write_sweep
from pepsbench.bench.tables import read_table, write_table
from pepsbench.bench.workflow.computation import Computation
from pepsbench.bench.workflow.pipeline import STORE, Pipeline
from pepsbench.errors import InputError
from pepsbench.io.text import printable

_FAILURES_SHOWN = 20


def write_common_tables(pipeline: Pipeline, receipt: Path) -> None:
    """`cases` and `iterations`; a case that two experiments share has rows under each."""
    results = {e.name: _results(pipeline, receipt, e.name) for e in pipeline.config.experiments}
    for table, rows in (("cases", Results.cases), ("iterations", Results.iterations)):
        frames = [rows(part).assign(experiment=name) for name, part in results.items()]
        frame = pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)
        frame.insert(0, "experiment", frame.pop("experiment"))
        write_table(frame, pipeline.table(table))


def write_experiment_tables(pipeline: Pipeline, receipt: Path, name: str) -> None:
    experiment, results = pipeline.config.experiment(name), _results(pipeline, receipt, name)
    try:
        tables = experiment.tabulate(results)
    except Exception as error:
        if failures := results.failures():
            raise InputError(f"no tables for {name}, as cases failed: {failures[0]}") from error
        raise
    for table in experiment.tables:
        write_table(tables[table], pipeline.table(table))


def read_experiment_tables(pipeline: Pipeline, experiment: Experiment) -> dict[str, pd.DataFrame]:
    return {table: read_table(pipeline.table(table)) for table in experiment.tables}


def write_claims(pipeline: Pipeline) -> None:
    claims = [
        asdict(claim)
        for experiment in pipeline.config.experiments
        for claim in experiment.claims(read_experiment_tables(pipeline, experiment))
    ]
    columns = [field.name for field in fields(Claim)]
    write_table(pd.DataFrame(claims, columns=columns), pipeline.table("claims"))


def write_sweep_tables(pipeline: Pipeline, receipt: Path) -> None:
    for name, sweep in pipeline.config.sweeps.items():
        write_sweep(sweep, _results(pipeline, receipt, name), pipeline.sweep_tables(name))


def failure_summary(pipeline: Pipeline) -> str:
    """Empty if no case failed."""
    shown = ["method", "state", "chi", "status", "failure"]
    paths = {name: pipeline.table(name) for name in pipeline.config.sweeps}
    paths |= {"": pipeline.table("cases")} if pipeline.config.experiments else {}
    tables = {
        path: read_table(path, columns=shown).assign(experiment=name)
        if name
        else read_table(path, columns=[*shown, "experiment"])
        for name, path in paths.items()
        if path.exists()
    }
    failed = {path: rows for path, t in tables.items() if len(rows := t[t["status"] == FAILED])}
    if not failed:
        return ""
    rows = pd.concat(failed.values())
    lines = [
        printable(f"  {row.experiment}: {row.method} on {row.state} at χ={row.chi}: {row.failure}")
        for row in rows.head(_FAILURES_SHOWN).itertuples()
    ]
    return "\n".join(
        [
            f"{len(rows)} of {sum(map(len, tables.values()))} cases failed:",
            *lines,
            f"Their rows are in {', '.join(map(str, failed))}, and tracebacks in logs/"
            f"{pipeline.config.output}/compute-*.log. The next run tries them again.",
        ]
    )


def _results(pipeline: Pipeline, receipt: Path, name: str) -> Results:
    return Results(Computation(pipeline).entries(receipt, name), Store(STORE))
