"""Runs one peer's CTMRG for `benchmarks.peers`, in the peer's own interpreter.

Usage: `peers_worker.py REQUEST.json`. Writes the CPU seconds so far and m after every sweep.
m is that of the first site of the cell.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

SPIN = np.array([[[0, 1], [1, 0]], [[1, 0], [0, -1]]]) / 2
"""Sˣ and Sᶻ; a real state has no Sʸ."""

COMPILING_SWEEPS = 3
"""By then the bonds have their final size."""

Run = tuple[Callable[[], None], Callable[[], float]]
"""Take one sweep; measure m."""


def acetn(cell: np.ndarray, chi: int, settings: dict[str, Any]) -> Run:
    import torch
    from acetn.ipeps import Ipeps
    from acetn.measurement.rdm import RDM

    torch.set_num_threads(1)
    torch.manual_seed(0)
    options = dict(settings)
    rows, columns, spins, bond = cell.shape[:4]
    dims = {"phys": spins, "bond": bond, "chi": chi}
    ipeps = Ipeps(
        {
            "dtype": options.pop("dtype"),
            "device": "cpu",
            "TN": {"nx": columns, "ny": rows, "dims": dims},
            "ctmrg": {"steps": 1, "disable_progressbar": True, **options},
        }
    )
    for y, x in np.ndindex(rows, columns):
        site = ipeps[x, -y % rows]  # its y points up
        site["A"] = torch.from_numpy(np.einsum("suldr->lurds", cell[y, x]).copy())
        site.initialize_corner_tensors()
        site.initialize_edge_tensors()

    def magnetization() -> float:
        density = RDM(ipeps)[0, 0].numpy().astype(float)
        return float(np.linalg.norm(np.tensordot(SPIN, density, 2)) / abs(np.trace(density)))

    return ipeps.renormalize, magnetization


def varipeps(cell: np.ndarray, chi: int, settings: dict[str, Any]) -> Run:
    import jax
    import varipeps as peer
    from varipeps.ctmrg.absorption import do_absorption_step
    from varipeps.expectation.one_site import calc_one_site_multi_gates

    config, state = peer.varipeps_config, peer.varipeps_global_state
    methods = type(config.ctmrg_full_projector_method)
    config.ctmrg_full_projector_method = methods[settings["projectors"]]
    rows, columns, spins, bond = cell.shape[:4]
    tensors = np.einsum("nsuldr->nldsru", cell.reshape(-1, *cell.shape[2:]))
    arrays = [jax.numpy.asarray(tensor) for tensor in tensors]
    sites = [peer.peps.PEPS_Tensor.from_tensor(array, spins, bond, chi) for array in arrays]
    pattern = np.arange(len(sites)).reshape(rows, columns).tolist()
    unit = peer.peps.PEPS_Unit_Cell.from_tensor_list(sites, pattern)

    def sweep() -> None:
        nonlocal unit
        unit, _ = jax.block_until_ready(do_absorption_step(arrays, unit, config, state))

    def magnetization() -> float:
        spin = calc_one_site_multi_gates(arrays[0], unit[0, 0][0][0], list(SPIN))
        return float(np.linalg.norm(spin))

    return sweep, magnetization


def main() -> None:
    request = json.loads(Path(sys.argv[1]).read_text())
    if hasattr(os, "sched_setaffinity"):  # XLA sizes its thread pool by the cores that it sees.
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    prepare = {"acetn": acetn, "varipeps": varipeps}[request["peer"]]
    arguments = np.load(request["cell"]), request["chi"], request["settings"]
    if prepare is varipeps:  # JAX compiles each shape once, which a longer run would not feel
        sweep, _ = prepare(*arguments)
        for _ in range(COMPILING_SWEEPS):
            sweep()
    sweep, magnetization = prepare(*arguments)
    trace, seconds = [], 0.0
    for _ in range(request["sweeps"]):
        start = time.process_time()
        sweep()
        seconds += time.process_time() - start
        trace.append((seconds, magnetization()))
    Path(request["output"]).write_text(json.dumps(trace))


if __name__ == "__main__":
    main()
