"""Run cases: those without a shard go to a cluster, and all come back as tables."""

import logging
from collections.abc import Iterable
from pathlib import Path

from pepsbench.bench.case import Case
from pepsbench.bench.cluster.settings import CHECKPOINT_SECONDS, ClusterSettings
from pepsbench.bench.execution.plan import Plan
from pepsbench.bench.execution.store import Store
from pepsbench.bench.results import Results

logger = logging.getLogger(__name__)


def run_cases(
    cases: Iterable[Case],
    store: Path | str,
    *,
    cores: int = 1,
    cluster: ClusterSettings | None = None,
    progress: bool = True,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
) -> Results:
    """A case that fails becomes a row, and is tried again by the next run: see `failures`.

    Local workers are new processes, so a script that calls this needs a `__main__` guard.
    """
    plan, shards = Plan(), Store(Path(store))
    entries = [plan.add(case) for case in cases]
    run_plan(plan, shards, cluster or ClusterSettings(), cores, progress, checkpoint_seconds)
    return Results(entries, shards)


def run_plan(
    plan: Plan,
    store: Store,
    cluster: ClusterSettings,
    cores: int,
    progress: bool,
    checkpoint_seconds: float,
) -> None:
    with store.locked():
        tasks = plan.missing(store)
        logger.info("%d of %d tasks are still to do", len(tasks), len(plan.tasks))
        if tasks:
            from pepsbench.bench.cluster.dispatch import compute  # Dask is slow to import.

            compute(tasks, store, cluster, cores, progress, checkpoint_seconds)
