"""A problem's reference values, and the error that each χ leaves.

`auto` climbs in χ until it meets the exact values, or else until it has stopped moving; a method of
the other family then repeats its last χ from nothing. The errors of that climb are the yardstick.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pepsbench.arrays import Array
from pepsbench.bench.execution.job import Job, Output
from pepsbench.driver.result import Result
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.methods.auto import Auto
from pepsbench.methods.contract import contract
from pepsbench.methods.registry import refusal
from pepsbench.network.cell import Network
from pepsbench.network.hermiticity import is_hermitian
from pepsbench.network.symmetry import is_c4v
from pepsbench.studies.suite.instances import Instance
from pepsbench.studies.suite.problems import Level, problems

QUANTITIES = ("log_lambda", "observable")
REFERENCE_LADDER = (4, 8, 16, 24, 32, 48, 64, 96, 128, 192)
MARGIN = 3
"""A reference's error is at most the level over this."""
_CHECKED_CHI, _SMALL_CHI_STEPS = 16, 100
_RUN_SECONDS = 900


def reference(job: Job, problem: str, variation: int) -> Output:
    chosen = problems(variation)[problem]
    instance, level = chosen.instance(job.tensors), chosen.level
    exact, levels = instance.exact(), np.array(level[:2])
    is_exact = np.array([name in exact for name in QUANTITIES])
    known = np.array([exact[name].value if name in exact else np.nan for name in QUANTITIES])
    climb: dict[int, Array] = {}
    last = np.full(2, np.inf)
    for result in _climb(instance.network, level.tol):
        chi = result.chi
        climb[chi] = values_of(instance, result)
        change, last = np.abs(climb[chi] - last), climb[chi]
        is_close = np.where(is_exact, np.abs(last - known) < levels, MARGIN * change < levels)
        if result.converged and is_close.all():
            break
    else:
        raise ArithmeticError(f"auto has not settled on a reference at χ={chi}")
    columns: dict[str, Any] = {"reference_chi": chi, **_properties(instance)}
    if not is_exact.all():
        other, gap = _second_opinion(instance, result, level, last)
    for k, name in enumerate(QUANTITIES):
        if name not in exact:
            found = last[k], max(change[k], gap[k]), f"{result.method} and {other} at χ={chi}"
        value, error, source = exact.get(name) or found
        if MARGIN * error > levels[k]:
            raise ArithmeticError(f"the reference for {name} is known only to {error:.1e}")
        columns |= {f"{name}_reference": value, f"{name}_error": error, f"{name}_source": source}
    target = np.where(is_exact, known, last)
    yardstick = [
        {"rung": chi, **dict(zip(QUANTITIES, np.abs(values - target), strict=True))}
        for chi, values in climb.items()
    ]
    return Output(values=columns, records=yardstick)


def _climb(network: Network, tol: float) -> Iterator[Result]:
    """One checked run chooses the phase, and the others start from their neighbour."""
    run = partial(contract, network, tol=tol, max_seconds=_RUN_SECONDS)
    result = checked = run(_CHECKED_CHI)
    for chi in REFERENCE_LADDER:
        start = (result if chi > _CHECKED_CHI else checked).environment
        method = Auto().suited_to(start.as_found, follow=False)
        limit = _SMALL_CHI_STEPS if chi < _CHECKED_CHI else None
        warm = partial(run, chi, method, start=start, verify=False, max_iterations=limit)
        result = checked if chi == _CHECKED_CHI else warm()
        yield result


def values_of(instance: Instance, result: Result) -> Array:
    return np.array([result.log_lambda, instance.measure(result.environment)], float)


def _second_opinion(
    instance: Instance, first: Result, level: Level, values: Array
) -> tuple[str, Array]:
    for method in _other_family(first):
        cell = first.environment.network  # which the order may have enlarged
        result = contract(cell, first.chi, method, tol=level.tol, max_seconds=_RUN_SECONDS)
        if result.converged:
            return method, np.abs(values_of(instance, result) - values)
    raise ArithmeticError(f"no method of the other family converges at χ={first.chi}")


def _other_family(first: Result) -> Iterator[str]:
    is_boundary = isinstance(first.environment, BoundaryEnvironment)
    names = ("ctmrg",) if is_boundary else ("hybrid", "vumps", "power")
    return (name for name in names if refusal(name, first.environment.network) is None)


def _properties(instance: Instance) -> dict[str, Any]:
    network = instance.network
    return {
        "observable": instance.observable,
        "kind": "PEPS" if network.is_peps else "classical",
        "cell": f"{network.rows}×{network.columns}",
        "bond_dim": max(max(network.tensor(*at).shape[-4:]) for at in network.positions()),
        "c4v": is_c4v(network),
        "hermitian": is_hermitian(network),
    }
