"""From a sweep's finished cases to its three tables."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pepsbench.bench.columns import CASE_COLUMNS
from pepsbench.bench.results import Results, asked_for
from pepsbench.bench.sweeps.columns import EXACT, NOT_APPLICABLE, RESERVED
from pepsbench.bench.sweeps.layout import Layout
from pepsbench.bench.sweeps.measure import STRUCTURE_FACTOR
from pepsbench.bench.sweeps.placeholders import fill, placeholders
from pepsbench.bench.sweeps.sum_limits import LIMIT, LIMIT_ERROR, RIVAL, with_sum_limits
from pepsbench.bench.sweeps.sweep import Sweep
from pepsbench.bench.tables import write_table, write_table_in_parts
from pepsbench.errors import InputError
from pepsbench.io.sources import is_built_in
from pepsbench.models.catalogue import exact_results

_CURVE_POINTS = 201
_MOST_CURVES = 12
_DETAILS = ("_imag", "_disconnected", "_error", RIVAL, LIMIT, LIMIT_ERROR)
"""After a quantity's name."""


def write_sweep(sweep: Sweep, results: Results, paths: list[Path]) -> None:
    """`paths` are those of `sweep.tables`."""
    settings, table = sweep.settings, _case_table(sweep, results)
    layout = Layout(
        list(settings.parameters),
        _quantities(sweep, table),
        settings.tol,
        settings.is_timed,
        settings.warm_start,
    )
    write_table(table, paths[0], notes=asdict(layout))
    write_table_in_parts(_traces(sweep, results, table), paths[1])
    write_table(_exact_curves(sweep, table), paths[2])


def _axes(sweep: Sweep) -> list[str]:
    return ["state", *sweep.settings.parameters, "chi", "method", "label", "seed"]


def _case_table(sweep: Sweep, results: Results) -> pd.DataFrame:
    is_run = np.array([refusal is None for _, refusal in sweep.combinations])
    table = results.cases().set_axis(np.flatnonzero(is_run)).assign(reason="")
    if not is_run.all():
        refused = [
            {**asked_for(case), **case.labels, "status": NOT_APPLICABLE, "reason": refusal}
            for case, refusal in sweep.combinations
            if refusal is not None
        ]
        rows = pd.DataFrame(refused, index=np.flatnonzero(~is_run))
        numbers = {name: "float64" for name in ("j2", "bond_dim") if name not in _axes(sweep)}
        parts = [table, rows.astype(numbers)] if len(table) else [rows.astype(numbers)]
        table = pd.concat(parts).sort_index()
        table = table.reindex(columns=list(dict.fromkeys([*CASE_COLUMNS, *table])))
        table = table.astype({name: kind for name, kind in CASE_COLUMNS.items() if kind == "str"})
    # A parameter may take the name of a column of floats.
    for name in sweep.settings.parameters.keys() & CASE_COLUMNS.keys():
        table[name] = [case.labels[name] for case, _ in sweep.combinations]
    table = table.assign(**_exact_columns(sweep))
    for column, name in sweep.settings.columns.items():
        if name == STRUCTURE_FACTOR:
            table = with_sum_limits(table, column, [axis for axis in _axes(sweep) if axis != "chi"])
    measured = ["log_lambda", *sweep.settings.columns]
    values = [name for each in measured for name in (each, EXACT + each) if name in (each, *table)]
    first = [*_axes(sweep), "status", *values, "seconds", "verify_seconds"]
    return table.reindex(columns=list(dict.fromkeys([*first, *table]))).drop(columns="work")


def _exact_columns(sweep: Sweep) -> dict[str, np.ndarray]:
    known = cache(lambda state: exact_results(state.load()))
    columns = {}
    for column, name in {"log_lambda": "log_lambda", **sweep.settings.columns}.items():
        values = np.array([known(case.state).get(name) for case, _ in sweep.combinations], float)
        if column == "log_lambda" or not np.isnan(values).all():
            columns[EXACT + column] = values
    return columns


def _quantities(sweep: Sweep, table: pd.DataFrame) -> list[str]:
    """With those of the user's own functions, which name their columns themselves."""
    named = ["log_lambda", *sweep.settings.columns]
    derived = {each + detail for each in named for detail in _DETAILS}
    taken = {*RESERVED, *CASE_COLUMNS, *_axes(sweep), *derived, *(EXACT + each for each in named)}
    names = dict.fromkeys([*named, *(name for name in table if name not in taken)])
    return [name for name in names if table[name].dtype.kind in "if"]


def _traces(sweep: Sweep, results: Results, table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    axes = _axes(sweep)
    for part in results.parts():
        steps = part.iterations()
        columns = list(dict.fromkeys([*axes, "iteration", "error", "seconds", "family", *steps]))
        types = table.dtypes[[*axes, "family"]].to_dict()
        yield steps.reindex(columns=columns).drop(columns="model", errors="ignore").astype(types)


def _exact_curves(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    """Between the points too. `along` names the parameter that varies on each curve."""
    parameters = list(sweep.settings.parameters)
    names = {"log_lambda": "log_lambda", **sweep.settings.columns}
    known = {EXACT + column: name for column, name in names.items() if EXACT + column in table}
    rows: list[dict[str, Any]] = []
    for source in sweep.sources:
        template, own = source.settings.source, table[table["family"] == source.title]
        if not is_built_in(template) or own[list(known)].isna().all(axis=None):
            continue
        for along in (name for name in parameters if name in placeholders(template)):
            if own[along].dtype.kind != "f" or own[along].nunique() < 2:
                continue
            grid = np.union1d(
                own[along], np.linspace(own[along].min(), own[along].max(), _CURVE_POINTS)
            )
            fixed = own.assign(**{along: 0.0})[parameters].drop_duplicates()
            for point in fixed.to_dict("records") if len(fixed) <= _MOST_CURVES else ():
                for value in grid.tolist():
                    exact = _exact_or_nothing(fill(template, point | {along: value}))
                    values = {column: exact.get(name) for column, name in known.items()}
                    rows.append(
                        point | {along: value, "family": source.title, "along": along} | values
                    )
    curves = pd.DataFrame(rows, columns=["family", "along", *parameters, *known])
    return curves.astype(dict.fromkeys(known, float))


def _exact_or_nothing(spec: str) -> dict[str, float]:
    try:
        return exact_results(spec)
    except InputError:  # A model may not exist between two points.
        return {}
