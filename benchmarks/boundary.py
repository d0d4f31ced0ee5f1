"""Accuracy and speed of the boundary-MPS methods. Name parts as arguments to run only those."""

import sys
from collections.abc import Callable

import numpy as np

from benchmarks.machine import dgemm_rate, published_state
from benchmarks.table import print_header, print_row
from pepsbench import Algorithm, Network, contract, models
from pepsbench.boundary.hybrid import Hybrid
from pepsbench.boundary.power import Power
from pepsbench.boundary.vumps import VUMPS
from pepsbench.network.cell import unit_norm


def onsager() -> None:
    cold = models.CRITICAL_BETA / 0.95
    cases = [
        ("one site, 0.95 Tc", models.ising(cold), (cold,), ["vumps", "direct", "hybrid", "power"]),
        ("3×3, 0.95 Tc", models.ising_3x3(cold), (cold,), ["vumps", "power", "vumps-blocked"]),
        ("not Hermitian", models.ising(0.3, 0.45, plain=True), (0.3, 0.45), ["vumps", "power"]),
    ]
    _header("Ising, χ=24, tol=1e-9", "Method", "Status", "Iterations", "ln z − Onsager")
    for name, network, couplings, methods in cases:
        for method in methods:
            result = contract(network, 24, method, tol=1e-9)
            deviation = result.log_lambda - models.onsager_log_z(*couplings)
            print_row(name, method, result.status, result.iterations, f"{deviation:.0e}")


def hybrid() -> None:
    tensor, rate = unit_norm(published_state(0.5, 5).tensor(0, 0)), dgemm_rate()
    reference = contract(tensor, 50, "ctmrg-c4v").log_lambda
    methods: dict[str, Algorithm] = {"hybrid": Hybrid(), "exchanges=0": Hybrid(exchanges=0)}
    methods |= {"parity=False": Hybrid(parity=False), "accelerate=False": Hybrid(accelerate=False)}
    _header("J2=0.5, D=5, χ=50", "Status", "Kernel calls", "CPU s", "Cost", "ln λ − CTMRG's")
    for name, method in methods.items():
        result = contract(tensor, 50, method)
        seconds, gain = result.cpu_seconds, result.log_lambda - reference
        cost = f"{seconds * rate:.0f}"
        print_row(
            name, result.status, result.kernel_applications, f"{seconds:.1f}", cost, f"{gain:.0e}"
        )


def instability() -> None:
    """The midpoints of five equal parts of figure 10's range."""
    _header("T/Tc, χ=50", "Error after 200 power", "After 40 VUMPS", "CPU s")
    seconds = []
    for temperature in (0.96, 0.98, 1.0, 1.02, 1.04):
        network = models.ising_3x3(models.CRITICAL_BETA / temperature)
        power = contract(network, 50, Power(accelerate=False), tol=0, max_iterations=201)
        plain = VUMPS(accelerate=False)
        vumps = contract(network, 50, plain, tol=0, max_iterations=41, start=power.environment)
        seconds.append(power.cpu_seconds + vumps.cpu_seconds)
        print_row(temperature, f"{power.error:.0e}", f"{vumps.error:.0e}", f"{seconds[-1]:.1f}")
    print_row("mean", "", "", f"{np.mean(seconds):.1f}")


def scaling() -> None:
    """Cells of distinct Ising tensors, over four iterations after the start."""
    rng, methods = np.random.default_rng(0), ("vumps", "power")
    _header("Rows × columns, χ=8", *(f"{method}, ms per iteration and site" for method in methods))
    for rows, columns in ((2, 2), (2, 5), (2, 10), (5, 2), (10, 2), (10, 10)):
        betas = rng.uniform(0.39, 0.41, (rows, columns))
        cell = Network.of([[models.ising(beta).tensor(0, 0) for beta in row] for row in betas])
        start = contract(cell, 8, "power", max_iterations=1).environment
        times = []
        for method in methods:
            trace = contract(cell, 8, method, tol=0, max_iterations=5, start=start).trace
            times.append((trace[-1].cpu_seconds - trace[0].cpu_seconds) / (len(trace) - 1))
        print_row(f"{rows}×{columns}", *(f"{1e3 * t / (rows * columns):.1f}" for t in times))


def _header(*titles: str) -> None:
    print()
    print_header(titles)


def main() -> None:
    parts: dict[str, Callable[[], None]] = {
        part.__name__: part for part in (onsager, hybrid, instability, scaling)
    }
    if unknown := set(sys.argv[1:]) - set(parts):
        raise SystemExit(f"unknown part {', '.join(unknown)}; choose from {', '.join(parts)}")
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
