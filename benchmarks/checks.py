"""What preparing and verifying cost, and what a skewed gauge does to a published state."""

from collections.abc import Iterator
from functools import partial

from benchmarks.machine import published_state
from benchmarks.speed import median_run
from benchmarks.table import print_table
from pepsbench import contract
from pepsbench.measure import j1j2_energy
from pepsbench.network.gauge import random_gauge


def rows() -> Iterator[tuple[str, str]]:
    for j2 in (0.5, 0.0):
        state = published_state(j2, 5)
        plain = median_run(partial(contract, state, 100))
        bare = median_run(partial(contract, state, 100, gauge="given", verify=False))
        share = f"{1 - bare.seconds / plain.seconds:.0%} of {plain.seconds:.2f} s"
        yield f"D=5, χ=100, J2={j2:g}: preparing, racing and verifying", share
    for dim, chi in ((3, 24), (5, 100)):
        state = published_state(0.5, dim)
        plain = median_run(partial(contract, state, chi))
        for condition in (10, 100, 1000):
            result = median_run(partial(contract, random_gauge(state, condition, 0).applied(), chi))
            change = abs(j1j2_energy(result, 0.5) - j1j2_energy(plain, 0.5))
            found = f"energy off by {change:.0e}, in {result.seconds / plain.seconds:.2f}× the time"
            yield f"D={dim}, χ={chi}, J2=0.5: condition number {condition}", found


if __name__ == "__main__":
    print_table(("Work", "Measured"), rows())
