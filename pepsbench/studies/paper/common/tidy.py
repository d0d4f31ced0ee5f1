"""From cases to tables whose columns are there whatever failed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pandas import DataFrame

from pepsbench.bench.case import Case
from pepsbench.bench.results import Results

IDENTITY = ("case", "state", "j2", "bond_dim", "method", "chi", "seed", "status", "failure")
COST = ("iterations", "error", "seconds", "cpu_seconds", "kernel_applications")
STEP = ("iteration", "error", "seconds", "cpu_seconds", "kernel_applications", "stage")


def labelled(case: Case, **labels: Any) -> Case:
    return replace(case, labels={**case.labels, **labels})


def select(frame: DataFrame, columns: Sequence[str], numbers: Sequence[str] = ()) -> DataFrame:
    """`columns` and `numbers`; the latter as floats, NaN where a case has none."""
    chosen = frame.reindex(columns=[*columns, *numbers])
    return chosen.astype(dict.fromkeys(numbers, float)).reset_index(drop=True)


def case_table(results: Results, labels: Sequence[str], numbers: Sequence[str]) -> DataFrame:
    """One row per case."""
    return _untimed_if_resumed(
        select(results.cases(), [*IDENTITY, *labels], [*COST, *numbers]), results
    )


def trace_table(results: Results, labels: Sequence[str], observed: Sequence[str]) -> DataFrame:
    """One row per iteration, with the status of its case; one empty row for a failed case."""
    cases = select(results.cases(), [*IDENTITY, *labels])
    numbers = [name for name in (*STEP, *observed) if name != "stage"]
    steps = select(results.iterations(), ["case", "stage"], numbers).astype({"case": str})
    table = cases.merge(steps.drop_duplicates(["case", "iteration"]), on="case", how="left")
    return _untimed_if_resumed(table, results)


def _untimed_if_resumed(table: DataFrame, results: Results) -> DataFrame:
    """A run that went on from a checkpoint took another path, so its times support no claim."""
    cases = results.cases()
    resumed = table["case"].isin(cases.loc[cases["resumed"], "case"])
    table.loc[resumed, ["seconds", "cpu_seconds"]] = float("nan")
    return table


def with_reference(table: DataFrame, references: DataFrame, column: str) -> DataFrame:
    """Adds `reference`, `reference_chi` and `reference_status` from each state's reference."""
    names = {column: "reference", "chi": "reference_chi", "status": "reference_status"}
    return table.merge(references[["state", *names]].rename(columns=names), on="state", how="left")
