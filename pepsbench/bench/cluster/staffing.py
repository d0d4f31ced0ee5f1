"""Keeps a cluster that pepsbench started at its size, as workers' jobs reach their walltime."""

import asyncio
import logging
import math
import time
from typing import Any

from distributed.core import Status

from pepsbench.errors import InputError

logger = logging.getLogger(__name__)

_AT_ONCE = 16
"""Each submission is a process, and a request to the queue's controller."""
_SECONDS_AFTER_REFUSAL = 60


class Staffing:
    """Dask strikes a worker off once it has been gone for a while; this starts its successor.

    A job that ends before its worker ever connects is not replaced, so a broken job script
    cannot flood the queue.
    """

    def __init__(self, cluster: Any, size: int, failure: str) -> None:
        """`failure` says what it means if not one worker starts."""
        self._cluster, self._size, self._failure = cluster, size, failure
        self._starting: asyncio.Task | None = None
        self._refused_at, self._has_begun = -math.inf, False

    async def begin(self) -> None:
        self._starting = asyncio.create_task(self._start(self._size))
        error = await asyncio.shield(self._starting)
        if not self._cluster.workers:
            raise InputError(f"{self._failure}: {error}")
        self._has_begun = True

    def top_up(self, tasks_left: int) -> None:
        wanted = min(self._size, tasks_left)
        is_busy = self._starting is not None and not self._starting.done()
        may_ask = time.monotonic() - self._refused_at > _SECONDS_AFTER_REFUSAL
        if len(self._cluster.workers) < wanted and may_ask and not is_busy:
            self._starting = asyncio.create_task(self._start(wanted))

    async def end(self) -> None:
        """A job can be cancelled only once its submission has returned."""
        if self._starting is not None:
            await self._starting
        # Closing asserts that each of these is closed, which a dask-jobqueue job never records.
        self._cluster._created.clear()

    async def _start(self, wanted: int) -> Exception | None:
        cluster = self._cluster
        self._forget_absent()
        for _ in range(min(_AT_ONCE, wanted - len(cluster.workers))):
            cluster.worker_spec.update(cluster.new_worker_spec())
        try:
            await cluster
        except (OSError, RuntimeError, ValueError) as error:
            self._refused_at = time.monotonic()
            self._forget_absent()
            if self._has_begun or cluster.workers:
                logger.warning("a worker could not be started; asking again soon: %s", error)
            return error
        return None

    def _forget_absent(self) -> None:
        workers, spec = self._cluster.workers, self._cluster.worker_spec
        for name in list(spec):
            if name not in workers or workers[name].status != Status.running:
                workers.pop(name, None)
                del spec[name]
