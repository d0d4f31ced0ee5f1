"""Run cases: those without a shard go to a cluster, and all come back as tables."""

from collections.abc import Iterable
from pathlib import Path

from pepsbench.bench.case import Case
from pepsbench.bench.cluster.missing import run_missing
from pepsbench.bench.cluster.settings import CHECKPOINT_SECONDS, ClusterSettings, Means
from pepsbench.bench.execution.plan import Plan
from pepsbench.bench.execution.store import Store
from pepsbench.bench.results import Results


def run_cases(
    cases: Iterable[Case],
    store: Path | str,
    *,
    cores: int = 1,
    cluster: ClusterSettings | None = None,
    progress: bool = True,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
    granted_memory: int | None = None,
    stale_before: float = 0,
) -> Results:
    """A case that fails becomes a row, and is tried again by the next run: see `failures`.

    Shards from before the time `stale_before` are computed again.
    """
    plan, shards = Plan(), Store(Path(store), stale_before)
    entries = [plan.add(case) for case in cases]
    means = Means(cluster or ClusterSettings(), cores, progress, checkpoint_seconds, granted_memory)
    with shards.locked():
        run_missing(plan, shards, means)
    return Results(entries, Store(shards.folder))
