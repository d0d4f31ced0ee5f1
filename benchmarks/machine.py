"""What every benchmark needs: this core's speed, and the published test states."""

import os
import time
from pathlib import Path

import numpy as np

from pepsbench.io.sources import load_state
from pepsbench.linalg.threads import use_threads
from pepsbench.network.cell import Network

STATES_VARIABLE = "PEPSBENCH_STATES"
_DEFAULT_STATES = Path(__file__).resolve().parents[2] / "shared" / "states"


def dgemm_rate(size: int = 1500) -> float:
    """GFLOP/s of a large float64 matrix product on one thread, the best of five."""
    matrix = np.random.default_rng(0).random((size, size))
    other, product = matrix.copy(), np.empty_like(matrix)
    seconds = []
    with use_threads(1):
        for _ in range(5):
            start = time.process_time()
            np.matmul(matrix, other, out=product)
            seconds.append(time.process_time() - start)
    return 2 * size**3 / min(seconds) / 1e9


def states_folder() -> Path:
    return Path(os.environ.get(STATES_VARIABLE, _DEFAULT_STATES))


def published_state(j2: float, bond_dim: int, charged: bool = False) -> Network:
    """A C4v state of Juraj Hasik's data set `j1j2_ipeps_states`."""
    folder = states_folder() / "j1j2"
    paths = sorted(folder.glob(f"state_1s_A1{'_U1B' * charged}_j2{j2:.1f}_D{bond_dim}_*.json"))
    if not paths:
        raise SystemExit(f"no J2={j2}, D={bond_dim} state in {folder}; set {STATES_VARIABLE}")
    return load_state(str(paths[0]), rotated=True)
