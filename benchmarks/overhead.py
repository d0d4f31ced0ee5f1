"""What the workflow costs for each case: a sweep of tiny ones, from the config to the page."""

import argparse
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks import workflow
from benchmarks.table import print_table
from pepsbench.bench.tables import read_table
from pepsbench.bench.treatment import BARE


def measure(count: int, folder: Path) -> tuple[str, ...]:
    sweep = {
        "states": "ising:beta=0.3",
        "chi": 2,
        "methods": "ctmrg-c4v-eigh",
        "max_iterations": 1,
        **vars(BARE),
        "seeds": {"from": 1, "to": count},
    }
    folder.mkdir()
    before = workflow.cpu_seconds()
    seconds, peak = _run(folder, sweep)
    cpu = workflow.cpu_seconds() - before
    table = read_table(folder / "results/sweeps/bench.parquet")
    rerun, _ = _run(folder, sweep)
    assert len(table) == table["case"].nunique() == count
    each = (f"{1000 * total / count:.1f}" for total in (seconds, cpu))
    return f"{count:,}", *each, f"{peak / 1e6:.0f}", f"{rerun:.0f}"


def _run(folder: Path, sweep: dict) -> tuple[float, int]:
    """The wall time, and the peak memory of Snakemake and its step together."""
    began, peak = time.perf_counter(), 0
    run = workflow.start(folder, sweep)
    while run.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in workflow.processes(run)[0]))
        time.sleep(0.2)
    workflow.check(run, folder)
    return time.perf_counter() - began, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[10_000, 100_000])
    titles = ("Cases", "Wall ms a case", "CPU ms a case", "Client MB", "Rerun, s")
    counts = parser.parse_args().counts
    with tempfile.TemporaryDirectory() as scratch:  # Removing it takes minutes, so it comes last.
        print_table(titles, (measure(n, Path(scratch, str(i))) for i, n in enumerate(counts)))


if __name__ == "__main__":
    main()
