"""Time and memory of `auto` with the energy against χ, on two threads; draws docs/scaling.png."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from benchmarks.machine import published_state
from benchmarks.table import print_table
from pepsbench import contract
from pepsbench.linalg.threads import use_threads
from pepsbench.measure import j1j2_energy

_CHIS = (50, 100, 200, 300, 500)
_PLOT = Path(__file__).resolve().parents[1] / "docs" / "scaling.png"


class Point(NamedTuple):
    chi: int
    status: str
    contraction_seconds: float
    energy_seconds: float
    gigabytes: float
    energy: float


def measure(chi: int) -> Point:
    result = contract(published_state(0.5, 5), chi, threads=2)
    start = time.perf_counter()
    with use_threads(2):
        energy = j1j2_energy(result, 0.5)
    seconds = time.perf_counter() - start
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return Point(chi, result.status, result.seconds, seconds, gigabytes, energy)


def draw(points: list[Point]) -> None:
    from matplotlib.figure import Figure  # Late, to keep it out of the measured processes.

    figure = Figure(figsize=(7, 2.8), layout="constrained")
    times, memory = figure.subplots(1, 2)
    times.loglog(_CHIS, [p.contraction_seconds for p in points], "o-", label="contraction")
    times.loglog(_CHIS, [p.energy_seconds for p in points], "s--", label="energy")
    times.legend(frameon=False)
    memory.loglog(_CHIS, [p.gigabytes for p in points], "o-")
    for axes, label in ((times, "wall time (s)"), (memory, "peak memory (GB)")):
        axes.set(xlabel="χ", ylabel=label)
        axes.set_xticks(_CHIS, [str(chi) for chi in _CHIS])
        axes.set_xticks([], minor=True)
    figure.savefig(_PLOT, dpi=130)


def main() -> None:
    # A fresh process for each χ, so that its peak memory is its own.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        points = list(pool.map(measure, _CHIS))
    print_table(
        ("χ", "Status", "Contraction", "Energy", "Peak memory", "e"),
        (
            (chi, status, f"{first:.1f} s", f"{second:.1f} s", f"{size:.2f} GB", f"{energy:.10f}")
            for chi, status, first, second, size, energy in points
        ),
    )
    draw(points)


if __name__ == "__main__":
    main()
