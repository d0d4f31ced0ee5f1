"""The three kinds of cluster. Those that start here use TLS, and loopback unless told otherwise."""

import logging
import os
import tempfile
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from pathlib import Path

import dask
import psutil
from distributed import Client, LocalCluster, Security
from distributed.system import MEMORY_LIMIT

from pepsbench.bench.cluster import worker
from pepsbench.bench.cluster.settings import LOOPBACK, ClusterSettings
from pepsbench.bench.cluster.staffing import Staffing
from pepsbench.bench.cluster.tuning import DASK_SETTINGS, WORKER_VARIABLES
from pepsbench.errors import InputError


def local_memory(settings: ClusterSettings, granted: int | None = None) -> int:
    """What all local workers together may use. `granted` is a cluster job's share of its node."""
    free = min(MEMORY_LIMIT, psutil.virtual_memory().available, granted or MEMORY_LIMIT)
    return settings.memory or int(0.9 * free)


@asynccontextmanager
async def connect(
    settings: ClusterSettings, workers: int
) -> AsyncIterator[tuple[Client, Staffing | None]]:
    """`workers` counts for the kinds that start here; they stop when the block is left."""
    async with AsyncExitStack() as stack:
        stack.enter_context(dask.config.set(DASK_SETTINGS))
        if settings.kind == "scheduler":
            yield await stack.enter_async_context(await _existing(settings)), None
            return
        # Otherwise the scheduler leaves a folder of its own among the temporary files.
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="pepsbench-"))
        stack.enter_context(dask.config.set({"temporary-directory": scratch}))
        if settings.kind == "local":
            stack.enter_context(_environment(WORKER_VARIABLES))
            cluster, failure = _local(scratch), "the workers did not start"
        else:
            from pepsbench.bench.cluster.jobqueue import job_options, jobqueue_cluster

            security = Security.temporary()
            options = stack.enter_context(job_options(settings, security))
            cluster = jobqueue_cluster(settings, security, options)
            failure = "the workers' jobs could not be submitted"
        staffing = Staffing(await stack.enter_async_context(cluster), workers, failure)
        stack.push_async_callback(staffing.end)
        await staffing.begin()
        client = Client(cluster, asynchronous=True, set_as_default=False)
        yield await stack.enter_async_context(client), staffing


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


def _local(scratch: str) -> LocalCluster:
    return LocalCluster(
        n_workers=0,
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
