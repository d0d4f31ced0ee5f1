"""The default method, the energy and the kernel.

Cost is wall seconds × this core's `dgemm` rate in GFLOP/s; each figure is the median of three.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

import numpy as np

from benchmarks.machine import dgemm_rate, published_state
from benchmarks.table import print_table
from pepsbench import Network, Result, contract
from pepsbench.ctmrg.symmetric.subspace import SubspaceCTMRG
from pepsbench.kernels.channel import apply_channel
from pepsbench.linalg.threads import use_threads
from pepsbench.measure import j1j2_energy
from pepsbench.network.site import Site


def median_seconds(work: Callable[[], object], threads: int = 1) -> float:
    seconds = []
    with use_threads(threads):
        for _ in range(3):
            start = time.perf_counter()
            work()
            seconds.append(time.perf_counter() - start)
    return median(seconds)


def median_run(work: Callable[[], Result]) -> Result:
    results = sorted((work() for _ in range(3)), key=lambda result: result.seconds)
    if not all(result.converged for result in results):
        raise SystemExit(f"{results[0].method} did not converge")
    return results[1]


def kernel_share(site: Site, chi: int, rate: float) -> float:
    """The dense kernel's flop rate as a share of `rate`."""
    spins, dim = site.ket.shape[:2]
    edge = np.random.default_rng(0).random((chi, dim * dim, chi))
    flops = 4 * chi**3 * dim**4 + 4 * chi**2 * dim**6 * spins
    return flops / 1e9 / median_seconds(partial(apply_channel, edge, edge, site, edge)) / rate


def rows(states: dict[float, Network], rate: float) -> Iterator[tuple[str, ...]]:
    results = {j2: median_run(partial(contract, state, 100)) for j2, state in states.items()}
    for j2, result in results.items():
        cost = result.seconds * rate
        yield (
            f"`auto`, J2={j2:g}, χ=100",
            f"{cost:.0f} ({result.seconds:.1f} s, {result.iterations} steps)",
        )
    plain = SubspaceCTMRG(parity=False, single_precision=False, accelerate=False)
    seconds = median_run(partial(contract, states[0.5], 100, plain)).seconds
    yield "J2=0.5, χ=100, without parity, float32 and Anderson", f"{seconds * rate:.0f}"
    seconds = median_seconds(partial(j1j2_energy, results[0.5], 0.5))
    yield "2×2 plaquette energy, χ=100", f"{seconds * rate:.0f}"
    shares = (kernel_share(states[0.5].site(), chi, rate) for chi in (100, 200, 300))
    listed = ", ".join(f"{share:.0%}" for share in shares)
    yield "Dense kernel, χ=100, 200, 300, share of `dgemm`", listed
    one, two = (median_run(partial(contract, states[0.5], 200, threads=n)).seconds for n in (1, 2))
    gain = f"{one / two:.2f}× ({one:.1f} s, {two:.1f} s)"
    yield "`auto`, J2=0.5, χ=200, two threads against one", gain


def main() -> None:
    rate = dgemm_rate()
    print(f"`dgemm` ran at {rate:.0f} GFLOP/s.\n")
    states = {j2: published_state(j2, 5) for j2 in (0.5, 0.0)}
    print_table(("Work", "Measured"), rows(states, rate))


if __name__ == "__main__":
    main()
