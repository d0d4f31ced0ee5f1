"""Time of the structure factor: against the window and the cell, and of the four schemes at D=5."""

import math
import time

from benchmarks.machine import dgemm_rate, published_state
from benchmarks.table import print_header, print_row
from pepsbench.measure.sums.structure_factor import structure_factor
from pepsbench.methods.contract import contract
from pepsbench.network.cell import Network

NEEL = (math.pi, math.pi)


def window_sizes() -> None:
    result = contract(published_state(0.5, 3), 36)
    print("Sʸ at (π,π), J2=0.5, D=3, χ=36\n")
    print("| N | Value | Rows | Kernel applications / N | CPU s | CPU s / N |")
    print("|---|---|---|---|---|---|")
    for size in (4, 8, 16, 32):
        total = structure_factor(result, "Sy", NEEL, window=size, check_critical=False)
        print(
            f"| {size} | {total.value:.6f} | {total.rows} | {total.kernel_applications / size:.0f} "
            f"| {total.cpu_seconds:.2f} | {total.cpu_seconds / size:.3f} |"
        )


def cell_sizes() -> None:
    state, methods = Network.of(published_state(0.5, 3)), ("window", "ctmrg", "generating")
    print("\nThe same state written out on a cell, χ=18, N=8: CPU s for each site of the cell\n")
    print_header(["Cell", *(f"`{method}`" for method in methods)])
    for shape in ((1, 2), (2, 2), (2, 4), (4, 4)):
        result = contract(state.repeated(*shape), 18, "ctmrg", verify=False)
        totals = (
            structure_factor(result, "Sy", NEEL, method=method, window=8, check_critical=False)
            for method in methods
        )
        times = (f"{total.cpu_seconds / math.prod(shape):.2f}" for total in totals)
        print_row("{}×{}".format(*shape), *times)


def schemes() -> None:
    result = contract(published_state(0.5, 5), 50)
    print("\nSʸ at (π,π), J2=0.5, D=5, χ=50\n")
    counts = ["Rows", "Kernel applications", "CPU s", "With `error`"]
    print_header(["Scheme", "tol", "Value", "`error`", "Status", *counts])
    for method, tol in (
        ("window", 1e-8),
        ("window", 1e-5),
        ("ctmrg", 1e-8),
        ("channel", 1e-8),
        ("generating", 1e-8),
    ):
        size, began = 10 if method == "window" else None, time.process_time()
        total = structure_factor(
            result, "Sy", NEEL, method=method, window=size, tol=tol, check_critical=False
        )
        print(
            f"| {method}{', N=10' if size else ''} | {tol:.0e} | {total.value:.6f} "
            f"| {total.error:.0e} | {total.status} | {total.rows} | {total.kernel_applications} "
            f"| {total.cpu_seconds:.1f} | {time.process_time() - began:.1f} |",
            flush=True,
        )


def main() -> None:
    print(f"One thread; dgemm runs at {dgemm_rate():.0f} GFLOP/s.\n")
    window_sizes()
    cell_sizes()
    schemes()


if __name__ == "__main__":
    main()
