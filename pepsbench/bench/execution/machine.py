"""What a row records about the process that computed it."""

import ctypes
import platform
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import scipy
from threadpoolctl import threadpool_info

import pepsbench

WORKER_BYTES = 200 * 2**20
"""A worker before its first case: the interpreter and its libraries."""


@cache
def machine_columns() -> dict[str, str]:
    blas = {
        f"{i['internal_api']} {i['version']}" for i in threadpool_info() if i["user_api"] == "blas"
    }
    versions = [
        f"pepsbench {pepsbench.__version__}",
        f"python {platform.python_version()}",
        f"numpy {np.__version__}",
        f"scipy {scipy.__version__}",
        *sorted(blas),
    ]
    return {"cpu": _cpu_model(), "versions": ", ".join(versions)}


def _cpu_model() -> str:
    with suppress(OSError):
        if match := re.search(r"^model name\s*: (.+)$", Path("/proc/cpuinfo").read_text(), re.M):
            return match[1]
    return platform.processor() or platform.machine()


@dataclass
class Peak:
    bytes: int = 0


@contextmanager
def peak_memory() -> Iterator[Peak]:
    """How far resident memory rises, inside the block, above where it began."""
    _return_free_memory()
    process, peak = psutil.Process(), Peak()
    before = process.memory_info().rss
    try:
        Path("/proc/self/clear_refs").write_text("5")  # Resets Linux's high-water mark.
        watch = _high_water_mark
    except OSError:
        watch = _sampled
    try:
        with watch(peak):
            yield peak
    finally:
        peak.bytes = max(0, peak.bytes - before)


@contextmanager
def _high_water_mark(peak: Peak) -> Iterator[None]:
    try:
        yield
    finally:
        status = Path("/proc/self/status").read_text()
        peak.bytes = 1024 * int(status.partition("VmHWM:")[2].split(maxsplit=1)[0])


@contextmanager
def _sampled(peak: Peak) -> Iterator[None]:
    process, stop = psutil.Process(), threading.Event()

    def sample() -> None:
        is_last = False
        while not is_last:
            is_last = stop.wait(0.005)
            peak.bytes = max(peak.bytes, process.memory_info().rss)

    thread = threading.Thread(target=sample, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _return_free_memory() -> None:
    """Otherwise glibc keeps what an earlier case freed, and this one seems to need nothing."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)
