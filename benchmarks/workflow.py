"""`pepsbench run` as a user starts it, for the benchmarks of the pipeline."""

import json
import resource
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil


def start(folder: Path, sweep: dict[str, Any], *arguments: str) -> subprocess.Popen:
    """One sweep, called `bench`, on two cores and in a process group of its own."""
    (folder / "config.json").write_text(json.dumps({"sweeps": {"bench": sweep}}))
    command = [sys.executable, "-m", "pepsbench", "run", *arguments, "--cores", "2"]
    with (folder / "screen").open("w") as screen:
        return subprocess.Popen(
            [*command, "--configfile", "config.json"],
            cwd=folder,
            stdout=screen,
            stderr=screen,
            start_new_session=True,
        )


def check(run: subprocess.Popen, folder: Path) -> None:
    if run.wait():
        raise SystemExit((folder / "screen").read_text())


def cpu_seconds() -> float:
    """Of all runs that have ended."""
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def processes(run: subprocess.Popen) -> tuple[list[psutil.Process], list[psutil.Process]]:
    """Snakemake with its steps, and the processes that those have spawned to work for them."""
    drivers, workers = [], []
    with suppress(psutil.Error):
        for process in [snakemake := psutil.Process(run.pid), *snakemake.children(recursive=True)]:
            with suppress(psutil.Error):
                command = " ".join(process.cmdline())
                if "spawn_main" in command:
                    workers.append(process)
                elif "pepsbench.cli.steps" in command or process == snakemake:
                    drivers.append(process)
    return drivers, workers
