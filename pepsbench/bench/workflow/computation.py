"""What is left to compute for a config, and in which jobs: the view of Snakemake's main process."""

import secrets
import shutil
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

from pepsbench.bench.execution.plan import Entry, Task
from pepsbench.bench.execution.store import Store
from pepsbench.bench.fingerprint import digest
from pepsbench.bench.workflow.batches import Batch, Demand, job_megabytes, split
from pepsbench.bench.workflow.pipeline import STORE, Pipeline
from pepsbench.bench.workflow.receipt import (
    DRAFT,
    RECEIPT_VERSION,
    read_receipt,
    shards_used,
    write_json,
)
from pepsbench.errors import InputError


@dataclass(frozen=True)
class Request:
    """What Snakemake's command line asks for."""

    jobs: int | None = None
    """How many may be submitted to a cluster; None where all runs on this machine."""
    cores: int = 1
    is_forced: bool = False


@dataclass
class Computation:
    pipeline: Pipeline
    request: Callable[[], Request] = Request
    """Snakemake knows it only once the Snakefile has been read."""
    token: str = field(default_factory=lambda: secrets.token_hex(4))
    """Ends the name of this run, so that no two runs write the same file."""

    @cached_property
    def missing(self) -> list[Task]:
        plan = self.pipeline.planned[0]
        return list(plan.tasks.values()) if self.request().is_forced else plan.missing(Store(STORE))

    @cached_property
    def batches(self) -> list[Batch]:
        """On this machine there is one, so that one Dask cluster keeps all cores busy."""
        request = self.request()
        if request.jobs is not None:
            return split(self.missing, request.jobs, request.cores)
        keys = [task.key for task in self.missing]
        return [Batch(keys, [], Demand.of(self.missing), is_submitted=False)] if keys else []

    @cached_property
    def receipt(self) -> Path:
        """One that exists only if every shard does, so that Snakemake runs `compute` if not.

        A new one makes Snakemake write all tables again, which also mends a damaged one.
        """
        stem = digest(self._keys())[:16]
        is_current = not self.missing and not self.pipeline.has_damaged_table()
        for found in sorted(self.pipeline.work.glob(f"{stem}-*.json")) if is_current else []:
            # Tables made beside failed cases are stale once another run has filled those in.
            if (read_receipt(found) or {}).get("complete"):
                return found
        return self.pipeline.work / f"{stem}-{self.token}.json"

    def launch(self) -> None:
        """Write down what the jobs are to do, which they cannot work out once others have begun."""
        folder, work = self.receipt.with_suffix(""), self.pipeline.work
        draft = {"version": RECEIPT_VERSION, "cases": self._keys(), "uses": self._uses()}
        write_json(folder / DRAFT, draft)
        for index, batch in enumerate(self.batches):
            write_json(folder / f"batch-{index}.json", asdict(batch))
        for earlier in {path for path in work.iterdir() if path.is_dir()} - {folder}:
            shutil.rmtree(earlier, ignore_errors=True)

    def entries(self, receipt: Path, name: str) -> list[Entry]:
        """As they were computed, even if the code has been edited since."""
        content, cases = read_receipt(receipt), self.pipeline.cases(name)
        if content is None:
            raise InputError(f"{receipt} is damaged; run again to make it from the shards")
        if len(listed := content["cases"].get(name, ())) != len(cases):
            raise InputError(f"the cases of {name} have changed since they were run; run again")
        return [Entry(case, *keys) for case, keys in zip(cases, listed, strict=True)]

    def workers(self, cores: int) -> int:
        """The cores that a job takes where it runs."""
        cluster = self.pipeline.config.cluster
        return min(cores, cluster.workers or cores) if cluster.kind == "local" else 1

    def memory_mb(self, workers: int, demand: Demand) -> int:
        """For one job."""
        cluster = self.pipeline.config.cluster
        if cluster.kind != "local":
            return job_megabytes(0)
        return job_megabytes(cluster.memory or demand.workers_bytes(workers))

    def _keys(self) -> dict[str, list[object]]:
        entries = self.pipeline.planned[1]
        return {name: [[e.keys, e.start_key] for e in entries[name]] for name in entries}

    def _uses(self) -> dict[str, list[str]]:
        """What pruning keeps: also the shards of what this run leaves out, by `only` say."""
        uses: dict[str, list[str]] = {}
        for path in self.pipeline.work.glob("*.json"):
            if earlier := read_receipt(path):
                uses |= shards_used(earlier)
        plan, entries = self.pipeline.planned
        for name in entries:
            keys: dict[str, None] = {}
            for task in (plan.tasks.get(key) for entry in entries[name] for key in entry.keys):
                while task is not None and task.key not in keys:
                    keys[task.key], task = None, task.parent
            uses[name] = list(keys)
        return uses
