"""Hands tasks to workers, one each at a time, and stores every result as it arrives.

With one task running on each worker, a worker's death is blamed on the right one, and the peak
memory and CPU time of its process are those of one case.
"""

import asyncio
import logging
import math
import signal
import sys
import threading
import time
import uuid
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from dask.utils import format_bytes
from distributed import Client, KilledWorker
from tqdm import tqdm

from pepsbench.bench.cluster.backlog import Backlog
from pepsbench.bench.cluster.connect import connect, local_memory
from pepsbench.bench.cluster.orders import order_for
from pepsbench.bench.cluster.settings import ClusterSettings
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


def compute(
    tasks: Sequence[Task],
    store: Store,
    settings: ClusterSettings,
    cores: int,
    progress: bool,
    checkpoint_seconds: float,
) -> None:
    """Leave a shard or a failure for each of `tasks`."""
    if settings.kind == "local":
        workers = min(cores, settings.workers or cores, len(tasks))
    else:
        workers = min(settings.workers or 1, len(tasks))
    memory = local_memory(settings) - workers * WORKER_BYTES

    async def main() -> None:
        _cancel_on_sigterm()
        # In a log file, a line now and then is enough.
        pace = 0.2 if sys.stderr.isatty() else 20
        with tqdm(total=len(tasks), unit="task", disable=not progress, mininterval=pace) as bar:
            async with connect(settings, workers) as client:
                await _Dispatcher(
                    client, Backlog(tasks), store, settings, memory, checkpoint_seconds, bar
                ).run()

    try:
        asyncio.run(main())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None


def _cancel_on_sigterm() -> None:
    """So that queued jobs are cancelled too."""
    if threading.current_thread() is threading.main_thread() and (task := asyncio.current_task()):
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)


@dataclass(frozen=True)
class _Running:
    tasks: list[Task]
    future: Any
    outcome: asyncio.Future


@dataclass
class _Dispatcher:
    client: Client
    backlog: Backlog
    store: Store
    settings: ClusterSettings
    shared_memory: int
    checkpoint_seconds: float
    bar: tqdm

    def __post_init__(self) -> None:
        self._topic = f"pepsbench-{uuid.uuid4().hex}"
        self._memory_of: dict[str, float] = {}
        self._running: dict[str, _Running] = {}
        self._fetching: dict[str, asyncio.Task] = {}
        self._deaths: Counter[Task] = Counter()
        self._polled, self._seen_a_worker = -math.inf, time.monotonic()

    async def run(self) -> None:
        self.client.subscribe_topic(self._topic, self._on_checkpoint)
        try:
            while self.backlog or self._running:
                if time.monotonic() - self._polled >= _POLL_SECONDS:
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
            address: (worker["memory_limit"] or math.inf) - WORKER_BYTES
            for address, worker in workers.items()
        }
        self._polled = time.monotonic()
        self._collect()
        for address in self._running.keys() - workers.keys():
            self._retry(address)
        if workers:
            self._seen_a_worker = self._polled
        elif self._polled - self._seen_a_worker > self.settings.wait_seconds:
            raise InputError(
                f"no worker came within {self.settings.wait_seconds:g} s (cluster.wait_seconds); "
                "see cluster.host and the workers' logs"
            )

    def _hand_out(self) -> None:
        for address in self._memory_of.keys() - self._running.keys():
            free = self._free_memory(address)
            if tasks := self.backlog.take_bundle(free, len(self._memory_of)):
                bundle = Bundle({task.key: self._order(task) for task in tasks}, self._topic)
                key = f"case-{uuid.uuid4().hex}"
                future = self.client.submit(run_bundle, bundle, key=key, workers=[address])
                self._running[address] = _Running(tasks, future, asyncio.ensure_future(future))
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
        return self.shared_memory - sum(r.tasks[0].cost.bytes for r in self._running.values())

    def _order(self, task: Task) -> Order:
        return order_for(task, self.store, self.settings.kind, self.checkpoint_seconds)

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
            self.bar.update()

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
        logger.warning("a worker died during %s", running.tasks[0])
        for task in running.tasks:
            self._deaths[task] += 1
            if self._deaths[task] < ATTEMPTS:
                self.backlog.put_back_alone(task)
            else:
                reason = f"its worker died {ATTEMPTS} times, perhaps for lack of memory"
                self._fail(task, {"failure": reason})

    def _fail(self, task: Task, values: dict[str, Any]) -> None:
        logger.info("failed %s: %s\n%s", task.key, task, values.get("traceback", values["failure"]))
        self.store.write_failure(task.key, values)
        abandoned = self.backlog.abandon(task)
        for later in abandoned:
            self.store.write_failure(later.key, {"failure": f"needs {task}, which failed"})
        self.bar.update(1 + len(abandoned))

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
