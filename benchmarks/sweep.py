"""The example temperature scan, 30 cases with their plots, from an empty folder on two cores."""

import statistics
import tempfile
import time
from pathlib import Path

import yaml

from benchmarks import workflow
from benchmarks.table import print_table

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "temperature-scan.yaml"
REPEATS = 3


def seconds() -> float:
    (sweep,) = yaml.safe_load(EXAMPLE.read_text())["sweeps"].values()
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        workflow.check(workflow.start(Path(folder), sweep), Path(folder))
        return time.perf_counter() - began


def main() -> None:
    wall = statistics.median(seconds() for _ in range(REPEATS))
    cpu = workflow.cpu_seconds() / REPEATS
    row = (f"30 cases, median of {REPEATS}", f"{wall:.0f} s", f"{cpu:.0f} s")
    print_table(("Work", "Wall time", "CPU time"), [row])


if __name__ == "__main__":
    main()
