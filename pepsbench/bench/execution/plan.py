"""From cases to tasks: one for each distinct contraction, piece of work and measurement."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

from pepsbench.bench.call import to_json
from pepsbench.bench.case import Call, Case
from pepsbench.bench.execution.job import Job
from pepsbench.bench.execution.shard import FORMAT_VERSION
from pepsbench.bench.execution.store import Store
from pepsbench.bench.fingerprint import (
    code_digest,
    digest,
    method_targets,
    modules_named,
    network_digest,
)
from pepsbench.errors import InputError
from pepsbench.methods.cost import Cost, estimate, estimate_measurement
from pepsbench.methods.registry import make_algorithm
from pepsbench.network.cell import Network

MAX_CASES = 200_000
"""In one run. The client holds them all, and their tables, in memory."""


def check_case_count(count: int) -> None:
    if count > MAX_CASES:
        raise InputError(f"a run may have {MAX_CASES:,} cases, and this has more; split it up")


@dataclass(eq=False)
class Task:
    """What one shard holds."""

    key: str
    case: Case
    modules: frozenset[str]
    """Where the code that it runs begins."""
    parent: Task | None = None
    """The task whose environment it starts from, or measures."""
    measurement: Call | None = None
    timed: bool = False
    """One of the cases that share it is."""

    @cached_property
    def cost(self) -> Cost:
        case = self.case
        if case.cost is not None and self.measurement is None:
            return Cost(case.cost[0], int(case.cost[1]))
        if case.state is None:
            return Cost(1.0, 0)
        size = (case.state.load(), case.method, case.chi)
        if self.measurement is not None:
            return case.measure_costs.get(self.measurement) or estimate_measurement(
                *size, symmetry=case.treatment.symmetry
            )
        seconds, memory = estimate(*size, symmetry=case.treatment.symmetry)
        if case.max_iterations is not None:
            at_limit = estimate(
                *size, case.max_iterations, symmetry=case.treatment.symmetry
            ).seconds
            seconds = at_limit if case.tol == 0 else min(seconds, at_limit)
        seconds = min(seconds, case.max_seconds or seconds)
        if case.observe:
            return Cost(
                2 * seconds,
                memory + estimate_measurement(*size, symmetry=case.treatment.symmetry).bytes,
            )
        return Cost(seconds, memory)

    def __str__(self) -> str:
        if self.measurement is None:
            return str(self.case)
        return f"{self.measurement.target.partition(':')[2]} after {self.case}"


@dataclass(frozen=True)
class Entry:
    """A case, and where its results are."""

    case: Case
    keys: Sequence[str]
    """Of the shard of its work, then of each measurement."""
    start_key: str | None = None


@dataclass
class Plan:
    """`tasks` by key, each after its parent."""

    tasks: dict[str, Task] = field(default_factory=dict)
    _network_digests: dict[Network, str] = field(default_factory=dict)
    _cases: int = 0
    _starts: dict[int, tuple[Case, Task]] = field(default_factory=dict)
    """By identity, so that a chain of warm starts is walked once."""
    _checked: set[tuple[str, str]] = field(default_factory=set)

    def add(self, case: Case) -> Entry:
        self._cases += 1
        check_case_count(self._cases)
        main = self._add_work(case)
        keys = (main.key, *(self._add_measurement(main, case, call).key for call in case.measure))
        return Entry(case, keys, main.parent.key if main.parent else None)

    def missing(self, store: Store) -> list[Task]:
        """Parents first. An environment that is about to be used is checked to its last byte."""
        missing: list[Task] = []
        needed: set[str] = set()
        for task in reversed(self.tasks.values()):
            if not store.has(task.key, verify_attachments=task.key in needed, timed=task.timed):
                missing.append(task)
                if task.parent is not None:
                    needed.add(task.parent.key)
        return missing[::-1]

    def _add_work(self, case: Case) -> Task:
        if (method := (case.method, to_json(case.options))) not in self._checked:
            make_algorithm(case.method, case.options)  # Refuses a typo before any worker starts.
            self._checked.add(method)
        parent = None if case.start is None else self._add_start(case.start)
        calls = [*case.observe, *([] if case.work is None else [case.work])]
        modules = _modules(calls, [case.method, case.options]) | {Job.__module__}
        identity = {
            "tensors": None if case.state is None else self._digest(case.state.load()),
            "method": [case.method, method_targets()[case.method], case.options],
            "size": [case.chi, float(case.tol), case.seed, case.max_iterations, case.max_seconds],
            "treatment": vars(case.treatment),
            "observe": [[call.target, call.arguments] for call in case.observe],
            "work": case.work and [case.work.target, case.work.arguments],
        }
        task = self._keep(identity, case, modules, parent)
        task.timed |= case.timed
        return task

    def _add_start(self, case: Case) -> Task:
        if id(case) not in self._starts:
            self._starts[id(case)] = case, self._add_work(case)
        return self._starts[id(case)][1]

    def _add_measurement(self, parent: Task, case: Case, call: Call) -> Task:
        identity = {"measure": [call.target, call.arguments]}
        return self._keep(identity, case, _modules([call], []), parent, call)

    def _keep(
        self,
        identity: dict[str, Any],
        case: Case,
        modules: frozenset[str],
        parent: Task | None,
        measurement: Call | None = None,
    ) -> Task:
        key = digest([FORMAT_VERSION, identity, code_digest(modules), parent and parent.key])
        if key not in self.tasks:
            self.tasks[key] = Task(key, case, _shared(modules), parent, measurement)
        return self.tasks[key]

    def _digest(self, network: Network) -> str:
        if network not in self._network_digests:
            self._network_digests[network] = network_digest(network)
        return self._network_digests[network]


@cache
def _shared(modules: frozenset[str]) -> frozenset[str]:
    """One copy for the many tasks that have equal ones."""
    return modules


def _modules(calls: Iterable[Call], values: list[Any]) -> frozenset[str]:
    arguments = [json.loads(call.arguments) for call in calls]
    return frozenset({call.module for call in calls} | modules_named(_texts([values, arguments])))


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
