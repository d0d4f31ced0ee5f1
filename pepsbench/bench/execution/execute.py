"""One task on a worker: an order in, the bytes of a shard out. It touches no file."""

import io
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from pepsbench.bench.call import Call
from pepsbench.bench.execution.job import Checkpoint, Job, Output
from pepsbench.bench.execution.machine import machine_columns, peak_memory
from pepsbench.bench.execution.resume import contract_resumably
from pepsbench.bench.execution.shard import (
    ARRAYS,
    ENVIRONMENT,
    Shard,
    read_attachment,
    read_shard,
    result_from_json,
    result_to_json,
)
from pepsbench.bench.fingerprint import code_digest
from pepsbench.driver.clock import Clock
from pepsbench.io.environment_file import environment_from_bytes, environment_to_bytes
from pepsbench.linalg.threads import blas_threads, use_threads


@dataclass(frozen=True)
class Order:
    """All that a worker needs."""

    job: Job
    work: Call | None = None
    measurement: Call | None = None
    parent: bytes | None = None
    """The shard to start from or to measure."""
    checkpoint: bytes | None = None
    checkpoint_seconds: float = float("inf")
    modules: tuple[str, ...] = ()
    code: str | None = None
    """The digest that `modules` must have, on a worker with an installation of its own."""
    cluster: str = "local"


@dataclass(frozen=True)
class Failure:
    values: dict[str, Any]


def execute(order: Order, send_checkpoint: Callable[[bytes], object] | None) -> bytes | Failure:
    try:
        return _execute(order, send_checkpoint)
    except (Exception, SystemExit) as error:
        described = {
            "failure": f"{type(error).__name__}: {error}",
            "traceback": traceback.format_exc(),
        }
        return Failure({**described, "cluster": order.cluster, **machine_columns()})


def _execute(order: Order, send_checkpoint: Callable[[bytes], object] | None) -> bytes:
    if order.code is not None and order.code != code_digest(frozenset(order.modules)):
        raise RuntimeError("the worker's code differs from the client's; install the same version")
    _import_off_the_clock(order.modules)
    checkpoint = Checkpoint(order.checkpoint, send_checkpoint, order.checkpoint_seconds)
    clock = Clock()
    with use_threads(1), peak_memory() as peak:
        job = replace(_with_start(order.job, order.parent), checkpoint=checkpoint)
        with clock.running():
            output = _perform(order, job)
        threads = blas_threads()
    values = {
        **({"status": "done", **asdict(clock), "threads": threads} if not output.result else {}),
        "peak_memory": peak.bytes,
        "resumed": order.checkpoint is not None,
        "cluster": order.cluster,
        **machine_columns(),
    }
    if order.measurement is not None:
        values = {"measure_seconds": clock.seconds, "measure_peak_memory": peak.bytes}
    result = None if output.result is None else result_to_json(output.result)
    shard = Shard({**values, **output.values}, result, [dict(row) for row in output.records])
    return shard.to_bytes(_attachments(output))


def _perform(order: Order, job: Job) -> Output:
    if order.measurement is not None:
        if job.start_result is None:
            raise ValueError("the case's work gave no result to measure")
        if not isinstance(values := order.measurement(job.start_result), Mapping):
            raise TypeError(f"{order.measurement.target} must return a dictionary of columns")
        return Output(values=values)
    if order.work is not None:
        return order.work(job)
    return Output(contract_resumably(job))


def _with_start(job: Job, parent: bytes | None) -> Job:
    if parent is None:
        return job
    content, shard = read_attachment(parent, ENVIRONMENT), read_shard(parent)
    environment = None if content is None else environment_from_bytes(content)
    result = None if shard.result is None else result_from_json(shard.result, environment)
    if result is not None:
        environment = result.environment  # Raises after a breakdown: a cold start would mislead.
    return replace(job, start=environment, start_result=result, start_shard=shard)


def _attachments(output: Output) -> Mapping[str, bytes]:
    attachments = {}
    environment = output.environment or (output.result.last_environment if output.result else None)
    if environment is not None:
        attachments[ENVIRONMENT] = environment_to_bytes(environment)
    if output.arrays:
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **output.arrays)
        attachments[ARRAYS] = buffer.getvalue()
    return attachments


@cache
def _import_off_the_clock(modules: tuple[str, ...]) -> None:
    for name in modules:
        with suppress(ImportError):  # It may be optional; if not, the work will say so.
            import_module(name)
