"""Hands tasks to workers, one each at a time, and stores every result as it arrives.

With one task running on each worker, a worker's death is blamed on the right one, and the peak
memory and CPU time of its process are those of one case.
"""

import asyncio
import logging
import math
import socket
import time
import uuid
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

from dask.utils import format_bytes
from distributed import Client, KilledWorker

from pepsbench.bench.cluster.backlog import Backlog
from pepsbench.bench.cluster.connect import connect, local_memory
from pepsbench.bench.cluster.host import import_keeping_ctrl_c, run_to_end, without_main_module
from pepsbench.bench.cluster.orders import order_for
from pepsbench.bench.cluster.progress import Progress
from pepsbench.bench.cluster.settings import Means
from pepsbench.bench.cluster.staffing import Staffing
from pepsbench.bench.cluster.tuning import NANNY_KILLS_AT
from pepsbench.bench.cluster.watchdog import Watchdog
from pepsbench.bench.cluster.worker import Bundle, run_bundle, take_checkpoint
from pepsbench.bench.execution.execute import Failure, Order
from pepsbench.bench.execution.machine import WORKER_BYTES
from pepsbench.bench.execution.plan import Task
from pepsbench.bench.execution.store import Store
from pepsbench.errors import InputError

logger = logging.getLogger(__name__)

ATTEMPTS = 3
"""A case fails once it has lost this many workers without reaching a new checkpoint."""
_POLL_SECONDS = 0.5
_POLL_SECONDS_PER_WORKER = 0.005
"""The scheduler's answer describes every worker."""


def compute(tasks: Sequence[Task], store: Store, means: Means) -> None:
    """Leave a shard or a failure for each of `tasks`."""
    settings = means.cluster
    if settings.kind == "local":
        workers = min(means.cores, settings.workers or means.cores, len(tasks))
    else:
        workers = min(settings.workers or 1, len(tasks))
    memory = local_memory(settings, means.granted_memory) - workers * WORKER_BYTES
    logger.info("running %d tasks on a %s cluster", len(tasks), settings.kind)
    if settings.kind != "scheduler":
        logger.info("starting %d workers on %s", workers, socket.gethostname())

    async def main() -> None:
        with closing(Progress(len(tasks), means.progress)) as progress:
            async with connect(settings, workers) as (client, staffing):
                await _Dispatcher(
                    client, staffing, Backlog(tasks), store, means, memory, progress
                ).run()

    if settings.kind == "jobqueue":
        import_keeping_ctrl_c("dask_jobqueue")
    uses_script = any("__main__" in task.modules for task in tasks)
    with nullcontext() if uses_script else without_main_module():
        run_to_end(main)


@dataclass(frozen=True)
class _Running:
    tasks: list[Task]
    future: Any
    outcome: asyncio.Future
    bytes: int


@dataclass
class _Dispatcher:
    client: Client
    staffing: Staffing | None
    backlog: Backlog
    store: Store
    means: Means
    shared_memory: int
    progress: Progress

    def __post_init__(self) -> None:
        self.settings = self.means.cluster
        self._watchdog = Watchdog(self.client, self.settings.frozen_seconds)
        self._used: set[str] = set()
        """The workers that have been given a task."""
        self._topic = f"pepsbench-{uuid.uuid4().hex}"
        self._memory_of: dict[str, float] = {}
        self._running: dict[str, _Running] = {}
        self._fetching: dict[str, asyncio.Task] = {}
        self._deaths: Counter[Task] = Counter()
        self._polled, self._seen_a_worker = -math.inf, time.monotonic()
        self._held_at = math.inf

    async def run(self) -> None:
        self.client.subscribe_topic(self._topic, self._on_checkpoint)
        try:
            while self.backlog or self._running:
                pause = max(_POLL_SECONDS, _POLL_SECONDS_PER_WORKER * len(self._memory_of))
                if time.monotonic() - self._polled >= pause:
                    await self._poll_workers()
                self._hand_out()
                if outcomes := [running.outcome for running in self._running.values()]:
                    await asyncio.wait(
                        outcomes, timeout=_POLL_SECONDS, return_when=asyncio.FIRST_COMPLETED
                    )
                    self._collect()
                elif self.backlog:
                    await asyncio.sleep(_POLL_SECONDS)
        finally:
            self._watchdog.close()
            for running in self._running.values():
                self._salvage(running)

    async def _poll_workers(self) -> None:
        try:
            if self.client.scheduler is None or self.client.status != "running":
                raise OSError("the connection is closed")
            workers = (await self.client.scheduler.identity(n_workers=-1))["workers"]
        except OSError as error:
            raise InputError(f"lost the scheduler ({error}); finished cases are kept") from error
        self._memory_of = {
            address: NANNY_KILLS_AT * (worker["memory_limit"] or math.inf) - WORKER_BYTES
            for address, worker in workers.items()
        }
        self._polled = time.monotonic()
        self._collect()
        for address in self._running.keys() - workers.keys():
            self._retry(address)
        self._watchdog.watch(workers)
        self.progress.tick()
        if self.staffing is not None:
            self.staffing.top_up(self.progress.left)
        if self._polled - self._held_at > self.settings.wait_seconds:
            self.backlog.release_held()
        if workers:
            self._seen_a_worker = self._polled
        elif self._polled - self._seen_a_worker > self.settings.wait_seconds:
            raise InputError(self._why_no_workers())

    def _why_no_workers(self) -> str:
        limit = f"within {self.settings.wait_seconds:g} s (cluster.wait_seconds)"
        if self._used:
            return f"all workers have ended, and no new one came {limit}; finished cases are kept"
        if self.settings.kind == "jobqueue":
            return (
                f"no worker came {limit}. Their jobs are still queued, or failed (see their logs), "
                f"or cannot reach this machine at {self.settings.host} (cluster.host)"
            )
        return f"no worker came {limit}"

    def _hand_out(self) -> None:
        for address in self._memory_of.keys() - self._running.keys():
            free = self._free_memory(address)
            held = [] if address in self._used else self.backlog.take_held(free)
            if tasks := held or self.backlog.take_bundle(free, len(self._memory_of)):
                self._used.add(address)
                bundle = Bundle({task.key: self._order(task) for task in tasks}, self._topic)
                key = f"case-{uuid.uuid4().hex}"
                future = self.client.submit(run_bundle, bundle, key=key, workers=[address])
                peak = max(task.cost.bytes for task in tasks)
                outcome = asyncio.ensure_future(future)
                self._running[address] = _Running(tasks, future, outcome, peak)
        if self._memory_of and not self._running:
            # Every worker is idle, so what is left fits on none.
            free = max(0, int(max(map(self._free_memory, self._memory_of)))) if self.backlog else 0
            while (task := self.backlog.take()) is not None:
                reason = (
                    f"needs about {format_bytes(task.cost.bytes)} of memory, but a worker has "
                    f"{format_bytes(free)}; lower χ or raise cluster.memory"
                )
                self._fail(task, {"failure": reason})

    def _free_memory(self, address: str) -> float:
        if self.settings.kind != "local":
            return self._memory_of[address]
        return self.shared_memory - sum(running.bytes for running in self._running.values())

    def _order(self, task: Task) -> Order:
        return order_for(task, self.store, self.settings.kind, self.means.checkpoint_seconds)

    def _collect(self) -> None:
        for address in [a for a, running in self._running.items() if running.outcome.done()]:
            running = self._running[address]
            try:
                outcomes = running.outcome.result()
            except (KilledWorker, asyncio.CancelledError):
                self._memory_of.pop(address, None)
                self._retry(address)
                continue
            except Exception as error:  # Dask's own: pepsbench is not installed there, say.
                failure = Failure({"failure": f"{type(error).__name__}: {error}"})
                outcomes = {task.key: failure for task in running.tasks}
            for task in running.tasks:
                self._record(task, outcomes.pop(task.key, None))
            self._running.pop(address).future.release()

    def _record(self, task: Task, outcome: bytes | Failure | None) -> None:
        if outcome is None:
            self.backlog.put_back(task)
        elif isinstance(outcome, Failure):
            self._fail(task, outcome.values)
        else:
            self.store.write(task.key, outcome)
            self.backlog.finish(task)
            logger.info("finished %s: %s", task.key, task)
            self.progress.advance(1)

    def _salvage(self, running: _Running) -> None:
        """On the way out, keep the results that have already arrived."""
        outcome = running.outcome
        if outcome.cancel() or outcome.cancelled() or outcome.exception():
            return
        for key, content in outcome.result().items():
            if isinstance(content, bytes):
                with suppress(InputError):
                    self.store.write(key, content)

    def _retry(self, address: str) -> None:
        running = self._running.pop(address)
        running.outcome.cancel()
        running.future.release()
        logger.warning("a worker ended during %s", running.tasks[0])
        has_walltime = self.settings.kind == "jobqueue"
        for task in running.tasks:
            self._deaths[task] += 1
            if self._deaths[task] >= ATTEMPTS:
                reason = f"its worker died {ATTEMPTS} times, perhaps for lack of memory"
                if has_walltime:
                    reason += ", or as the case outlasts cluster.options.walltime"
                self._fail(task, {"failure": reason})
            elif self._deaths[task] == ATTEMPTS - 1 and has_walltime:
                self.backlog.hold_for_new_worker(task)
                self._held_at = time.monotonic()
            else:
                self.backlog.put_back_alone(task)

    def _fail(self, task: Task, values: dict[str, Any]) -> None:
        logger.info("failed %s: %s\n%s", task.key, task, values.get("traceback", values["failure"]))
        self.store.write_failure(task.key, values)
        abandoned = self.backlog.abandon(task)
        for later in abandoned:
            self.store.write_failure(later.key, {"failure": f"needs {task}, which failed"})
        self.progress.advance(1 + len(abandoned))

    def _on_checkpoint(self, event: tuple[float, dict[str, str]]) -> None:
        # Not awaited here: the worker may be dead by now, and the client's messages would wait.
        key = event[1]["key"]
        if key not in self._fetching:
            self._fetching[key] = asyncio.create_task(self._fetch_checkpoint(key))
            self._fetching[key].add_done_callback(lambda _: self._fetching.pop(key))

    async def _fetch_checkpoint(self, key: str) -> None:
        for address, running in list(self._running.items()):
            for task in [task for task in running.tasks if task.key == key]:
                replies = {}
                with suppress(OSError):
                    replies = await self.client.run(
                        take_checkpoint, key, workers=[address], on_error="ignore"
                    )
                if replies.get(address) and self._running.get(address) is running:
                    self.store.write_checkpoint(key, replies[address])
                    self._deaths.pop(task, None)
