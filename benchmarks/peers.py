"""Directional CTMRG beside other packages: CPU time until m stays within 1e-4 of its limit.

The peers run in interpreters of their own, so that neither torch nor JAX is a dependency:

    python -m benchmarks.peers --acetn VENV/bin/python [--varipeps VENV/bin/python] [--scan]

`--state` takes a real state with bonds of one size, in place of the published J2=0.5, D=5 one.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.machine import dgemm_rate, published_state
from benchmarks.peers_worker import SPIN
from pepsbench.driver.algorithm import Step
from pepsbench.environment.base import Environment
from pepsbench.environment.densities import ring_density
from pepsbench.io.sources import load_state
from pepsbench.kernels.parity import has_parity
from pepsbench.methods.contract import contract
from pepsbench.network.cell import Network, unit_norm

ACCURACY = 1e-4

Trace = list[tuple[float, float]]
"""CPU seconds so far, and m."""


def _acetn(dtype: str, projectors: str, powers: int, spares: int) -> dict[str, Any]:
    options = {"rsvd_niter": powers, "rsvd_oversampling": spares}
    return {"dtype": dtype, "projectors": f"{projectors}-system", **options}


BEST_SETTINGS = {
    "acetn": [_acetn("float32", "half", 0, 50), _acetn("float32", "half", 1, 2)],
    "varipeps": [{"projectors": "HALF"}],
}
"""The fastest known; `--scan` tries more."""

SCANNED_SETTINGS = {
    "acetn": [
        *(_acetn("float32", "half", n, spares) for n in (0, 1, 2) for spares in (2, 10, 50)),
        *(_acetn("float32", "full", n, spares) for n in (0, 1) for spares in (2, 10, 50)),
        _acetn("float64", "half", 2, 2),
    ],
    "varipeps": [{"projectors": name} for name in ("HALF", "FULL", "FISHMAN")],
}


def first_site_moment(environment: Environment) -> float:
    return float(np.linalg.norm(np.tensordot(SPIN, ring_density(environment, 0, 0), 2)))


def own_trace(state: Network, chi: int, tol: float, seed: int = 0) -> Trace:
    def observe(step: Step) -> dict[str, float]:
        return {"m": first_site_moment(step.environment())}

    result = contract(state, chi, "ctmrg", tol=tol, seed=seed, observe=observe)
    return [(point.cpu_seconds, point.observed["m"]) for point in result.trace]


def peer_trace(
    python: str, peer: str, settings: dict[str, Any], state: Network, chi: int, sweeps: int
) -> Trace:
    threads = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")}
    with tempfile.TemporaryDirectory() as name:
        cell, request, output = (Path(name, file) for file in ("a.npy", "in.json", "out.json"))
        np.save(cell, [[unit_norm(tensor) for tensor in row] for row in state.tensors])
        job = {"peer": peer, "settings": settings, "chi": chi, "sweeps": sweeps}
        request.write_text(json.dumps({**job, "cell": str(cell), "output": str(output)}))
        command = [python, "-I", str(Path(__file__).with_name("peers_worker.py")), str(request)]
        try:
            done = subprocess.run(command, env=os.environ | threads, capture_output=True, text=True)
        except OSError as error:
            raise SystemExit(f"cannot run {python}: {error}") from error
        if done.returncode:
            raise SystemExit(f"{peer} failed:\n{done.stderr}")
        return [(seconds, m) for seconds, m in json.loads(output.read_text())]


def arrival(trace: Trace, limit: float) -> tuple[int, float]:
    """The sweep from which m stays near `limit`, and its time; infinite if there is none."""
    last_miss = max(
        (i for i, (_, m) in enumerate(trace) if not abs(m - limit) < ACCURACY), default=-1
    )
    if last_miss == len(trace) - 1:
        return len(trace), math.inf
    return last_miss + 2, trace[last_miss + 1][0]


def main() -> None:
    parser = argparse.ArgumentParser(description="Directional CTMRG beside other packages.")
    for peer in BEST_SETTINGS:
        parser.add_argument(
            f"--{peer}",
            metavar="PYTHON",
            default=os.environ.get(f"{peer.upper()}_PYTHON"),
            help=f"an interpreter that has {peer}",
        )
    parser.add_argument("--scan", action="store_true", help="try many settings of each peer")
    parser.add_argument("--repeats", type=int, default=3, help="runs per row; the median counts")
    parser.add_argument("--state", help="a file or a built-in state")
    parser.add_argument("--chi", type=int, default=50)
    parser.add_argument("--sweeps", type=int, default=16, help="of each peer")
    options = parser.parse_args()
    if not any(getattr(options, peer) for peer in BEST_SETTINGS):
        parser.error("name a peer's interpreter, by option or in ACETN_PYTHON or VARIPEPS_PYTHON")
    state = load_state(options.state) if options.state else published_state(0.5, 5)
    shapes = {state.tensor(*at).shape for at in state.positions()}
    if (
        not has_parity(state)
        or len(shapes) > 1
        or len(set(min(shapes)[1:])) > 1
        or min(shapes)[0] != 2
    ):
        parser.error("the peers are given real spin-1/2 states with bonds of one size")
    chi, rate, repeats = options.chi, dgemm_rate(), range(max(1, options.repeats))
    limit = own_trace(state, chi, 1e-6)[-1][1]
    own = [arrival(own_trace(state, chi, 1e-5, seed), limit) for seed in repeats]
    own_seconds = statistics.median(seconds for _, seconds in own)

    def report(package: str, settings: str, runs: list[tuple[int, float]]) -> None:
        sweeps, seconds = (statistics.median(column) for column in zip(*runs, strict=True))
        figures = f"{seconds:.2f} | {seconds * rate:.0f} | {seconds / own_seconds:.1f}"
        cells = figures if math.isfinite(seconds) else "not reached | |"
        print(f"| {package} | {settings} | {sweeps:.0f} | {cells} |", flush=True)

    label = options.state or "J2=0.5, D=5"
    print(f"{label}, χ={chi}, m → {limit:.6f}, one thread, dgemm {rate:.1f} GFLOP/s\n")
    print("| Package | Settings | Sweeps | CPU seconds | Cost | Against pepsbench |")
    print("|---|---|---|---|---|---|")
    report("pepsbench", "defaults", own)
    for peer, choices in (SCANNED_SETTINGS if options.scan else BEST_SETTINGS).items():
        python = getattr(options, peer)
        for settings in choices if python else ():
            job = python, peer, settings, state, chi, options.sweeps
            runs = [arrival(peer_trace(*job), limit) for _ in repeats]
            report(peer, ", ".join(f"{key}={value}" for key, value in settings.items()), runs)


if __name__ == "__main__":
    main()
