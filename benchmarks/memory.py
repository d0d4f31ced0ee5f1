"""Estimated against measured memory, on a worker, at sizes that the estimate was not fitted to."""

import tempfile

from benchmarks.machine import published_state
from pepsbench.bench.case import Call, Case
from pepsbench.bench.runner import run_cases
from pepsbench.bench.state import State
from pepsbench.methods.cost import estimate, estimate_measurement

SIZES = [
    ("ctmrg-c4v", 5, 110),
    ("ctmrg-c4v-eigh", 3, 112),
    ("ctmrg", 3, 110),
    ("vumps", 3, 90),
    ("direct", 3, 76),
    ("hybrid", 3, 84),
]
CHARGED = [("ctmrg-c4v", 5, 260), ("ctmrg-c4v", 8, 100)]
"""For the states with a U(1) charge."""
ENERGY = Call("pepsbench.measure.summary:summarize", j2=0.5)


def main() -> None:
    sizes = [(method, str(dim), published_state(0.5, dim), chi) for method, dim, chi in SIZES]
    sizes += [(m, f"{dim}, U(1)", published_state(0.5, dim, True), chi) for m, dim, chi in CHARGED]
    cases = [
        Case(State.of(state, f"D={dim}"), chi, method, measure=[ENERGY])
        for method, dim, state, chi in sizes
    ]
    with tempfile.TemporaryDirectory() as folder:
        table = run_cases(cases, folder, progress=False).cases()
    print("| Method | D | χ | Contraction, MB | Estimate | Measurements, MB | Estimate |")
    print("|---|---|---|---|---|---|---|")
    for (method, dim, state, chi), row in zip(sizes, table.itertuples(), strict=True):
        size = (state, method, chi)
        cells = (
            f"{peak / 1e6:.0f} | {cost.bytes / peak - 1:+.0%}"
            for peak, cost in (
                (row.peak_memory, estimate(*size)),
                (row.measure_peak_memory, estimate_measurement(*size)),
            )
        )
        print(f"| {method} | {dim} | {chi} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
