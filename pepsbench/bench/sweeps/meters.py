"""A sweep's measurements, as they run on a worker. Only numerics are imported here."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pepsbench.driver.result import Result
from pepsbench.errors import NotApplicable
from pepsbench.measure.summary import summarize
from pepsbench.measure.sums.structure_factor import structure_factor


def named(result: Result, name: str, column: str, model: Any, **options: Any) -> dict[str, Any]:
    """One of the measurements that the command offers."""
    values = summarize(result, model=model, measure=[name], **options)
    parts = {column + part: values[name + part] for part in ("", "_imag") if name + part in values}
    return parts | {"warnings": values["warnings"]}


def summed(
    result: Result, column: str, operator: str, momentum: Sequence[float], **options: Any
) -> dict[str, Any]:
    """A structure factor. `momentum` is in units of π."""
    try:
        total = structure_factor(result, operator, np.pi * np.array(momentum), **options)
    except (NotApplicable, ArithmeticError, np.linalg.LinAlgError) as error:
        return {column: None, "warnings": [f"{column} could not be measured: {error}"]}
    imaginary = {f"{column}_imag": total.value.imag} if np.iscomplexobj(total.values) else {}
    return {
        column: total.value.real,
        **imaginary,
        f"{column}_disconnected": total.disconnected.real.item(),
        f"{column}_error": total.error,
        f"{column}_status": str(total.status),
        "warnings": list(total.warnings),
    }
