"""What runs inside a Dask worker. Local workers preload this module."""

import signal
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

from distributed import get_worker

from pepsbench.bench.execution.execute import Failure, Order, execute

BUNDLE_SECONDS = 0.2
"""After this long a worker returns what it has, and leaves the rest of its bundle."""

_checkpoints: dict[str, bytes] = {}


@dataclass(frozen=True)
class Bundle:
    """One order, or several that are each quicker than a round trip to the scheduler."""

    orders: dict[str, Order]
    topic: str
    """Where checkpoints are announced. They wait here, as the scheduler keeps every event."""


def dask_setup(worker: Any) -> None:
    """Ctrl-C reaches every process of the terminal; the client alone should act on it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def run_bundle(bundle: Bundle) -> dict[str, bytes | Failure]:
    worker, deadline = get_worker(), time.monotonic() + BUNDLE_SECONDS

    def announce(key: str, content: bytes) -> None:
        _checkpoints[key] = content
        worker.log_event(bundle.topic, {"key": key})

    outcomes = {}
    for key, order in bundle.orders.items():
        outcomes[key] = execute(order, partial(announce, key))
        _checkpoints.pop(key, None)
        if time.monotonic() > deadline:
            break
    return outcomes


def take_checkpoint(key: str) -> bytes | None:
    return _checkpoints.pop(key, None)
