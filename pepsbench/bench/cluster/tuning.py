"""The environment and Dask settings of the workers that pepsbench starts."""

WORKER_VARIABLES = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
    # glibc gives back all that a case has freed only from its main arena.
    "MALLOC_ARENA_MAX": "1",
}
NANNY_KILLS_AT = 0.95
"""Of a worker's memory limit; this is Dask's default too."""
DASK_SETTINGS = {
    # With Dask's threshold, every large temporary is paged in anew.
    "distributed.nanny.pre-spawn-environ": {"MALLOC_TRIM_THRESHOLD_": None},
    # Dask's watchers would compete with the case that is being timed.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1TB",
    # A worker's memory is that of its one case: there is nothing to spill, or to hold back.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.worker.memory.terminate": NANNY_KILLS_AT,
    # One LAPACK call may hold the interpreter for longer than any heartbeat: see `watchdog`.
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
