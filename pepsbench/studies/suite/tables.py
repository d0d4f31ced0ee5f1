"""From the suite's cases to its tables: problems, runs, solutions, and the leaderboard."""

import numpy as np
from pandas import DataFrame, Series
from pandas.api.typing import DataFrameGroupBy

from pepsbench.bench.execution.shard import FAILED
from pepsbench.bench.results import Results
from pepsbench.studies.suite.ladder import NOT_APPLICABLE, SOLVED

TABLES = ("leaderboard", "problems", "solutions", "runs", "families")
NEAR = 2
"""A method is near the fastest within this factor."""

_PAIR = ["problem", "method"]
_PROBLEMS = {
    **{
        name: name for name in ("problem", "family", "kind", "cell", "bond_dim", "c4v", "hermitian")
    },
    "log_lambda_reference": "reference",
    "log_lambda_error": "reference_error",
    "log_lambda_source": "reference_source",
    "observable": "observable",
    "observable_reference": "observable_reference",
    "observable_error": "observable_reference_error",
    "observable_source": "observable_reference_source",
    "level_log_lambda": "level",
    "level_observable": "observable_level",
    "level_tol": "tol",
    **{n: n for n in ("reference_chi", "budget", "suite_version", "variation", "failure", "cpu")},
}
_RUNS = [
    *("problem", "family", "label", "rung", "run_status", "iterations", "seconds", "own_seconds"),
    *("kernel_applications", "log_lambda_error", "observable_error", "log_lambda_explained"),
    *("observable_explained", "wrong", "solved", "method_used", "run_warnings", "solved_seconds"),
    *("solved_own_seconds", "solved_kernel_applications"),
]
_NAMES = {"label": "method", "rung": "chi", "run_status": "status", "run_warnings": "warnings"}


def tabulate(results: Results) -> dict[str, DataFrame]:
    references, climbs, repeats = (results.where(role=r) for r in ("reference", "climb", "repeat"))
    problems = references.cases().reindex(columns=[*_PROBLEMS]).rename(columns=_PROBLEMS)
    runs = climbs.records().reindex(columns=_RUNS).rename(columns=_NAMES)
    runs = runs.astype({"wrong": bool, "solved": bool})
    timings = ["problem", "label", "solved_seconds", "solved_own_seconds"]
    again = repeats.cases().reindex(columns=timings).rename(columns=_NAMES).dropna()
    found = solutions(climbs.cases(), runs, again)
    board = leaderboard(found).assign(suite_version=problems["suite_version"].iloc[0])
    return {
        "leaderboard": board,
        "problems": problems,
        "solutions": found,
        "runs": runs.drop(columns=runs.filter(regex="^solved_").columns),
        "families": _counts(found.groupby(["family", "method"], sort=False)).reset_index(),
    }


def solutions(climbs: DataFrame, runs: DataFrame, again: DataFrame) -> DataFrame:
    """One row for each problem and method. Times are medians, and `ratio` is to the fastest."""
    columns = ["problem", "family", "label", "outcome", "reason", "status", "failure"]
    table = climbs.reindex(columns=columns).rename(columns={"label": "method"}).set_index(_PAIR)
    has_failed = table.pop("status") == FAILED
    table["outcome"] = table["outcome"].astype(object).mask(has_failed, FAILED)
    table["reason"] = (
        table["reason"].astype(object).mask(has_failed, table.pop("failure")).fillna("")
    )
    first = runs[runs["solved"]]
    timed = DataFrame([*first.to_dict("records"), *again.to_dict("records")], columns=runs.columns)
    times = timed.groupby(_PAIR)
    table = table.assign(
        applicable=table["outcome"] != NOT_APPLICABLE,
        solved=table["outcome"] == SOLVED,
        wrong=runs.groupby(_PAIR)["wrong"].any().reindex(table.index, fill_value=False),
        chi=first.set_index(_PAIR)["chi"],
        seconds=times["solved_seconds"].median(),
        seconds_min=times["solved_seconds"].min(),
        seconds_max=times["solved_seconds"].max(),
        timings=times["solved_seconds"].count().reindex(table.index, fill_value=0),
        own_seconds=times["solved_own_seconds"].median(),
        kernel_applications=first.set_index(_PAIR)["solved_kernel_applications"],
    ).reset_index()
    for cost, ratio in (("seconds", "ratio"), ("own_seconds", "own_ratio")):
        table[cost] = table[cost].astype(float)
        table[ratio] = table[cost] / table.groupby("problem")[cost].transform("min")
    return table


def leaderboard(found: DataFrame) -> DataFrame:
    """Most solved first, and among equals the faster."""
    board = _counts(found.groupby("method", sort=False)).reset_index()
    return board.sort_values(["solved", "mean_ratio"], ascending=[False, True]).reset_index(
        drop=True
    )


def _counts(groups: DataFrameGroupBy) -> DataFrame:
    return groups.agg(
        applicable=("applicable", "sum"),
        solved=("solved", "sum"),
        wrong=("wrong", "sum"),
        failed=("outcome", lambda outcomes: (outcomes == FAILED).sum()),
        fastest=("ratio", lambda ratios: (ratios == 1).sum()),
        near_fastest=("ratio", lambda ratios: (ratios <= NEAR).sum()),
        near_fastest_own=("own_ratio", lambda ratios: (ratios <= NEAR).sum()),
        mean_ratio=("ratio", _geometric_mean),
        mean_own_ratio=("own_ratio", _geometric_mean),
        median_seconds=("seconds", "median"),
    )


def _geometric_mean(ratios: Series) -> float:
    return float(np.exp(np.log(ratios).mean()))
