"""Running a cluster from inside any program: a command, a plain script or a notebook."""

import asyncio
import signal
import sys
import threading
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from types import ModuleType
from typing import Any

Main = Callable[[], Coroutine[Any, Any, None]]


def run_to_end(main: Main) -> None:
    """Ctrl-C and SIGTERM cancel `main`, so that it stops its workers and their queued jobs."""
    started: Future[asyncio.Task] = Future()

    async def cancellable() -> None:
        task = asyncio.current_task()
        assert task is not None
        started.set_result(task)
        if threading.current_thread() is threading.main_thread():
            task.get_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        await main()

    try:
        if not _has_running_loop():
            return asyncio.run(cancellable())
        with ThreadPoolExecutor(1) as thread:  # A notebook's thread has its event loop already.
            ended = thread.submit(asyncio.run, cancellable())
            try:
                return ended.result()
            except KeyboardInterrupt:
                started.result().get_loop().call_soon_threadsafe(started.result().cancel)
                raise
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None


def _has_running_loop() -> bool:
    with suppress(RuntimeError):
        return asyncio.get_running_loop() is not None
    return False


def import_keeping_ctrl_c(name: str) -> None:
    """For dask-jobqueue, which makes Ctrl-C exit at once, and so would leave its jobs queued."""
    handler = signal.getsignal(signal.SIGINT)
    import_module(name)
    if handler is not None and signal.getsignal(signal.SIGINT) is not handler:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def without_main_module() -> Iterator[None]:
    """A new process runs its parent's script again, and without a guard would never stop."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script
