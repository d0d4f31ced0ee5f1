"""Work whose timing and faults a test controls. Each call notes itself in a journal file."""

import os
import signal
import sys
import time
from pathlib import Path

import numpy as np

from pepsbench.bench.execution.job import Output


def note(journal, text):
    with Path(journal).open("a") as file:
        file.write(f"{text}\n")


def noted_contraction(job, journal, gate=None, ballast=0):
    """Waits until the file `gate` exists; `ballast` bytes make the shard large."""
    note(journal, job.chi)
    while gate and not Path(gate).exists():
        time.sleep(0.05)
    return Output(job.contract(), arrays={"ballast": np.zeros(ballast, np.uint8)})


def occupy(job, seconds=0.0, megabytes=0):
    started = time.time()
    held = np.ones(megabytes * 10**6, np.uint8)
    time.sleep(seconds)
    values = {"started": started, "ended": time.time(), "pid": os.getpid(), "size": held.size}
    return Output(values=values, records=[{"n": 1}, {"n": 2}], arrays={"eye": np.eye(2)})


def fail(subject):
    raise RuntimeError("this one always fails")


def die(job):
    os.kill(os.getpid(), signal.SIGKILL)


def freeze_once(job, journal):
    note(journal, os.getpid())
    if len(Path(journal).read_text().split()) == 1:
        os.kill(os.getpid(), signal.SIGSTOP)
    return Output()


def hold_the_interpreter(job, journal, seconds):
    """Busy, and as silent as one long LAPACK call."""
    note(journal, os.getpid())
    usual, end = sys.getswitchinterval(), time.monotonic() + seconds
    sys.setswitchinterval(10 * seconds)
    time.sleep(0.1)  # Other threads take up the new interval.
    while time.monotonic() < end:
        pass
    sys.setswitchinterval(usual)
    return Output()


def die_midway_once(step, journal):
    """An observer that slows the run down, and kills its worker the first time it gets close."""
    time.sleep(0.05)
    note(journal, step.error)
    if step.error < 1e-5 and not Path(f"{journal}.died").exists():
        Path(f"{journal}.died").touch()
        die(None)
    return {"twice": 2 * step.error}


def remeasured_log_lambda(result):
    return {"remeasured": result.environment.log_lambda()}


def listening_sockets(job, everywhere=False):
    """Those of this worker and its parent, or all of a private network namespace."""
    import psutil
    from distributed import get_worker

    worker, me = get_worker(), psutil.Process()
    owners = [psutil] if everywhere else [me, me.parent()]
    records = [
        {"ip": connection.laddr.ip}
        for owner in owners
        for connection in owner.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    values = {"worker": worker.address, "scheduler": worker.scheduler.address}
    return Output(values=values | {"blas": os.environ["OPENBLAS_NUM_THREADS"]}, records=records)
