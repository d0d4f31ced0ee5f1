"""A sweep's tables, read back, and the errors that they imply."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from pepsbench.bench.sweeps.columns import EXACT, NOT_APPLICABLE, STATUS
from pepsbench.bench.sweeps.layout import Layout
from pepsbench.bench.tables import read_notes, read_table
from pepsbench.errors import InputError

ROUNDING = 1e-16
"""Smaller errors are drawn at this level."""
_TITLES = {
    "log_lambda": "ln λ",
    "magnetization": "magnetisation",
    "specific_heat": "specific heat",
    "correlation_length": "ξ",
    "correlation_length_y": "ξ along y",
    "structure_factor": "structure factor",
    "chi": "χ",
    "family": "state",
    "label": "method",
}


def title(column: str) -> str:
    return _TITLES.get(column, column)


@dataclass(frozen=True)
class SweepData:
    name: str
    table: pd.DataFrame
    layout: Layout
    exact_curves: pd.DataFrame
    traces_path: Path

    @classmethod
    def read(cls, name: str, cases: Path, traces: Path, exact: Path) -> "SweepData":
        table, notes = read_table(cases), read_notes(cases)
        if not notes:
            raise InputError(f"{cases} is no table of a sweep; run the workflow to compute it")
        return cls(name, table, Layout(**notes), read_table(exact), traces)

    @cached_property
    def runs(self) -> pd.DataFrame:
        return self.table[self.table["status"] != NOT_APPLICABLE]

    @cached_property
    def varying(self) -> list[str]:
        """The axes with more than one value, but for the seed."""
        axes = ["label", "chi", "family", *self.layout.parameters]
        return [axis for axis in axes if self.runs[axis].nunique() > 1]

    @cached_property
    def quantities(self) -> list[str]:
        return [name for name in self.layout.quantities if np.isfinite(self.runs[name]).any()]

    def traces(self, cases: pd.Series) -> pd.DataFrame:
        """One row for each iteration of these cases."""
        steps = read_table(self.traces_path, cases=list(cases))
        steps = steps.drop_duplicates(["case", "iteration"])
        return steps[["case", "iteration", "seconds", "error"]]

    def has_exact(self, quantity: str) -> bool:
        return EXACT + quantity in self.runs and np.isfinite(self.runs[EXACT + quantity]).any()

    def values(self, quantity: str) -> pd.DataFrame:
        """The runs, with the quantity as `_y`. A run has converged only if its measurement has."""
        runs = self.runs.assign(_y=self.runs[quantity])
        if quantity + STATUS in runs:
            own = runs[quantity + STATUS].fillna("not measured")
            runs["status"] = runs["status"].where(runs["status"] != "converged", own)
        return runs

    def errors(self, quantity: str) -> pd.DataFrame:
        """As `values`, but `_y` is the distance from the exact value.

        Where none is known, the median of the converged runs at their largest χ stands in, and
        only smaller χ have an error.
        """
        runs = self.values(quantity)
        problem = [runs[axis] for axis in ("family", *self.layout.parameters)]
        sound = (runs["status"] == "converged") & np.isfinite(runs["_y"])
        largest = runs["chi"].where(sound).groupby(problem).transform("max")
        best = (
            runs["_y"].where(sound & (runs["chi"] == largest)).groupby(problem).transform("median")
        )
        reference = best.where(runs["chi"] < largest)
        if EXACT + quantity in runs:
            reference = runs[EXACT + quantity].fillna(reference)
        return runs.assign(_y=(runs["_y"] - reference).abs().clip(lower=ROUNDING))
