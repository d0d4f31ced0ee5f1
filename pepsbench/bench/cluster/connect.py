"""The three kinds of cluster. Those that start here use TLS, and loopback unless told otherwise."""

import logging
import os
import shlex
import sys
import tempfile
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from pathlib import Path
from typing import Any

import dask
import psutil
from distributed import Client, LocalCluster, Security
from distributed.system import MEMORY_LIMIT

from pepsbench.bench.cluster import worker
from pepsbench.bench.cluster.settings import LOOPBACK, ClusterSettings
from pepsbench.errors import InputError

_WORKER_VARIABLES = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
    # glibc gives back all that a case has freed only from its main arena.
    "MALLOC_ARENA_MAX": "1",
}
_DASK_SETTINGS = {
    # With Dask's threshold, every large temporary is paged in anew.
    "distributed.nanny.pre-spawn-environ": {"MALLOC_TRIM_THRESHOLD_": None},
    # Dask's watchers would compete with the case that is being timed.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1TB",
    # One LAPACK call may hold the interpreter for longer than any heartbeat.
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
_JOBQUEUE_CLASSES = {"moab": "MoabCluster", "htcondor": "HTCondorCluster"}


def local_memory(settings: ClusterSettings) -> int:
    """What all local workers together may use."""
    return settings.memory or int(0.9 * min(MEMORY_LIMIT, psutil.virtual_memory().available))


@asynccontextmanager
async def connect(settings: ClusterSettings, workers: int) -> AsyncIterator[Client]:
    """`workers` counts for the kinds that start here; they stop when the block is left."""
    async with AsyncExitStack() as stack:
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        if settings.kind == "scheduler":
            client = await _existing(settings)
        else:
            if settings.kind == "local":
                scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="pepsbench-"))
                stack.enter_context(_environment(_WORKER_VARIABLES))
                cluster = await stack.enter_async_context(_local(workers, scratch))
            else:
                cluster = await stack.enter_async_context(_jobqueue(settings))
                await _submit_jobs(cluster, workers)
            client = Client(cluster, asynchronous=True, set_as_default=False)
        yield await stack.enter_async_context(client)


@contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    """BLAS reads its thread count as a worker starts, before Dask's own `env` applies."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def _local(workers: int, scratch: str) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        security=True,
        memory_limit=0,  # The budget is shared: one large case may take nearly all of it.
        local_directory=scratch,
        preload=[worker.__name__],
        silence_logs=logging.CRITICAL,
        asynchronous=True,
    )


def _jobqueue(settings: ClusterSettings) -> Any:
    import dask_jobqueue

    kind = _JOBQUEUE_CLASSES.get(settings.system, f"{settings.system.upper()}Cluster")
    options = dict(settings.options)
    security = Security.temporary()
    options["job_script_prologue"] = [
        *options.get("job_script_prologue", ()),
        *(f"export {name}={value}" for name, value in _WORKER_VARIABLES.items()),
        *_worker_environment(security),
    ]
    options["worker_extra_args"] = [
        *options.get("worker_extra_args", ()),
        *(("--host", LOOPBACK) if settings.host == LOOPBACK else ()),
        *("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
    ]
    options.setdefault("python", shlex.quote(sys.executable))
    options.setdefault("log_directory", str(Path("logs", "workers")))
    try:
        cluster = getattr(dask_jobqueue, kind)(
            cores=1,
            processes=1,
            memory=f"{settings.memory or 4 * 2**30}B",
            protocol="tls://",
            scheduler_options={
                "host": settings.host,
                "security": security,
                "dashboard": False,
                "dashboard_address": f"{LOOPBACK}:0",
            },
            silence_logs=logging.ERROR,
            asynchronous=True,
            **options,
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"cluster.options: {str(error).partition('job_kwargs=')[0]}") from error
    cluster.security = security
    return cluster


async def _submit_jobs(cluster: Any, workers: int) -> None:
    try:
        cluster.scale(workers)
        await cluster
    except (OSError, RuntimeError) as error:
        cluster.worker_spec.clear()
        raise InputError(f"the workers' jobs could not be submitted: {error}") from error


def _worker_environment(security: Security) -> list[str]:
    """Lines of the job script. The key travels in it, so that no shared folder is needed."""
    tls = security.get_tls_config_for_role("worker")
    settings = {
        **_DASK_SETTINGS,
        "distributed.comm.require-encryption": True,
        "distributed.comm.tls.ca-file": tls["ca_file"],
        "distributed.comm.tls.worker.cert": tls["cert"],
        "distributed.comm.tls.worker.key": tls["key"],
    }
    as_variable = str.maketrans({".": "__", "-": "_"})
    return [
        f"export DASK_{name.upper().translate(as_variable)}={shlex.quote(repr(value))}"
        for name, value in settings.items()
    ]


async def _existing(settings: ClusterSettings) -> Client:
    security = None
    if (tls := settings.tls) is not None:
        for path in (tls.ca, tls.cert, tls.key):
            if not Path(path).is_file():
                raise InputError(f"cluster.tls: {path} does not exist")
        security = Security(
            require_encryption=True,
            tls_ca_file=tls.ca,
            tls_client_cert=tls.cert,
            tls_client_key=tls.key,
        )
    try:
        return await Client(
            settings.address,
            security=security,
            timeout=min(30, settings.wait_seconds),
            asynchronous=True,
            set_as_default=False,
        )
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach the scheduler at {settings.address}: {error}") from error
