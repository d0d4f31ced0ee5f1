"""One job of the rule `compute`: the tasks of one batch, on a Dask cluster of its own."""

import json
from contextlib import nullcontext
from pathlib import Path

from pepsbench.bench.cluster.missing import run_missing
from pepsbench.bench.cluster.settings import Means
from pepsbench.bench.execution.plan import Plan, Task
from pepsbench.bench.execution.store import Store
from pepsbench.bench.workflow.batches import Batch, Demand
from pepsbench.bench.workflow.pipeline import Pipeline
from pepsbench.bench.workflow.receipt import write_json
from pepsbench.errors import InputError


def read_batch(folder: Path, index: int) -> Batch:
    path = folder / f"batch-{index}.json"
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"{path} is gone: a later run has taken over from this one") from None
    return Batch(**content | {"demand": Demand(**content["demand"])})


def run_batch(pipeline: Pipeline, folder: Path, index: int, store: Store, means: Means) -> None:
    """Succeeds even if cases fail, so that the tables are still written."""
    batch = read_batch(folder, index)
    plan = _plan(pipeline, batch)
    # Submitted jobs share no task and write side by side; locks are unreliable across nodes.
    with nullcontext() if batch.is_submitted else store.locked():
        store.take_in_rescued()
        run_missing(_with_parents_at_hand(plan, store), store, means)
    write_json(folder / f"done-{index}.json", {"complete": not plan.missing(store)})


def _plan(pipeline: Pipeline, batch: Batch) -> Plan:
    whole = pipeline.planned[0]
    if not all(key in whole.tasks for key in batch.keys):
        raise InputError("the code or a state has changed since this run began; run again")
    return Plan({key: whole.tasks[key] for key in batch.keys})


def _with_parents_at_hand(plan: Plan, store: Store) -> Plan:
    """Without the tasks whose environment an earlier job failed to compute."""
    outside = {t.parent for t in plan.tasks.values() if t.parent and t.parent.key not in plan.tasks}
    cause: dict[Task | None, Task] = {t: t for t in outside if not store.has(t.key)}
    for task in plan.tasks.values():
        if task.parent in cause:
            cause[task] = cause[task.parent]
            store.write_failure(task.key, {"failure": f"needs {cause[task]}, which failed"})
    return Plan({key: task for key, task in plan.tasks.items() if task not in cause})
