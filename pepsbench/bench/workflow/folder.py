"""One run at a time in a folder, counting the Slurm jobs that a killed run has left."""

import json
import os
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pepsbench.bench.built_states import keep_built_states_in
from pepsbench.bench.fingerprint import digest
from pepsbench.bench.outline import keep_outlines_in
from pepsbench.errors import InputError
from pepsbench.io.atomic import atomic_write

NOTES = Path(".snakemake", "pepsbench")
_SUBMITTED = NOTES / "slurm-job-name"
_SQUEUE_SECONDS = 60


def claim_folder() -> FileLock:
    """Hold on to the lock. Unlike Snakemake's, it ends with the process, however that dies."""
    lock = FileLock(NOTES / "lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another run is using {Path.cwd()}; wait for it, or choose another folder with -d"
        ) from None
    if _SUBMITTED.exists():
        if jobs := " ".join(_unfinished_jobs(_SUBMITTED.read_text())):
            raise InputError(
                "an earlier run left Slurm jobs that are still queued or running. Wait for them, "
                f"since all that they finish is kept, or cancel them with: scancel {jobs}"
            )
        forget_submission()
    return lock


def share_notes() -> None:
    """Let this process use, and add to, what the others in this folder have worked out."""
    keep_built_states_in(NOTES.absolute() / "states")
    keep_outlines_in(NOTES.absolute() / "outlines")


def frozen_config(content: Mapping[str, Any]) -> Path:
    """A copy as plain JSON, named by its content, so it stays as it is while jobs wait."""
    text = json.dumps(content, default=str).encode()
    path = NOTES / f"config-{digest(text.decode())}.json"
    try:
        if not path.exists() or path.read_bytes() != text:
            with atomic_write(path) as file:
                file.write(text)
    except OSError as error:
        raise InputError(f"cannot write to {NOTES.absolute()}: {error.strerror}") from error
    return path


def note_submission(job_name: str) -> None:
    """Before the first job is submitted. Snakemake gives one name to all jobs of a run."""
    with atomic_write(_SUBMITTED) as file:
        file.write(job_name.encode())


def forget_submission() -> None:
    _SUBMITTED.unlink(missing_ok=True)


def note_forcing(rule: str, is_forced: bool) -> None:
    """Jobs cannot see the command line; and a file's time is on the same clock as the shards'."""
    if is_forced:
        (NOTES / f"forced-{rule}").touch()
    else:
        (NOTES / f"forced-{rule}").unlink(missing_ok=True)


def forced_since(rule: str) -> float:
    """0 if this run does not force the rule."""
    try:
        return (NOTES / f"forced-{rule}").stat().st_mtime
    except FileNotFoundError:
        return 0


def cores_of_slurm_job() -> int | None:
    cores = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return int(cores) if cores.isdecimal() else None


def _unfinished_jobs(job_name: str) -> list[str]:
    command = ["squeue", "--noheader", "--format=%i", f"--name={job_name}"]
    try:
        answer = subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=_SQUEUE_SECONDS
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise InputError(
            f"an earlier run may have left Slurm jobs, and squeue cannot tell ({error}). Cancel "
            f"them with `scancel --name={job_name}`, then delete {_SUBMITTED}"
        ) from error
    return sorted(answer.stdout.split())
