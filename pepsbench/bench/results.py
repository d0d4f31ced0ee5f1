"""Finished cases as tidy tables."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pepsbench.arrays import Array
from pepsbench.bench.call import to_json
from pepsbench.bench.case import Case
from pepsbench.bench.columns import CASE_COLUMNS, IDENTITY, ITERATION_COLUMNS
from pepsbench.bench.execution.plan import Entry
from pepsbench.bench.execution.shard import ARRAYS, ENVIRONMENT, FAILED, read_attachment
from pepsbench.bench.execution.store import Store
from pepsbench.environment.base import Environment
from pepsbench.io.environment_file import environment_from_bytes

_CASES_PER_PART = 1000


@dataclass(frozen=True)
class Results:
    """Cases in the order in which they were given. Every row carries its case's labels."""

    entries: Sequence[Entry]
    store: Store

    def where(self, **labels: Any) -> "Results":
        def matches(case: Case) -> bool:
            return all(case.labels.get(name) == value for name, value in labels.items())

        return Results([entry for entry in self.entries if matches(entry.case)], self.store)

    def parts(self) -> Iterator["Results"]:
        """At least one. Rows take far more memory as dictionaries than in a table."""
        for first in range(0, max(1, len(self.entries)), _CASES_PER_PART):
            yield Results(self.entries[first : first + _CASES_PER_PART], self.store)

    def cases(self) -> pd.DataFrame:
        """One row per case."""
        frames = [pd.DataFrame([*map(self._row, part.entries)]) for part in self.parts()]
        return _typed(pd.concat(frames, ignore_index=True), CASE_COLUMNS)

    def iterations(self) -> pd.DataFrame:
        """One row per iteration."""
        return _typed(pd.DataFrame(list(self._iteration_rows())), ITERATION_COLUMNS)

    def records(self) -> pd.DataFrame:
        """The rows that each case's `work` returned."""
        rows = [
            {**_identity(entry), **entry.case.labels, **record}
            for entry in self.entries
            for record in self.store.read(entry.keys[0]).records
        ]
        return _typed(pd.DataFrame(rows), IDENTITY)

    def failures(self) -> list[str]:
        """One line for each case that failed."""
        lines = (
            f"{entry.case}: {row['failure']}"
            for entry in self.entries
            if (row := self._row(entry))["status"] == FAILED
        )
        return list(dict.fromkeys(lines))

    def arrays(self, case: Case) -> dict[str, Array]:
        if (content := self._attachment(case, ARRAYS)) is None:
            return {}
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            return dict(file)

    def environment(self, case: Case) -> Environment | None:
        content = self._attachment(case, ENVIRONMENT)
        return None if content is None else environment_from_bytes(content)

    def _attachment(self, case: Case, name: str) -> bytes | None:
        key = {entry.case: entry.keys[0] for entry in self.entries}[case]
        return read_attachment(self.store.path(key), name) if self.store.has(key) else None

    def _row(self, entry: Entry) -> dict[str, Any]:
        main, *measurements = (self.store.read(key) for key in entry.keys)
        row = _identity(entry) | asked_for(entry.case) | {"start_case": entry.start_key or ""}
        row |= _outcome(main.result) | main.values
        row.pop("traceback", None)
        for values in [] if row["status"] == FAILED else [shard.values for shard in measurements]:
            if values.get("status") == FAILED:
                row |= {"status": FAILED, "failure": values["failure"]}
            else:
                row |= _merged_measurement(row, values)
        row |= entry.case.labels
        return {name: _cell(value) for name, value in row.items()}

    def _iteration_rows(self) -> Iterator[dict[str, Any]]:
        for entry in self.entries:
            result = self.store.read(entry.keys[0]).result
            whose = _identity(entry) | dict(entry.case.labels)
            for point in result["trace"] if result else ():
                observed = point.pop("observed")
                yield whose | point | observed


def is_converged(rows: pd.DataFrame) -> pd.Series:
    """Which rows converged, and their reference too where they have one."""
    good = rows["status"] == "converged"
    if "reference_status" in rows:
        good &= rows["reference_status"] == "converged"
    return good


def _identity(entry: Entry) -> dict[str, Any]:
    return {"case": entry.keys[0], **_axes(entry.case)}


def _axes(case: Case) -> dict[str, Any]:
    return {
        "state": "" if case.state is None else case.state.label,
        "method": case.method,
        "chi": case.chi,
        "seed": case.seed,
    }


def asked_for(case: Case) -> dict[str, Any]:
    """The columns that are known before it runs."""
    start = case.start
    return {
        **_axes(case),
        "j2": case.state and case.state.j2,
        "bond_dim": case.state and max(case.state.load().tensor(0, 0).shape[-4:]),
        "tol": case.tol,
        "gauge": case.treatment.gauge,
        "verify": case.treatment.verify,
        "options": to_json(case.options),
        "work": "" if case.work is None else f"{case.work.target} {case.work.arguments}",
        "start": "cold" if start is None else f"{start.method} at χ={start.chi}",
        **dict.fromkeys(["warnings", "shortcuts", "failure"], ""),
        "resumed": False,
    }


def _outcome(result: dict[str, Any] | None) -> dict[str, Any]:
    if result is None:
        return {}
    columns = {name: v for name, v in result.items() if name not in ("method", "chi", "trace")}
    return columns | {"method_used": result["method"]}


def _merged_measurement(row: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """A measurement may add warnings, but cannot change what the case was."""
    columns = {name: value for name, value in values.items() if name not in CASE_COLUMNS}
    columns["measure_seconds"] += row.get("measure_seconds", 0.0)
    columns["measure_peak_memory"] = max(
        columns["measure_peak_memory"], row.get("measure_peak_memory", 0)
    )
    warnings = [*_as_list(row["warnings"]), *_as_list(values.get("warnings"))]
    return columns | {"warnings": list(dict.fromkeys(warnings))}


def _as_list(texts: str | list[str] | None) -> list[str]:
    return [texts] if texts and isinstance(texts, str) else list(texts or ())


def _cell(value: Any) -> Any:
    """Lists of text become text, so that tables stay flat."""
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return "; ".join(value)
    return value


def _typed(frame: pd.DataFrame, fixed: dict[str, str]) -> pd.DataFrame:
    frame = frame.infer_objects()  # A column may have been all `None` in one part.
    others = [name for name in frame if name not in fixed]
    frame = frame.reindex(columns=[*fixed, *others])
    undefined = {name: "float64" for name in others if frame[name].isna().all()}
    return frame.astype(fixed | undefined)
