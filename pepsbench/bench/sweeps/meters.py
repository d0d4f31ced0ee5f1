"""A sweep's measurements, as they run on a worker. Only numerics are imported here."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from pepsbench.bench.sweeps.columns import MOMENTA, STATUS
from pepsbench.driver.result import Result
from pepsbench.errors import NotApplicable
from pepsbench.measure.summary import summarize
from pepsbench.measure.sums.limit import rival_of
from pepsbench.measure.sums.momenta import Momenta
from pepsbench.measure.sums.result import StructureFactor
from pepsbench.measure.sums.structure_factor import structure_factor


def named(result: Result, name: str, column: str, model: Any, **options: Any) -> dict[str, Any]:
    """One of the measurements that the command offers."""
    values = summarize(result, model=model, measure=[name], **options)
    parts = {column + part: values[name + part] for part in ("", "_imag") if name + part in values}
    return parts | {"warnings": values["warnings"]}


def summed(
    result: Result,
    column: str,
    operator: str,
    momentum: Sequence[float],
    method: str = "window",
    path: str | None = None,
    grid: bool = False,
    points: int | None = None,
    rival: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """A structure factor. `momentum` is in units of π; a `path` or `grid` takes its place."""
    is_many = grid or path is not None
    momenta = Momenta.chosen(path, points).values if is_many else np.pi * np.array(momentum)
    values: dict[str, Any] = {column: None, "warnings": []}
    try:
        total = structure_factor(result, operator, momenta, method=method, **options)
        values = _sum_columns(column, total, is_many)
        if is_many:
            operators = f"{operator} {options.get('second') or operator}"
            values[column + MOMENTA] = json.dumps(
                {"path": path, "points": points, "operators": operators}
            )
        elif rival and total.converged:
            options |= {"method": rival_of(method), "check_critical": False}
            if (other := structure_factor(result, operator, momenta, **options)).converged:
                values[f"{column}_rival"] = other.value.real
    except (NotApplicable, ArithmeticError, np.linalg.LinAlgError) as error:
        what = column if values[column] is None else f"the second scheme for {column}"
        values["warnings"].append(f"{what} could not be measured: {error}")
    return values


def _sum_columns(column: str, total: StructureFactor, is_many: bool) -> dict[str, Any]:
    parts = {"": total.values.real, "_disconnected": total.disconnected.real}
    parts |= {"_imag": total.values.imag} if np.iscomplexobj(total.values) else {}
    return {
        **{column + k: v.ravel().tolist() if is_many else v.item() for k, v in parts.items()},
        f"{column}_error": total.error,
        column + STATUS: str(total.status),
        "warnings": list(total.warnings),
    }
