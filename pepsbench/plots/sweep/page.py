"""One page with the plots of all sweeps, what went wrong in them, and their numbers."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pepsbench.bench.sweeps.columns import EXACT, STATUS
from pepsbench.bench.sweeps.sum_limits import LIMIT, LIMIT_ERROR
from pepsbench.plots.page import STATUS_WORDS, embedded, number, write_html
from pepsbench.plots.sweep.arrangement import ordered
from pepsbench.plots.sweep.data import SweepData, title

_MOST_ROWS = 300
_MOST_REMARKS = 12
_MOST_VALUES = 8
_REM_PER_INCH = 6.2


class Drawn(NamedTuple):
    png: Path
    inches: float
    """Its width."""
    caption: str


def write_report(
    output: str, sweeps: Sequence[SweepData], drawn: Mapping[str, list[Drawn]], path: Path
) -> None:
    sections = [_section(data, drawn[data.name]) for data in sweeps]
    write_html(__package__, path, output=output, sections=sections)


def _section(data: SweepData, drawn: list[Drawn]) -> dict[str, Any]:
    table = data.table
    images = [
        {
            "source": embedded(each.png.read_bytes(), "png"),
            "rem": _REM_PER_INCH * each.inches,
            "caption": each.caption,
        }
        for each in drawn
    ]
    unfinished = _unfinished_measurements(data)
    is_sound = len(data.runs) > 0 and (data.runs["status"] == "converged").all() and not unfinished
    return {
        "name": data.name,
        "is_sound": is_sound,
        "outcome": " ".join([_outcome(table), *unfinished]),
        "settings": _settings(data),
        "images": images,
        "remarks": {
            "Failed": _remarks(table, "failure"),
            "Warnings": _remarks(table, "warnings"),
            "Not applicable": _remarks(table, "reason"),
        },
        "count": len(table),
        **_rows(data),
    }


def _outcome(table: pd.DataFrame) -> str:
    counts = table["status"].value_counts().items()
    listed = ", ".join(
        f"{count:,} {STATUS_WORDS.get(str(status), status)}" for status, count in counts
    )
    return f"{_cases(len(table))}: {listed}."


def _unfinished_measurements(data: SweepData) -> list[str]:
    iterated = [name for name in data.layout.quantities if name + STATUS in data.runs]
    counts = {name: (data.runs[name + STATUS].dropna() != "converged").sum() for name in iterated}
    return [f"The {title(name)} did not converge in {n:,}." for name, n in counts.items() if n]


def _settings(data: SweepData) -> str:
    layout = data.layout
    axes = ("family", *layout.parameters, "chi", "label", "seed")
    start = f"Warm starts along {title(layout.warm_start)}" if layout.warm_start else "Cold starts"
    timed = "" if layout.is_timed else "; times cannot be compared"
    listed = "; ".join(f"{title(axis)}: {_listed(data.table[axis])}" for axis in axes)
    return f"{listed}. Tolerance {layout.tol:g}. {start}{timed}."


def _listed(column: pd.Series) -> str:
    names = [
        f"{value:.6g}" if isinstance(value, float) else str(value) for value in ordered(column)
    ]
    if len(names) > _MOST_VALUES + 1:
        names = [*names[: _MOST_VALUES - 1], "…", f"{names[-1]} ({len(names):,} values)"]
    return ", ".join(names)


def _remarks(table: pd.DataFrame, column: str) -> list[tuple[str, str]]:
    """Each distinct text, the commonest first, and whom it concerns."""
    texts = table[column].dropna()
    counts = texts[texts != ""].value_counts()
    remarks = []
    for text, count in counts.head(_MOST_REMARKS).items():
        rows = table[table[column] == text]
        where = (
            f"{_listed(rows['label'])} on {_listed(rows['state'])} at χ = {_listed(rows['chi'])}"
        )
        remarks.append((str(text), f"({_cases(count)}: {where})"))
    if more := counts.iloc[_MOST_REMARKS:].sum():
        remarks.append((f"{_cases(more)} more: see the table's column {column}.", ""))
    return remarks


def _cases(count: int) -> str:
    return f"{count:,} case{'s' * bool(count != 1)}"


def _rows(data: SweepData) -> dict[str, Any]:
    table = data.table.head(_MOST_ROWS)
    axes = ["family", *data.layout.parameters, "chi", "label", "seed"]
    forms = {axis: ".10g" for axis in axes if data.table[axis].nunique() > 1} | {"status": ""}
    for name in data.layout.quantities:
        forms |= {each: ".12g" for each in (name, EXACT + name, name + STATUS) if each in table}
        if name + LIMIT in table:
            forms |= {name + LIMIT: ".8g", name + LIMIT_ERROR: ".2g"}
    forms |= {"iterations": ".0f", "seconds": ".3g"}
    is_text = {name: table[name].dtype.kind not in "if" for name in forms}

    def cell(name: str, value: Any) -> str:
        return number(value, forms[name]) if isinstance(value, float) else str(value)

    def heading(name: str) -> str:
        return f"exact {title(name.removeprefix(EXACT))}" if name.startswith(EXACT) else title(name)

    forms = {name: form for name, form in forms.items() if table[name].notna().any()}
    return {
        "columns": [(heading(name), is_text[name]) for name in forms],
        "rows": [
            (row["status"] == "converged", [cell(name, row[name]) for name in forms])
            for row in table.to_dict("records")
        ],
    }
