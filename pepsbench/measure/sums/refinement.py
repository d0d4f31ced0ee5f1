"""Further contractions of an environment's own network: by another method, or more tightly."""

from pepsbench.driver.algorithm import Problem
from pepsbench.driver.loop import run
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.kernels.charges import charge_symmetry
from pepsbench.measure.source import environment_of
from pepsbench.methods.registry import make_algorithm, method_names, refusal
from pepsbench.network.cell import Network

TIGHTER = 300
"""The first steps of a warm start understate its error, so a smaller factor moves too little."""

TIGHTEST = 1e-13
"""Below this a contraction only stirs the rounding."""

_FEWEST_ITERATIONS = 60


def continued(
    env: Environment, chi: int, method: str, tol: float, threads: int, limit: int | None = None
) -> Result:
    """From `env`, and in the gauge of its network, so that the same operators apply."""
    has_charges = isinstance(env, SymmetricEnvironment) and env.charges is not None
    charges = charge_symmetry(env.network) if has_charges else None
    problem = Problem(env.network, chi, tol, start=env, charges=charges)
    return run(make_algorithm(method), problem, max_iterations=limit, threads=threads)


def applies_as_given(method: str, network: Network) -> bool:
    """Whether `continued` can run it, which changes no gauge."""
    return method in method_names() and refusal(method, network, gauge="given") is None


def tightened(
    env: Environment, result: Result | None, chi: int, threads: int, tol: float | None = None
) -> Result:
    """Iterated on to `tol`, or to a `TIGHTER` times smaller error, for as long again at most."""
    if result is None or not applies_as_given(result.method, env.network):
        method = "ctmrg-c4v" if isinstance(env, SymmetricEnvironment) else "ctmrg"
        method = "power" if isinstance(env, BoundaryEnvironment) else method
        result = continued(env, chi, method, TIGHTEST, threads, limit=3)
        env = environment_of(result)
    tol, limit = (
        max(tol or result.error / TIGHTER, TIGHTEST),
        max(result.iterations, _FEWEST_ITERATIONS),
    )
    return continued(env, chi, result.method, tol, threads, limit)
