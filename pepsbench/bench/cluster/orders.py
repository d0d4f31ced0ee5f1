"""Packs a task with all that it reads, so that workers need no shared file system."""

import math

from pepsbench.bench.execution.execute import Order
from pepsbench.bench.execution.job import Job
from pepsbench.bench.execution.plan import Task
from pepsbench.bench.execution.store import Store
from pepsbench.bench.fingerprint import code_digest, modules_used


def order_for(task: Task, store: Store, cluster: str, checkpoint_seconds: float) -> Order:
    case = task.case
    job = Job(
        tensors=case.state.load() if case.state and task.measurement is None else None,
        chi=case.chi,
        method=case.method,
        options=dict(case.options),
        tol=case.tol,
        seed=case.seed,
        max_iterations=case.max_iterations,
        max_seconds=case.max_seconds,
        treatment=case.treatment,
        observe=case.observe,
    )
    return Order(
        job,
        case.work,
        task.measurement,
        parent=store.path(task.parent.key).read_bytes() if task.parent else None,
        checkpoint=None if task.timed else store.checkpoint(task.key),
        checkpoint_seconds=math.inf if task.timed else checkpoint_seconds,
        modules=modules_used(task.modules),
        code=None if cluster == "local" else code_digest(task.modules),
        cluster=cluster,
    )
