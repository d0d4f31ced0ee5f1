"""Every method on seeded random Ising networks, against Kac and Ward's exact answer.

python -m benchmarks.random_networks [FIRST_SEED COUNT [METHOD ...]]
"""

import sys
from collections import Counter
from statistics import median
from typing import NamedTuple

from benchmarks.table import print_header, print_row
from pepsbench import NotApplicable, Result, contract, measure
from pepsbench.models.random_cells import RandomIsing

CHI, SECONDS = 12, 5
LAMBDA_WITHIN, BOND_WITHIN = 1e-6, 1e-4

_FIRST_SEED, _COUNT = 400_000, 1000
_METHODS = ("auto", "ctmrg", "vumps", "power", "hybrid", "ctmrg-c4v")


class Trial(NamedTuple):
    result: Result
    lambda_error: float
    bond_error: float

    @property
    def verdict(self) -> str:
        if not self.result.converged:
            return "not converged"
        is_right = self.lambda_error < LAMBDA_WITHIN and self.bond_error < BOND_WITHIN
        return "right" if is_right else "wrong"

    @property
    def timed_verdict(self) -> str:
        """By CPU time, which other work on the machine hardly changes."""
        is_late = self.verdict == "right" and self.result.cpu_seconds > SECONDS
        return "not converged" if is_late else self.verdict


def trial(drawn: RandomIsing, method: str, max_seconds: float | None = 4 * SECONDS) -> Trial:
    result = contract(drawn.network, CHI, method, max_seconds=max_seconds)
    if not result.converged:
        return Trial(result, float("nan"), float("nan"))
    bond = measure.row_correlator(result, drawn.spin(0, 0), drawn.spin(0, 1), 1)[-1]
    return Trial(result, abs(result.log_lambda - drawn.cell.log_z()), abs(bond - drawn.cell.bond()))


def main(first: int = _FIRST_SEED, count: int = _COUNT, methods: tuple[str, ...] = ()) -> None:
    networks = [RandomIsing(seed) for seed in range(first, first + count)]
    print_header(
        ("Method", "Applies to", "Right", "Wrong", "Not converged in time", "Median seconds")
    )
    for method in methods or _METHODS:
        counts: Counter[str] = Counter()
        seconds = []
        for drawn in networks:
            try:
                outcome = trial(drawn, method)
            except NotApplicable:
                continue
            counts[outcome.timed_verdict] += 1
            seconds.append(outcome.result.cpu_seconds)
            if outcome.timed_verdict != "right":
                print(method, drawn, outcome, outcome.result.warnings, file=sys.stderr)
        tally = (counts[verdict] for verdict in ("right", "wrong", "not converged"))
        print_row(f"`{method}`", counts.total(), *tally, f"{median(seconds or [0]):.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), methods=tuple(sys.argv[3:]))  # type: ignore[misc, arg-type]
