"""What is left to compute for a config, what that takes, and the receipt once it is done.

The `compute` rule's output is a receipt: a small file that lists the shards of every case. The
shards themselves are not declared, since Snakemake deletes outputs before a rerun.
"""

import json
import math
import secrets
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pepsbench.bench.cluster.backlog import Backlog
from pepsbench.bench.execution.machine import WORKER_BYTES
from pepsbench.bench.execution.plan import Entry, Task
from pepsbench.bench.execution.store import Store
from pepsbench.bench.fingerprint import digest
from pepsbench.bench.workflow.pipeline import STORE, Pipeline
from pepsbench.errors import InputError
from pepsbench.io.atomic import atomic_write

RECEIPT_VERSION = 1

_CLIENT_BYTES = 2**30
_TIME_MARGIN = 3


@dataclass
class Computation:
    pipeline: Pipeline

    @cached_property
    def missing(self) -> list[Task]:
        return self.pipeline.planned[0].missing(Store(STORE))

    @cached_property
    def receipt(self) -> Path:
        """One that exists only if every shard does, so that Snakemake runs `compute` if not."""
        stem = digest(self._keys())[:16]
        for found in [] if self.missing else sorted(self.pipeline.work.glob(f"{stem}-*.json")):
            # Tables made beside failed cases are stale once another run has filled those in.
            if json.loads(found.read_bytes()).get("complete"):
                return found
        return self.pipeline.work / f"{stem}-{secrets.token_hex(4)}.json"

    def write_receipt(self, path: Path) -> None:
        complete = not self.pipeline.planned[0].missing(Store(STORE))
        content = {"version": RECEIPT_VERSION, "cases": self._keys(), "complete": complete}
        with atomic_write(path) as file:
            file.write(json.dumps(content).encode())
        for earlier in set(path.parent.glob("*.json")) - {path}:
            earlier.unlink()

    def entries(self, receipt: Path, name: str) -> list[Entry]:
        """As they were computed, even if the code has been edited since."""
        content, cases = json.loads(receipt.read_bytes()), self.pipeline.cases(name)
        if content["version"] != RECEIPT_VERSION or len(content["cases"][name]) != len(cases):
            raise InputError(f"the cases of {name} have changed since they were run; run again")
        return [
            Entry(case, *keys) for case, keys in zip(cases, content["cases"][name], strict=True)
        ]

    def workers(self, cores: int) -> int:
        """The cores that `compute` takes where it runs."""
        cluster = self.pipeline.config.cluster
        return min(cores, cluster.workers or cores) if cluster.kind == "local" else 1

    def memory_mb(self, workers: int) -> int:
        """Enough for the largest cases side by side, unless the config sets less."""
        cluster, needed = self.pipeline.config.cluster, 0.0
        if cluster.kind == "local":
            largest = sorted((task.cost.bytes for task in self.missing), reverse=True)[:workers]
            needed = cluster.memory or 1.3 * sum(largest) + workers * WORKER_BYTES
        return math.ceil((needed + _CLIENT_BYTES) / 1e6)

    def minutes(self, workers: int) -> int:
        """With a wide margin, since the number of iterations is not known beforehand."""
        total = sum(task.cost.seconds for task in self.missing)
        seconds = total / workers + Backlog(self.missing).longest_chain_seconds()
        return 10 + math.ceil(_TIME_MARGIN * seconds / 60)

    def _keys(self) -> dict[str, list[object]]:
        entries = self.pipeline.planned[1]
        return {name: [[e.keys, e.start_key] for e in entries[name]] for name in entries}
