"""Tells a frozen worker from a busy one.

Both are silent, since one LAPACK call can hold the interpreter for an hour. But a busy worker
burns CPU time, and its nanny, a process of its own, can read that.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import psutil
from distributed import Client

logger = logging.getLogger(__name__)

_BUSY_SHARE = 0.02
"""Of a core. Threads that wait for the interpreter use a tenth of this."""
_PATIENCE_WITHOUT_NANNY = 30
"""Silence is then all that there is to go by."""


class Watchdog:
    """Takes frozen workers off the scheduler, so that they count as dead."""

    def __init__(self, client: Client, frozen_seconds: float) -> None:
        self._client, self._seconds = client, frozen_seconds
        self._heard: dict[str, tuple[float, float]] = {}
        """A worker's last heartbeat by the scheduler's clock, and by this process's."""
        self._probes: dict[str, asyncio.Task] = {}

    def watch(self, workers: Mapping[str, Mapping[str, Any]]) -> None:
        """`workers` is the scheduler's account of them."""
        now, before, self._heard = time.monotonic(), self._heard, {}
        self._probes = {a: probe for a, probe in self._probes.items() if not probe.done()}
        for address, worker in workers.items():
            beat, since = before.get(address, (None, now))
            self._heard[address] = (
                worker["last_seen"],
                since if beat == worker["last_seen"] else now,
            )
            patience = self._seconds * (0.5 if worker["nanny"] else _PATIENCE_WITHOUT_NANNY)
            if now - self._heard[address][1] > patience and address not in self._probes:
                self._probes[address] = asyncio.create_task(self._probe(address))

    def close(self) -> None:
        for probe in self._probes.values():
            probe.cancel()

    async def _probe(self, address: str) -> None:
        heard, interval = self._heard.get(address), self._seconds / 2
        before = await self._ask_nanny(address, _cpu_seconds)
        await asyncio.sleep(interval)
        after = await self._ask_nanny(address, _cpu_seconds)
        if heard is None or self._heard.get(address) != heard:
            return
        if before is None or after is None:
            is_frozen = before is after  # One answer in two proves nothing.
        else:
            is_frozen = after - before < _BUSY_SHARE * interval
        if is_frozen:
            silence = time.monotonic() - heard[1]
            logger.warning("worker %s has been frozen for %.0f s; ending it", address, silence)
            await self._ask_nanny(address, _kill_worker)
            with suppress(OSError):
                await self._client.scheduler.unregister(address=address, stimulus_id="frozen")

    async def _ask_nanny(self, address: str, question: Callable[[Any], Any]) -> Any:
        """None if there is no nanny, or no answer in time."""
        asking = self._client.run(question, workers=[address], nanny=True, on_error="ignore")
        with suppress(OSError, KeyError):  # The worker may have left meanwhile.
            answers = await asyncio.wait_for(asking, max(5, self._seconds / 4))
            return next(iter(answers.values()), None)
        return None


def _cpu_seconds(dask_worker: Any) -> float | None:
    """Dask passes the nanny under this name."""
    if not dask_worker.pid:
        return None
    times = psutil.Process(dask_worker.pid).cpu_times()
    return times.user + times.system


def _kill_worker(dask_worker: Any) -> None:
    """The nanny then starts another."""
    if dask_worker.pid:
        psutil.Process(dask_worker.pid).kill()
