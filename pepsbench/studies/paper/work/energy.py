"""The J1-J2 energy, at the end of a contraction and along the way."""

import math

from pepsbench.bench.execution.job import Job, Output
from pepsbench.driver.algorithm import Step
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.measure.energy import bond_energy, j1j2_energy, two_row_energy


def final_energy(result: Result, j2: float) -> dict[str, float]:
    return {"energy": _energy(result.environment, j2)}


def final_two_row_energy(result: Result, j2: float, tol: float) -> dict[str, float]:
    return {"energy": two_row_energy(result, j2, tol=tol)}


def trace_energy(job: Job, j2: float, points_per_decade: int) -> Output:
    """An energy costs more than an iteration, so it is taken only as the error reaches new lows."""
    next_error = math.inf

    def observe(step: Step) -> dict[str, float]:
        nonlocal next_error
        if step.error > next_error:
            return {}
        next_error = step.error * 10 ** (-1 / points_per_decade)
        return {"energy": _energy(step.environment(), j2)}

    result = job.contract(observe=observe)
    return Output(result, final_energy(result, j2))


def _energy(environment: Environment, j2: float) -> float:
    """At J2=0 the paper uses two sites for CTMRG too; a 2×2 patch has another finite-χ error."""
    return float(j1j2_energy(environment, j2) if j2 else bond_energy(environment))
