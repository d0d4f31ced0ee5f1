"""Shares tasks out among cluster jobs of about equal cost.

A family, which is a task with all that start from it or measure it, stays in one job. Only one
that would hold up the run is cut: its trunk goes first, in a job that its branches wait for.

    trunk  ┬─ branches ─ job 2
    job 1  └─ branches ─ job 3          whole families ─ jobs 4, 5, …
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from pepsbench.bench.cluster.backlog import Backlog
from pepsbench.bench.execution.machine import WORKER_BYTES
from pepsbench.bench.execution.plan import Task

_LEAST_JOB_SECONDS = 15
"""About what a job spends on starting Snakemake and Dask."""
_CLIENT_BYTES = 2**30
_MEMORY_MARGIN = 1.3
_TIME_MARGIN = 3
_MOST_WORKERS = 1024
"""On one node."""


@dataclass(frozen=True)
class Demand:
    """What some tasks take, in a few numbers."""

    seconds: float
    chain_seconds: float
    """Of the longest chain of tasks that wait for each other."""
    largest_bytes: list[int]

    @classmethod
    def of(cls, tasks: Sequence[Task]) -> Demand:
        return cls(
            sum(task.cost.seconds for task in tasks),
            Backlog(tasks).longest_chain_seconds(),
            heapq.nlargest(_MOST_WORKERS, (int(task.cost.bytes) for task in tasks)),
        )

    @property
    def useful_workers(self) -> int:
        """More would only wait for the longest chain."""
        if not self.chain_seconds:
            return max(1, len(self.largest_bytes))
        return math.ceil(round(self.seconds / self.chain_seconds, 6))

    def workers_bytes(self, workers: int) -> float:
        """Enough for the largest tasks side by side."""
        return _MEMORY_MARGIN * sum(self.largest_bytes[:workers]) + workers * WORKER_BYTES

    def minutes(self, workers: int) -> int:
        """With a wide margin, since the number of iterations is not known beforehand."""
        return 10 + math.ceil(_TIME_MARGIN * (self.seconds / workers + self.chain_seconds) / 60)


def job_megabytes(workers_bytes: float) -> int:
    """Workers get 90% of a job's memory at most: see `local_memory`."""
    return math.ceil((workers_bytes / 0.9 + _CLIENT_BYTES) / 1e6)


@dataclass(frozen=True)
class Batch:
    """The work of one job."""

    keys: list[str]
    """Parents first."""
    after: list[int]
    """The batches that compute environments for this one."""
    demand: Demand
    is_submitted: bool = True
    """To a cluster, where it runs beside others."""


def split(tasks: Sequence[Task], jobs: int, cores: int) -> list[Batch]:
    """Each of `tasks`, which has parents first, into exactly one batch.

    There are at most `jobs` batches, for jobs of up to `cores` workers.
    """
    total = sum(task.cost.seconds for task in tasks)
    jobs = min(jobs, max(2, math.ceil(total / _LEAST_JOB_SECONDS)))
    # A cut takes a job each for trunks, branches and whole families.
    trunk = _trunk(tasks, total / jobs, cores) if jobs >= 3 else set()
    stages = [units for units in _units(tasks, trunk) if units]
    groups = [
        group
        for units, count in zip(stages, _apportion(stages, jobs), strict=True)
        for group in _pack(units, count)
    ]
    home = {task: index for index, group in enumerate(groups) for task in group}
    return [
        Batch(
            [task.key for task in group],
            sorted({home.get(task.parent, index) for task in group if task.parent} - {index}),
            Demand.of(group),
        )
        for index, group in enumerate(groups)
    ]


def _trunk(tasks: Sequence[Task], share: float, cores: int) -> set[Task]:
    """Tasks with more after them than a job's share, and than its workers can do side by side."""
    after: dict[Task | None, float] = defaultdict(float)
    chain: dict[Task | None, float] = defaultdict(float)
    trunk: set[Task] = set()
    has_trunk_child: set[Task | None] = set()
    for task in reversed(tasks):
        own = task.cost.seconds
        is_bulky = after[task] > max(share, 2 * cores * (own + chain[task]))
        if is_bulky or task in has_trunk_child:
            trunk.add(task)
            has_trunk_child.add(task.parent)
        after[task.parent] += own + after[task]
        chain[task.parent] = max(chain[task.parent], own + chain[task])
    return trunk


def _units(tasks: Sequence[Task], trunk: set[Task]) -> list[list[list[Task]]]:
    """The trunks, the whole families and the branches, each of which stays together."""
    trunks: list[list[Task]] = []
    families: list[list[Task]] = []
    branches: list[list[Task]] = []
    unit_of: dict[Task | None, list[Task]] = {}
    for task in tasks:
        is_branch = task.parent in trunk and task not in trunk
        if is_branch or (unit := unit_of.get(task.parent)) is None:
            unit = []
            (branches if is_branch else trunks if task in trunk else families).append(unit)
        unit.append(task)
        unit_of[task] = unit
    return [trunks, families, branches]


def _apportion(stages: list[list[list[Task]]], jobs: int) -> list[int]:
    """One job for each stage, and each further one to the stage whose jobs are the longest."""
    seconds = [sum(map(_seconds, units)) for units in stages]
    counts = [1] * len(stages)
    for _ in range(min(jobs, sum(map(len, stages))) - len(stages)):
        divisible = [index for index, units in enumerate(stages) if counts[index] < len(units)]
        counts[max(divisible, key=lambda index: seconds[index] / counts[index])] += 1
    return counts


def _pack(units: list[list[Task]], count: int) -> list[list[Task]]:
    """Graham's rule: the longest unit goes to the group that has the least so far."""
    groups: list[list[Task]] = [[] for _ in range(count)]
    loads = [(0.0, 0, index) for index in range(count)]
    for unit in sorted(units, key=_seconds, reverse=True):
        seconds, size, index = loads[0]
        groups[index] += unit
        heapq.heapreplace(loads, (seconds + _seconds(unit), size + len(unit), index))
    return groups


def _seconds(unit: list[Task]) -> float:
    return sum(task.cost.seconds for task in unit)
