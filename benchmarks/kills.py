"""SIGKILL at seeded random moments of a sweep: is a finished case ever lost or changed?

A case has finished once its shard is on disk or the log says so. After every kill, each of those
must still have its bytes. At the end, every row must be what `contract` gives, bit for bit.
"""

import argparse
import hashlib
import os
import random
import re
import signal
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks import workflow
from benchmarks.table import print_table
from pepsbench import contract
from pepsbench.bench.tables import read_table
from pepsbench.bench.treatment import BARE

STATE, CHI, METHOD = "j1j2:j2=0.5,D=2", 12, "ctmrg"
VICTIMS = {"a worker": 14, "the step": 2, "Snakemake": 2, "everything": 2}
"""With their odds."""
CASES_PER_ROUND = 200
"""The sweep grows by as many whenever it ends, so some kills hit the writing of tables."""


class Trial:
    def __init__(self, folder: Path, seed: int) -> None:
        self.folder, self.random, self.cases = folder, random.Random(seed), CASES_PER_ROUND
        self.seen: dict[str, str] = {}
        self.lost: set[str] = set()
        self.changed: set[str] = set()
        self.run = self.start()

    def start(self) -> subprocess.Popen:
        seeds = {"from": 1, "to": self.cases}
        sweep = {"states": STATE, "chi": CHI, "methods": METHOD, "seeds": seeds, **vars(BARE)}
        return workflow.start(self.folder, sweep, "collect")

    def kill(self, victim: str) -> None:
        """Four times in five while cases finish, and else at any moment of a run."""
        waits_for_progress = victim == "a worker" or self.random.random() < 0.8
        delay = self.random.uniform(0, 0.3 if waits_for_progress else 6)
        while True:
            while waits_for_progress and self.run.poll() is None and not self._has_progressed():
                time.sleep(0.05)
            time.sleep(delay)
            if self.run.poll() is None and self._strike(victim):
                break
            if self.run.poll() is not None:
                workflow.check(self.run, self.folder)
                self.cases += CASES_PER_ROUND
                self.run = self.start()
        if victim != "a worker":
            self.run.wait()
            self._wait_until_all_have_ended()
        self.audit()
        if victim != "a worker":
            self.run = self.start()

    def _has_progressed(self) -> bool:
        return len(self._shards()) > len(self.seen)

    def _strike(self, victim: str) -> bool:
        drivers, workers = workflow.processes(self.run)
        choices = {"a worker": workers, "the step": drivers[1:], "Snakemake": drivers[:1]}
        with suppress(psutil.Error, ProcessLookupError, IndexError):
            if victim == "everything":
                os.killpg(self.run.pid, signal.SIGKILL)
            else:
                each = choices[victim]
                each[int(self.random.random() * len(each))].kill()
            return True
        return False

    def _wait_until_all_have_ended(self) -> None:
        def is_left(process: psutil.Process) -> bool:
            with suppress(psutil.Error, ProcessLookupError):
                return os.getsid(process.pid) == self.run.pid and process.status() != "zombie"
            return False

        deadline = time.monotonic() + 60
        while any(map(is_left, psutil.process_iter())):
            assert time.monotonic() < deadline, "a process outlived its run"
            time.sleep(0.1)

    def _shards(self) -> list[Path]:
        return list(self.folder.glob("results/shards/*/*.zip"))

    def audit(self) -> None:
        logs = "".join(log.read_text() for log in self.folder.glob("logs/*/compute-*.log"))
        now = {path.stem: hashlib.sha256(path.read_bytes()).hexdigest() for path in self._shards()}
        self.lost |= {*self.seen, *re.findall(r"finished ([0-9a-f]{32})", logs)} - now.keys()
        self.changed |= {key for key in now if self.seen.setdefault(key, now[key]) != now[key]}

    def wrong_rows(self) -> int:
        """After the run has ended, and another has retried the cases that lost three workers."""
        self.run.wait()
        workflow.check(self.start(), self.folder)
        self.audit()
        table = read_table(self.folder / "results/sweeps/bench.parquet")
        assert len(table) == self.cases
        results = (contract(STATE, CHI, METHOD, seed=seed, **vars(BARE)) for seed in table["seed"])
        found = table[["status", "log_lambda", "error", "iterations"]].itertuples(index=False)
        return sum(
            tuple(row) != (r.status, r.log_lambda, r.error, r.iterations)
            for row, r in zip(found, results, strict=True)
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    victims = random.Random(asked.seed).choices([*VICTIMS], [*VICTIMS.values()], k=asked.kills)
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder), asked.seed)
        try:
            for victim in victims:
                trial.kill(victim)
            wrong = trial.wrong_rows()
        finally:
            if trial.run.poll() is None:
                os.killpg(trial.run.pid, signal.SIGKILL)
    kills = ", ".join(f"{count} of {victim}" for victim, count in Counter(victims).most_common())
    row = (kills, f"{trial.cases:,}", len(trial.lost), len(trial.changed), wrong)
    print_table(("Kills", "Cases", "Lost", "Changed", "Rows unlike `contract`'s"), [row])
    raise SystemExit(bool(trial.lost or trial.changed or wrong))


if __name__ == "__main__":
    main()
