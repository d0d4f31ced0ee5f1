"""The one way through a contraction: prepare → iterate → verify → result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pepsbench.arrays import Array
from pepsbench.checks import check_choice, check_count, check_stopping
from pepsbench.driver.algorithm import Algorithm, Problem, Step
from pepsbench.driver.clock import Clock
from pepsbench.driver.loop import Observer, run
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.environment.holes import HoleEnvironment
from pepsbench.errors import InputError
from pepsbench.linalg.threads import use_threads
from pepsbench.methods.diagnostics import diagnose
from pepsbench.methods.prepare import GAUGES, SYMMETRIES, Preparation, charges_for, prepared_for
from pepsbench.methods.registry import make_algorithm
from pepsbench.methods.supervisor import Supervisor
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
    start: Environment | Result | None = None,
    threads: int = 1,
    rotated: bool = False,
    observe: Observer | None = None,
    gauge: str = "canonical",
    verify: bool = True,
    symmetry: str = "auto",
) -> Result:
    """Contract an infinite network at environment dimension `chi`.

    Not converging is a result, not an exception: check `Result.converged`. With `tol=0` the run
    takes all of `max_iterations`. With `gauge="given"` and `verify=False` the bare method runs.
    """
    check_chi(chi)
    check_count("seed", seed, 0)
    if max_iterations is not None:
        check_count("max_iterations", max_iterations)
    check_stopping(tol, max_seconds)
    check_choice("gauge", gauge, GAUGES)
    check_choice("verify", verify, (True, False))
    check_choice("symmetry", symmetry, SYMMETRIES)
    algorithm = make_algorithm(method) if isinstance(method, str) else method
    network, start = Network.of(state, rotated=rotated), _environment_of(start)
    clock, supervisor = Clock(), Supervisor(algorithm)

    with use_threads(threads):
        with clock.running():
            preparation = prepared_for(algorithm, network, gauge)
            start = start and preparation.inward(start)
            charges = charges_for(preparation.network, chi) if symmetry == "auto" else None
        result = run(
            algorithm,
            Problem(preparation.network, int(chi), tol, int(seed), start, charges),
            max_iterations=max_iterations,
            max_seconds=max_seconds,
            threads=threads,
            observe=observe and _in_given_gauge(observe, preparation),
            steps=supervisor.steps if verify else None,
            clock=clock,
        )
        with clock.running():
            with supervisor.clock.running():
                warnings = diagnose(result) if verify else ()
            environment = result.last_environment and preparation.outward(result.last_environment)
    return replace(
        result,
        warnings=(*result.warnings, *warnings),
        last_environment=environment,
        seconds=clock.seconds,
        cpu_seconds=clock.cpu_seconds,
        kernel_applications=clock.kernel_applications,
        verify_seconds=supervisor.clock.seconds if verify else 0.0,
        symmetry=charges.name if charges and charges.name in result.shortcuts else None,
    )


def _environment_of(start: object) -> Environment | None:
    start = start.environment if isinstance(start, Result) else start
    if start is None or isinstance(start, Environment):
        return None if isinstance(start, HoleEnvironment) else start  # It has no boundary to give.
    raise InputError(f"start must be a result or an environment, not a {type(start).__name__}")


def _in_given_gauge(observe: Observer, preparation: Preparation) -> Observer:
    def moved(step: Step) -> Step:
        return replace(step, environment=lambda: preparation.outward(step.environment()))

    return lambda step: observe(moved(step))
