"""Structure factors on a finished contraction, which is the case's start."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pepsbench.bench.execution.job import Job, Output
from pepsbench.driver.result import Result
from pepsbench.measure.sums.structure_factor import structure_factor


def at_momentum(
    job: Job, scheme: str, operator: str, momentum: Sequence[float], window: int | None
) -> Output:
    """`momentum` is in units of π."""
    values, columns = _summed(job, scheme, operator, np.pi * np.array(momentum), window)
    return Output(values=columns | {"value": float(values)})


def over_zone(job: Job, operator: str, window: int, points: int) -> Output:
    """On a grid of `points` × `points` momenta from 0 to below 2π."""
    axis = 2 * np.arange(points) / points
    grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2)
    values, columns = _summed(job, "window", operator, np.pi * grid, window)
    records = [
        {"kx": kx, "ky": ky, "value": value}
        for (kx, ky), value in zip(grid.tolist(), values.tolist(), strict=True)
    ]
    return Output(values=columns, records=records)


def _summed(
    job: Job, scheme: str, operator: str, momenta: Any, window: int | None
) -> tuple[Any, dict[str, Any]]:
    contraction: Result | None = job.start_result
    if contraction is None:
        raise ValueError("a sum needs a contraction as its start")
    total = structure_factor(
        contraction,
        operator,
        momenta,
        method=scheme,
        window=window,
        tol=job.tol,
        check_critical=False,
    )
    return np.real(total.values), {
        "status": str(total.status if contraction.converged else contraction.status),
        "error": total.error,
        "iterations": total.rows,
        "seconds": total.seconds,
        "cpu_seconds": total.cpu_seconds,
        "kernel_applications": total.kernel_applications,
        "contraction_seconds": contraction.seconds,
    }
