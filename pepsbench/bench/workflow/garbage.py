"""A run starts dozens of processes that do little but import libraries."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """The collector takes a fifth of their time. Not for workers, whose garbage is large."""
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
