"""One method on one problem: cold runs at χ = 8, 16, … until one of them solves it.

    prepare, race ─→ step ─→ step ─→ step ─→ … ─→ checks
    └──────── on the clock ────────────┘ from here on, within the level of the reference

Steps are only kept while the method runs, and evaluated afterwards.
"""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.bench.execution.job import Job, Output
from pepsbench.driver.algorithm import Step
from pepsbench.driver.loop import BREAKDOWNS
from pepsbench.driver.result import Status
from pepsbench.errors import NotApplicable
from pepsbench.methods.prepare import prepared_for
from pepsbench.methods.registry import make_algorithm
from pepsbench.studies.suite.instances import Instance
from pepsbench.studies.suite.problems import LADDER, Level, problems
from pepsbench.studies.suite.reference import QUANTITIES

SOLVED, UNSOLVED, NOT_APPLICABLE = "solved", "unsolved", "not_applicable"
SHORT_RUN = 1.0
"""Seconds. A shorter solution is timed again."""
EXPLAINED = 10
"""χ explains this many times the error that the yardstick has at half that χ."""

_THINNING = 1.1
"""Each kept step is this much later than the one before."""
_STEP_GROWTH = 8
"""A step at twice the χ takes this much longer, or more."""


class _Mark(NamedTuple):
    iteration: int
    seconds: float
    own_seconds: float
    kernel_applications: int
    step: Step


class _Enough(Exception):
    """Ends a run from its observer."""


@dataclass
class _Stopwatch:
    """Counts CPU time, which other work on the machine changes least."""

    budget: float
    last_iteration: float = math.inf
    marks: list[_Mark] = field(default_factory=list)
    latest: _Mark | None = None
    began: float = field(default_factory=time.process_time)
    prelude: float = 0.0

    def __call__(self, step: Step) -> None:
        assert step.spent is not None
        own, count = step.spent.cpu_seconds, self.latest.iteration + 1 if self.latest else 1
        if count == 1:
            self.prelude = time.process_time() - self.began - own
        self.latest = _Mark(count, self.prelude + own, own, step.spent.kernel_applications, step)
        if not self.marks or count >= _THINNING * self.marks[-1].iteration:
            self.marks.append(self.latest)
        if self.latest.seconds > self.budget or count >= self.last_iteration:
            raise _Enough


def climb(job: Job, problem: str, variation: int, budget: float) -> Output:
    """It starts from the problem's reference. The records are the runs."""
    chosen, algorithm = problems(variation)[problem], make_algorithm(job.method, job.options)
    instance, level = chosen.instance(job.tensors), chosen.level
    try:
        algorithm.check(prepared_for(algorithm, instance.network, "canonical").network)
    except NotApplicable as reason:
        return Output(values={"outcome": NOT_APPLICABLE, "reason": str(reason)})
    assert job.start_shard is not None
    judge = _Judge(instance, level, job.start_shard.values, job.start_shard.records)
    runs: list[dict[str, Any]] = []
    for chi in LADDER:
        if refusal := algorithm.chi_refusal(instance.network, chi):
            return Output(values={"outcome": UNSOLVED, "reason": refusal}, records=runs)
        watch = _Stopwatch(budget)
        status = _run(job, instance, chi, level, watch)
        runs.append(run := judge.run(chi, status, watch, has_boundary=algorithm.has_boundary))
        if run["solved"]:
            solution = {"outcome": SOLVED, "rung": chi, "solved_at": run["solved_at"]}
            return Output(values=solution | {"solved_seconds": run["solved_seconds"]}, records=runs)
        is_late = status == Status.MAX_SECONDS and chi >= judge.least_chi
        if is_late or _STEP_GROWTH * run["own_seconds"] > budget * max(run["iterations"], 1):
            break
    return Output(values={"outcome": UNSOLVED, "reason": f"{status} at χ={chi}"}, records=runs)


def repeat(job: Job, problem: str, variation: int, number: int) -> Output:
    """Times a short solution again; `number` only tells the repeats apart."""
    assert job.start_shard is not None
    first, chosen = job.start_shard.values, problems(variation)[problem]
    if first["outcome"] != SOLVED or first["solved_seconds"] > SHORT_RUN:
        return Output()
    watch = _Stopwatch(math.inf, first["solved_at"])
    _run(job, chosen.instance(job.tensors), first["rung"], chosen.level, watch)
    return Output(values=_solution(watch.latest))


def _run(job: Job, instance: Instance, chi: int, level: Level, watch: _Stopwatch) -> str:
    watch.began = time.process_time()
    with suppress(_Enough):
        result = job.contract(state=instance.network, chi=chi, tol=level.tol, observe=watch)
        return result.status.value
    return Status.MAX_SECONDS.value


@dataclass
class _Judge:
    instance: Instance
    level: Level
    reference: Mapping[str, Any]
    yardstick: Sequence[Mapping[str, Any]]

    @property
    def least_chi(self) -> int:
        """At which the yardstick solves the problem."""
        solving = (row["rung"] for row in self.yardstick if self._solves(self._pair(row)))
        return min(solving)

    def run(
        self, chi: int, status: str, watch: _Stopwatch, *, has_boundary: bool
    ) -> dict[str, Any]:
        last = watch.latest
        errors = self._errors(last.step) if last else np.full(2, np.nan)
        explained = self._explained(
            chi, last.step.truncation if last and not has_boundary else None
        )
        first = self._first_accurate(watch) if self._solves(errors) else None
        is_solved = first is not None and first.seconds <= watch.budget
        return {
            "rung": chi,
            "run_status": status,
            "iterations": last.iteration if last else 0,
            "seconds": last.seconds if last else math.nan,
            "own_seconds": last.own_seconds if last else math.nan,
            "kernel_applications": last.kernel_applications if last else 0,
            **{f"{name}_error": error for name, error in zip(QUANTITIES, errors, strict=True)},
            **{f"{name}_explained": e for name, e in zip(QUANTITIES, explained, strict=True)},
            "wrong": bool(status == Status.CONVERGED and (errors > explained).any()),
            "solved": is_solved,
            **_solution(first if is_solved else None),
            "method_used": last and last.step.method,
            "run_warnings": "; ".join(last.step.warnings) if last else "",
        }

    def _first_accurate(self, watch: _Stopwatch) -> _Mark | None:
        """From which all kept steps are within the level."""
        first = watch.latest
        for mark in reversed(watch.marks):
            if mark is not watch.latest and not self._solves(self._errors(mark.step)):
                break
            first = mark
        return first

    def _errors(self, step: Step) -> Array:
        """NaN for what the environment cannot give."""
        values = np.full(2, np.nan)
        with suppress(*BREAKDOWNS), np.errstate(all="ignore"):
            environment = step.environment()
            values[0] = environment.log_lambda()
            values[1] = self.instance.measure(environment)
        return np.abs(values - [self.reference[f"{name}_reference"] for name in QUANTITIES])

    def _explained(self, chi: int, root_of_discarded: float | None) -> Array:
        """Where χ is no boundary's, it is the weight that the method discarded, and its root."""
        beyond = [self._pair(row) for row in self.yardstick if 2 * row["rung"] >= chi]
        in_lambda, in_observable = np.nanmax([np.zeros(2), *beyond], axis=0)
        # ln λ is stationary, so an observable may be off by the root of its error.
        bound = np.array([EXPLAINED * in_lambda, max(EXPLAINED * in_observable, in_lambda**0.5)])
        if root_of_discarded is not None:
            bound = np.array([root_of_discarded**2, root_of_discarded])
        return np.maximum(bound, self.level[:2])

    def _solves(self, errors: Array) -> bool:
        return bool((errors < self.level[:2]).all())

    @staticmethod
    def _pair(row: Mapping[str, Any]) -> Array:
        return np.array([row[name] for name in QUANTITIES])


def _solution(mark: _Mark | None) -> dict[str, Any]:
    names = ("solved_at", "solved_seconds", "solved_own_seconds", "solved_kernel_applications")
    return dict(zip(names, mark[:4] if mark else [math.nan] * 4, strict=True))
