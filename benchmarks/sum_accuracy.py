"""Which sum gives the most accuracy for its time, and how often the bar of its limit holds."""

import math
from functools import cache
from typing import Any

import numpy as np

from benchmarks.machine import published_state
from benchmarks.table import print_table
from pepsbench import contract, models
from pepsbench.measure.sums.limit import rival_of, structure_factor_limit
from pepsbench.measure.sums.result import StructureFactor
from pepsbench.measure.sums.structure_factor import SUM_METHODS, structure_factor

NEEL = (math.pi, math.pi)
BETAS, CHIS, EXACT_CHI = (0.25, 0.32, 0.38, 0.4), (2, 3, 4, 6, 8), 32
MOMENTA = ((0, 0), (0.3, 0.6))


def accuracy_for_time() -> None:
    state = published_state(0, 3)
    options: dict[str, Any] = {"tol": 1e-5, "check_critical": False}
    limit = structure_factor(contract(state, 90), "Sy", NEEL, method="generating", **options).value

    def cells(chi: int) -> list[str]:
        result = contract(state, chi)
        variants: list[dict[str, Any]] = [
            {"method": "ctmrg"},
            {"window": 10},
            {"window": 10, "window_chi": 2 * chi},
            {"method": "generating"},
        ]
        sums = [structure_factor(result, "Sy", NEEL, **options, **each) for each in variants]
        return [f"{s.value / limit - 1:+.2%} ({s.cpu_seconds:.2f} s)" for s in sums]

    print(f"Sʸ at (π,π), J2=0, D=3, against {limit:.4f} from `generating` at χ=90:\n")
    titles = ("χ", "`ctmrg`", "`window`, N=10", "With `window_chi` = 2χ", "`generating`")
    print_table(titles, ([chi, *cells(chi)] for chi in (9, 18, 36)))


@cache
def ising_sum(beta: float, chi: int, method: str) -> StructureFactor:
    tol, window = (1e-10, None) if chi == EXACT_CHI else (1e-6, 12)
    result = contract(models.ising_peps(beta), chi, tol=1e-10)
    return structure_factor(
        result, "Sz", MOMENTA, method=method, window=window, tol=tol, check_critical=False
    )


def coverage() -> None:
    def row(method: str) -> list[object]:
        covered, widths = [], []
        for beta, count, k in np.ndindex(len(BETAS), len(CHIS), len(MOMENTA)):
            chis = CHIS[: count + 1]
            sums = [ising_sum(BETAS[beta], chi, method) for chi in chis]
            other = ising_sum(BETAS[beta], chis[-1], rival_of(method))
            exact = ising_sum(BETAS[beta], EXACT_CHI, "generating").values[k]
            values, error = [s.values[k] for s in sums], max(s.error for s in sums)
            limit = structure_factor_limit(chis, values, other.values.item(k), error)
            covered.append(limit.low <= exact <= limit.high)
            widths.append(limit.error / abs(values[-1] - exact))
        return [f"`{method}`", len(covered), f"{np.mean(covered):.0%}", f"{np.median(widths):.0f}"]

    print(f"\nIsing PEPS at β={BETAS[0]} to {BETAS[-1]} and χ up to {CHIS[-1]}, at two momenta:\n")
    print_table(("Scheme", "Cases", "Covered", "Bar / true error, median"), map(row, SUM_METHODS))


if __name__ == "__main__":
    accuracy_for_time()
    coverage()
