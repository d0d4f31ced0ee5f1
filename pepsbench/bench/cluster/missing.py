"""Starts a cluster only if a task has no shard."""

import logging

from pepsbench.bench.cluster.settings import Means
from pepsbench.bench.execution.plan import Plan
from pepsbench.bench.execution.store import Store

logger = logging.getLogger(__name__)


def run_missing(plan: Plan, store: Store, means: Means) -> None:
    tasks = plan.missing(store)
    logger.info("%d of %d tasks are still to do", len(tasks), len(plan.tasks))
    if tasks:
        from pepsbench.bench.cluster.dispatch import compute  # Dask is slow to import.

        compute(tasks, store, means)
