"""Today's default path against an earlier checkout, side by side.

    PEPSBENCH_RELEASE=path/to/checkout python -m benchmarks release

Both run in turn in fresh processes: one thread, a cold start, 1e-8, the median of the runs.
`python -m benchmarks.release D=8` runs only the rows with those words.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.machine import states_folder
from benchmarks.table import print_table

_RUN = """
import json, sys, time, pepsbench
from pepsbench.measure import j1j2_energy
source, chi, method = json.loads(sys.argv[1])
state = pepsbench.load_state(source)
state = pepsbench.Network.of(state, rotated=state.is_peps)
start = time.process_time()
result = pepsbench.contract(state, chi, method, max_iterations=50000)
seconds = time.process_time() - start
energy = j1j2_energy(result, 0.5) if state.is_peps and chi <= 100 else 0
print(json.dumps([seconds, result.converged, result.log_lambda, energy]))
"""


class Work(NamedTuple):
    label: str
    source: str
    chi: int
    method: str = "auto"
    repeats: int = 3


WORKS = (
    Work("Dense, J2=0.5, D=5", "*A1_j20.5_D5_*", 100),
    Work("Dense, J2=0, D=5", "*A1_j20.0_D5_*", 100),
    Work("Dense, J2=0.5, D=5", "*A1_j20.5_D5_*", 48, "ctmrg"),
    Work("Dense, J2=0.5, D=5", "*A1_j20.5_D5_*", 48, "hybrid"),
    Work("Critical Ising", "ising:beta=0.44068679350977147", 32),
    Work("U(1), D=5", "*U1B*_D5_*", 200, repeats=1),
    Work("U(1), D=7", "*U1B*_D7_*", 147, repeats=1),
    Work("U(1), D=8", "*U1B*_D8_*", 160, repeats=1),
)


def run(checkout: Path, work: Work) -> list[float]:
    source = work.source
    if "*" in source:
        source = str(next((states_folder() / "j1j2").glob(f"{source}.json")))
    command = [sys.executable, "-c", _RUN, json.dumps([source, work.chi, work.method])]
    paths = os.environ | {"PYTHONPATH": str(checkout)}
    done = subprocess.run(command, cwd=checkout, env=paths, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def row(release: Path, work: Work) -> tuple[str, ...]:
    here = Path(__file__).resolve().parents[1]
    old, new = zip(
        *((run(release, work), run(here, work)) for _ in range(work.repeats)), strict=True
    )
    if not (old[0][1] and new[0][1]):
        raise SystemExit(f"{work} did not converge")
    before, now = (median(seconds for seconds, *_ in runs) for runs in (old, new))
    changes = [abs(a - b) for a, b in zip(old[0][2:], new[0][2:], strict=True)]
    return (
        f"{work.label}, χ={work.chi}, `{work.method}`",
        str(work.repeats),
        f"{before:.2f}",
        f"{now:.2f}",
        f"{before / now:.2f}×",
        f"{changes[0]:.0e}",
        f"{changes[1]:.0e}" if old[0][3] else "",
    )


if __name__ == "__main__":
    if "PEPSBENCH_RELEASE" not in os.environ:
        raise SystemExit("set PEPSBENCH_RELEASE to a checkout of the release")
    titles = ("Work", "Runs", "Release, CPU s", "Today", "Speed-up", "Δ ln λ", "Δ energy")
    words = sys.argv[1:]
    if not (chosen := [w for w in WORKS if all(word in f"{w.label} {w.method}" for word in words)]):
        raise SystemExit(f"no row has all of {words} in its name")
    print_table(titles, (row(Path(os.environ["PEPSBENCH_RELEASE"]), work) for work in chosen))
