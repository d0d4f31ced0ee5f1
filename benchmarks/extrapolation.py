"""How often does a bar cover the limit χ→∞, and is its centre better than the last value?"""

from collections import defaultdict

import numpy as np

from benchmarks.fresh_states import series
from benchmarks.machine import published_state
from benchmarks.table import print_table
from pepsbench import contract
from pepsbench.measure.energy import j1j2_energy
from pepsbench.measure.extrapolation import extrapolate

# Juraj Hasik's data set j1j2_ipeps_states (CC BY 4.0), D=5.
ENERGY_AT_CHI_300 = {0.0: -0.6694037758828534, 0.5: -0.4959665034486449}
CHI_SETS = ((16, 32, 64), (25, 50, 100))


RESOLVED = 1e-7
"""A last value that is nearer than this to the limit leaves nothing to extrapolate."""


def fresh_states() -> None:
    """From the first two or more χ of each series, up to half of the χ that stands for ∞."""
    outcomes, states = defaultdict(list), defaultdict(set)
    for entry in series("held-out"):
        chis = entry["chi"]
        for name in ("energy", "magnetization"):
            *values, exact = entry[name]
            for count in range(2, len(chis)):
                if 2 * chis[count - 1] <= chis[-1] and abs(values[count - 1] - exact) > RESOLVED:
                    limit = extrapolate(chis[:count], values[:count])
                    gain = abs(values[count - 1] - exact) - abs(limit.value - exact)
                    covered = limit.low <= exact <= limit.high
                    for key in ((entry["origin"], name), ("all", "both")):
                        outcomes[key].append((covered, np.isinf(limit.error), gain < 0, gain > 0))
                        states[key].add((entry["origin"], entry["model"], entry["D"]))
    print_table(
        ("States", "Quantity", "Number", "Cases", "Covered", "No bar", "Worse", "Better"),
        (
            (*key, len(states[key]), len(rows), *(f"{share:.0%}" for share in np.mean(rows, 0)))
            for key, rows in sorted(outcomes.items())
        ),
    )


def published_states() -> None:
    print("| J2 | χ | Energy, χ→∞ | At χ=300 | Covered | Bar / change from the last χ to 300 |")
    print("|---|---|---|---|---|---|")
    for j2, reference in ENERGY_AT_CHI_300.items():
        state = published_state(j2, 5)
        for chis in CHI_SETS:
            results = [contract(state, chi) for chi in chis]
            if not all(result.converged for result in results):
                raise SystemExit(f"J2={j2} did not converge at every χ of {chis}")
            energies = [j1j2_energy(result.environment, j2) for result in results]
            limit = extrapolate(chis, energies)
            covered = "yes" if limit.low <= reference <= limit.high else "NO"
            width = limit.error / abs(reference - energies[-1])
            listed = ", ".join(map(str, chis))
            print(f"| {j2:g} | {listed} | {limit} | {reference:.6f} | {covered} | {width:.1f} |")


def main() -> None:
    fresh_states()
    print()
    published_states()


if __name__ == "__main__":
    main()
