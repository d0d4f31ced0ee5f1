"""The U(1) state of D=8 at a large χ, with its energy, on two threads, against Hasik's energy.

python -m benchmarks.charged [CHI]
"""

import resource
import sys
import time

import numpy as np

from benchmarks.machine import STATES_VARIABLE, states_folder
from benchmarks.table import print_table
from pepsbench import contract, load_state
from pepsbench.linalg.threads import use_threads
from pepsbench.measure import j1j2_energy


def main(chi: int = 512) -> None:
    path = next((states_folder() / "j1j2").glob("*U1B_j20.5_D8_*.json"), None)
    if path is None:
        raise SystemExit(f"no U(1) state of D=8 in {states_folder()}; set {STATES_VARIABLE}")
    published = {int(row[2]): row[3] for row in np.loadtxt(path.with_suffix(".dat"))}
    if chi not in published:
        raise SystemExit(f"energies are published for χ in {list(published)}")
    result = contract(load_state(str(path), rotated=True), chi, threads=2)
    start = time.perf_counter()
    with use_threads(2):
        energy = j1j2_energy(result, 0.5)
    times = (f"{seconds:.1f} s" for seconds in (result.seconds, time.perf_counter() - start))
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    figures = (f"{gigabytes:.2f} GB", f"{energy:.10f}", f"{energy - published[chi]:.0e}")
    print_table(
        ("χ", "Status", "Contraction", "Energy", "Peak memory", "e", "e − Hasik's"),
        [(chi, result.status, *times, *figures)],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
