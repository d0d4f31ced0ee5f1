"""Symmetric CTMRG as the gradients need it: without diagnostics, and settled in every state."""

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.symmetric.subspace import SubspaceCTMRG
from pepsbench.driver.algorithm import Problem
from pepsbench.driver.loop import run
from pepsbench.driver.result import Result
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.measure.source import environment_of
from pepsbench.network.cell import Network

WARM_ITERATIONS, COLD_ITERATIONS = 120, 400
"""More are needed only near a change of phase of the boundary, where no minimum is wanted."""

WEAKEST_SHARE, TIGHTEST = 2e-3, 1e-12


def contract_c4v(
    state: Network | Array,
    chi: int,
    tol: float,
    start: SymmetricEnvironment | None = None,
    threads: int = 1,
    max_iterations: int | None = None,
) -> Result:
    problem = Problem(Network.of(state), chi, tol, start=start)
    limit = max_iterations or (COLD_ITERATIONS if start is None else WARM_ITERATIONS)
    return run(SubspaceCTMRG(), problem, max_iterations=limit, threads=threads)


def symmetric_environment(result: Result) -> SymmetricEnvironment | None:
    """`None` after a breakdown, or for the result of another method."""
    environment = result.last_environment and environment_of(result)
    return environment if isinstance(environment, SymmetricEnvironment) else None


def settled(result: Result, threads: int = 1) -> Result:
    """`result`, iterated on until its error is well below the smallest corner eigenvalue.

    The derivative divides by that eigenvalue. Where this costs anything at all, χ is above what
    the state needs, and the contraction converges fast.
    """
    environment = symmetric_environment(result)
    if environment is None or not result.converged:
        return result
    weights = np.abs(environment.corner)
    tol = max(WEAKEST_SHARE * float(weights.min() / weights.max()), TIGHTEST)
    if result.error < tol:
        return result
    return contract_c4v(environment.network, result.chi, tol, environment, threads)
