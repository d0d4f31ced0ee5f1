"""The one loop that owns the clock, the stopping rule, the trace and the status."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from pepsbench.driver.algorithm import Algorithm, Problem, Step
from pepsbench.driver.clock import Clock
from pepsbench.driver.result import Result, Status, TracePoint
from pepsbench.environment.base import Environment
from pepsbench.errors import NotApplicable
from pepsbench.linalg.threads import blas_threads, use_threads

Observer = Callable[[Step], Mapping[str, float] | None]
"""Called off the clock after each step; what it returns goes into the trace."""

BREAKDOWNS = (np.linalg.LinAlgError, ArithmeticError)


def run(
    algorithm: Algorithm,
    problem: Problem,
    *,
    max_iterations: int | None = None,
    max_seconds: float | None = None,
    threads: int = 1,
    observe: Observer | None = None,
    steps: Callable[[Problem], Iterator[Step]] | None = None,
    clock: Clock | None = None,
) -> Result:
    """Step until the error is below `problem.tol`, or a limit is reached.

    `steps` stands in for the algorithm's own, and `clock` may already hold some time.
    """
    progress = _Progress(list(problem.network.warnings), clock or Clock())
    with use_threads(threads):
        algorithm.check(problem.network)
        if reason := algorithm.chi_refusal(problem.network, problem.chi):
            raise NotApplicable(reason)
        with progress.clock.running():
            iterator = (steps or algorithm.steps)(problem)
        status = None
        while status is None:
            status = progress.advance(iterator, observe) or progress.verdict(
                problem.tol, max_iterations or algorithm.max_iterations, max_seconds
            )
        environment, log_lambda = progress.finish()
        threads_used = blas_threads()
    last = progress.last
    return Result(
        method=(last and last.method) or algorithm.name,
        chi=problem.chi,
        status=status if math.isfinite(log_lambda) else Status.BREAKDOWN,
        iterations=len(progress.trace),
        error=float(last.error) if last else math.inf,
        log_lambda=log_lambda,
        seconds=progress.clock.seconds,
        cpu_seconds=progress.clock.cpu_seconds,
        kernel_applications=progress.clock.kernel_applications,
        threads=threads_used,
        warnings=tuple(dict.fromkeys([*progress.warnings, *(last.warnings if last else ())])),
        shortcuts=tuple(sorted(progress.shortcuts)),
        trace=tuple(progress.trace),
        last_environment=environment,
    )


@dataclass
class _Progress:
    warnings: list[str]
    clock: Clock
    trace: list[TracePoint] = field(default_factory=list)
    shortcuts: set[str] = field(default_factory=set)
    last: Step | None = None

    def advance(self, steps: Iterator[Step], observe: Observer | None) -> Status | None:
        """Take and record one step; a status if there was none to take."""
        try:
            with self.clock.running():
                step = next(steps, None)
            if step is None:
                return Status.STALLED
            if math.isnan(step.error):
                raise FloatingPointError("its error is NaN")
        except BREAKDOWNS as error:
            self.warnings.append(f"iteration {len(self.trace) + 1} broke down: {error}")
            return Status.BREAKDOWN
        self.last = step
        self.shortcuts.update(step.shortcuts)
        self.trace.append(
            TracePoint(
                iteration=len(self.trace) + 1,
                seconds=self.clock.seconds,
                cpu_seconds=self.clock.cpu_seconds,
                kernel_applications=self.clock.kernel_applications,
                error=float(step.error),
                log_lambda=step.log_lambda,
                stage=step.stage,
                observed=dict((observe and observe(step)) or {}),
            )
        )
        return None

    def verdict(self, tol: float, max_iterations: int, max_seconds: float | None) -> Status | None:
        if self.last is not None and self.last.error < tol and not self.last.provisional:
            return Status.UNVERIFIED if self.last.unverified else Status.CONVERGED
        if len(self.trace) >= max_iterations:
            return Status.MAX_ITERATIONS
        if max_seconds is not None and self.clock.seconds >= max_seconds:
            return Status.MAX_SECONDS
        return None

    def finish(self) -> tuple[Environment | None, float]:
        """The last environment, built on the clock because every user needs it, and its ln λ."""
        if self.last is None:
            return None, math.nan
        try:
            with self.clock.running():
                environment = self.last.environment()
            return environment, environment.log_lambda()
        except BREAKDOWNS as error:
            self.warnings.append(f"the last environment could not be built: {error}")
            return None, math.nan
