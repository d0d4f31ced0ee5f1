"""A dask-jobqueue cluster of one worker a job, which adds to the site's own settings."""

import logging
import os
import shlex
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
import dask_jobqueue  # Importing it reads the site's jobqueue.yaml.
from distributed import Security

from pepsbench.bench.cluster.settings import LOOPBACK, ClusterSettings
from pepsbench.bench.cluster.tuning import DASK_SETTINGS, WORKER_VARIABLES
from pepsbench.bench.settings import from_text
from pepsbench.errors import InputError

_CLASSES = {"moab": "MoabCluster", "htcondor": "HTCondorCluster"}
_NOT_TEXT = ("nanny", "job_cpu", "ncpus", "death_timeout", "use_stdin")
"""Options that --config hands over as text. An account may only look like a number."""
_DEFAULT_MEMORY = 4 * 2**30


def jobqueue_cluster(settings: ClusterSettings, security: Security, options: dict[str, Any]) -> Any:
    """Not started yet."""
    kind = _CLASSES.get(settings.system, f"{settings.system.upper()}Cluster")
    try:
        cluster = getattr(dask_jobqueue, kind)(
            cores=1,
            processes=1,
            memory=f"{settings.memory or _DEFAULT_MEMORY}B",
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


@contextmanager
def job_options(settings: ClusterSettings, security: Security) -> Iterator[dict[str, Any]]:
    """For `jobqueue_cluster`. The key files that they name exist inside the block."""
    options = {k: from_text(v) if k in _NOT_TEXT else v for k, v in settings.options.items()}

    def site(name: str) -> Any:
        section = options.get("config_name") or settings.system
        return dask.config.get(f"jobqueue.{section}.{name}", None)

    def chosen(name: str) -> Any:
        return options.get(name) or site(name)

    def joined(name: str, older_name: str) -> list[str]:
        """An argument would replace the site's value, so that one is passed along."""
        given = options.get(name) or options.get(older_name)
        return [*_lines(name, site(name) or site(older_name)), *_lines(name, given)]

    options["python"] = chosen("python") or shlex.quote(sys.executable)
    options["log_directory"] = chosen("log_directory") or str(Path("logs", "workers"))
    for name in ("job_extra_directives", "job_directives_skip"):
        options[name] = _lines(name, options.get(name, site(name)))
    options["worker_extra_args"] = [
        *joined("worker_extra_args", "extra"),
        *("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
    ]
    if settings.host == LOOPBACK:
        options["worker_extra_args"] += ["--host", LOOPBACK]
        options.setdefault("interface", "")  # Dask refuses the site's interface beside a host.
    shared = chosen("shared_temp_directory") or options["log_directory"]
    with _key_files(security, Path(os.path.expandvars(shared)).expanduser()) as tls:
        prologue = joined("job_script_prologue", "env_extra")
        yield options | {"job_script_prologue": [*prologue, *_exports(DASK_SETTINGS | tls)]}


def _lines(name: str, value: Any) -> list[str]:
    if value is None:
        return []
    lines = list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(line, str | int | float) for line in lines):
        raise InputError(f"cluster.options.{name}: give one line of text, or a list of them")
    return [str(line) for line in lines]


@contextmanager
def _key_files(security: Security, parent: Path) -> Iterator[dict[str, Any]]:
    """Only the user can read them; a job script is open to a site's staff, and often to all."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        temporary = tempfile.TemporaryDirectory(prefix=".keys-", dir=parent.resolve())
    except OSError as error:
        raise InputError(f"cannot keep the workers' key in {parent}: {error.strerror}") from error
    texts = security.get_tls_config_for_role("worker")
    names = {"ca_file": "ca-file", "cert": "worker.cert", "key": "worker.key"}
    with temporary as folder:
        tls: dict[str, Any] = {"distributed.comm.require-encryption": True}
        for part, setting in names.items():
            path = Path(folder, f"{part}.pem")
            path.touch(mode=0o600)
            path.write_text(texts[part])
            tls[f"distributed.comm.tls.{setting}"] = str(path)
        yield tls


def _exports(dask_settings: dict[str, Any]) -> list[str]:
    as_variable = str.maketrans({".": "__", "-": "_"})
    variables = WORKER_VARIABLES | {
        f"DASK_{name.upper().translate(as_variable)}": repr(value)
        for name, value in dask_settings.items()
    }
    return [f"export {name}={shlex.quote(value)}" for name, value in variables.items()]
