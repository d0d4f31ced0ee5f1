"""What the runner costs per case: tiny cases on one worker, from planning to Parquet."""

import argparse
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from pepsbench.bench.case import Case
from pepsbench.bench.execution.machine import peak_memory
from pepsbench.bench.runner import run_cases
from pepsbench.bench.state import State
from pepsbench.bench.tables import write_table


def measure(count: int) -> str:
    """Overhead is all wall time that is not inside a contraction, cluster start-up included."""
    import pepsbench.bench.cluster.dispatch  # noqa: F401  (imports are no cost per case)

    state = State("ising:beta=0.3")
    cases = [Case(state, 2, "ctmrg-c4v-eigh", seed=n, max_iterations=1) for n in range(count)]
    with tempfile.TemporaryDirectory() as folder, peak_memory() as peak:
        start, cpu = time.perf_counter(), time.process_time()
        table = run_cases(cases, folder, progress=False).cases()
        write_table(table, Path(folder, "cases.parquet"))
        seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
        start = time.perf_counter()
        run_cases(cases, folder, progress=False)
        rerun = time.perf_counter() - start
    if (table.status == "failed").any():
        raise RuntimeError(table.failure.max())
    overhead = 1000 * (seconds - table.seconds.sum()) / count
    return (
        f"| {count:,} | {seconds:.1f} | {overhead:.1f} | {1000 * cpu / count:.1f} "
        f"| {peak.bytes / 1e6:.0f} | {rerun:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[1_000, 10_000])
    print(
        "| Cases | Seconds | Overhead, ms a case | Client CPU, ms a case | Client MB | Rerun, s |"
    )
    print("|---|---|---|---|---|---|")
    for count in parser.parse_args().counts:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            print(fresh.submit(measure, count).result(), flush=True)


if __name__ == "__main__":
    main()
