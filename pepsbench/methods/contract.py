"""The entry point for one contraction."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pepsbench.arrays import Array
from pepsbench.checks import check_count, check_stopping
from pepsbench.driver.algorithm import Algorithm, Problem
from pepsbench.driver.loop import Observer, run
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.linalg.threads import use_threads
from pepsbench.methods.diagnostics import diagnose
from pepsbench.methods.registry import make_algorithm
from pepsbench.network.cell import Network
from pepsbench.network.limits import check_chi


def contract(
    state: Network | Array | Sequence[Any],
    chi: int,
    method: str | Algorithm = "auto",
    *,
    tol: float = 1e-8,
    max_iterations: int | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    start: Environment | None = None,
    threads: int = 1,
    rotated: bool = False,
    observe: Observer | None = None,
) -> Result:
    """Contract an infinite network at environment dimension `chi`.

    Not converging is a result, not an exception: check `Result.converged`. With `tol=0` the run
    takes all of `max_iterations`.
    """
    check_chi(chi)
    check_count("seed", seed, 0)
    if max_iterations is not None:
        check_count("max_iterations", max_iterations)
    check_stopping(tol, max_seconds)
    algorithm = make_algorithm(method) if isinstance(method, str) else method
    problem = Problem(Network.of(state, rotated=rotated), int(chi), tol, int(seed), start)
    result = run(
        algorithm,
        problem,
        max_iterations=max_iterations,
        max_seconds=max_seconds,
        threads=threads,
        observe=observe,
    )
    with use_threads(threads):
        return replace(result, warnings=(*result.warnings, *diagnose(result)))
