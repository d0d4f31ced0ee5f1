"""The workflow as a user runs it: in processes of its own, on a copy of the project."""

import compileall
import os
import shutil
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil

from pepsbench.bench.tables import read_table

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 300
ONE_HELD = ("--config", "experiments={toy: {held: [10]}}")
TOY_PRESET = """
states: {ising: "ising:beta=0.3"}
experiments:
  toy: {state: ising, chi: [4, 6, 8]}
"""


def copy_project(target):
    ignored = shutil.ignore_patterns("__pycache__")
    for folder in ("pepsbench", "workflow", "profiles"):
        shutil.copytree(ROOT / folder, target / folder, ignore=ignored)
    for name in ("Snakefile", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, target)
    compileall.compile_dir(target / "pepsbench", quiet=2)  # Many short processes import it.
    return target


def copy_toy_project(target):
    """With one tiny experiment in place of the paper's."""
    copy_project(target)
    shutil.copy(ROOT / "tests/bench/toy_work.py", target)
    experiments = target / "pepsbench/studies/paper/experiments.py"
    shutil.copy(ROOT / "tests/workflow/toy_experiments.py", experiments)
    (target / "workflow/presets").mkdir(exist_ok=True)
    for preset in ("smoke", "quick", "paper"):
        (target / f"workflow/presets/{preset}.yaml").write_text(TOY_PRESET)
    return target


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.1)


class Folder:
    """A user's working folder. Every process started from it carries its mark."""

    def __init__(self, path, project):
        path.mkdir(parents=True, exist_ok=True)
        self.path, self.project = path, project
        self.environment = {
            **os.environ,
            "PYTHONPATH": str(project),
            "PEPSBENCH_TEST_MARK": uuid.uuid4().hex,
        }

    def command(self, *arguments):
        return [sys.executable, "-P", "-m", "pepsbench", "run", *arguments]

    def start(self, *arguments, prefix=()):
        with (self.path / "screen").open("w") as screen:
            return subprocess.Popen(
                [*prefix, *self.command("--cores", "2", *arguments)],
                cwd=self.path,
                env=self.environment,
                stdout=screen,
                stderr=screen,
                start_new_session=True,
                # A script's background job ignores Ctrl-C, and so would all that it starts.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    def run(self, *arguments, succeeds=True, cores="1"):
        """What it printed."""
        return self.call(self.command("--cores", cores, *arguments), succeeds)

    def call(self, command, succeeds=True):
        done = subprocess.run(
            command,
            cwd=self.path,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=3 * PATIENCE,
        )
        assert (done.returncode == 0) == succeeds, done.stdout
        return done.stdout

    def processes(self):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                mark = process.environ().get("PEPSBENCH_TEST_MARK")
                if mark == self.environment["PEPSBENCH_TEST_MARK"]:
                    found.append(process)
        return found

    def stop(self):
        for process in self.processes():
            with suppress(psutil.Error):
                process.kill()

    def computed(self):
        """The χ of every case that was started, sorted."""
        journal = self.path / "journal"
        return sorted(map(int, journal.read_text().split())) if journal.exists() else []

    def shards(self):
        return sorted(self.path.glob("results/shards/*/*.zip"))

    def table(self, name="cases", preset="quick"):
        return read_table(self.path / "results" / preset / f"{name}.parquet")
