"""Energies and magnetisations against χ, of states made for the purpose.

The rule of `extrapolate` was chosen on the set `development`, and is judged on `held-out`.
`python -m benchmarks.fresh_states SET` prints one series a line, as JSON.
"""

import json
import sys
from collections.abc import Iterator
from typing import Any

from pepsbench import Network, contract, measure, models
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.optimizer import optimize

MODELS = {
    "development": (
        *(f"j1j2:j2={j2}" for j2 in (0.1, 0.2, 0.3, 0.4, 0.45, 0.55, 0.6)),
        *("heisenberg", "xxz:delta=0", "xxz:delta=0.5", "xxz:delta=1.2"),
        *("tfim:h=2.9", "tfim:h=3.1"),
    ),
    "held-out": (
        *("j1j2:j2=0.15", "xxz:delta=0.8", "tfim:h=3", "j1j2:j2=0.52"),
        *("xxz:delta=-0.3", "j1j2:j2=0.35"),
    ),
}
CHIS = {
    2: (2, 3, 4, 6, 8, 12, 16, 48),
    3: (4, 6, 9, 12, 18, 24, 36, 96),
    4: (8, 12, 16, 24, 32, 48, 128),
}
"""By bond dimension. The last stands for ∞."""
TOL, STEPS = 1e-9, 40


def states(model: str) -> Iterator[tuple[str, int, Network]]:
    """Each optimised state grows from the one before; none needs to be the minimum."""
    start = None
    for bond_dim, chi in ((2, 12), (3, 18), (4, 24)):
        found = optimize(
            Hamiltonian.of(model), bond_dim, chi, starts=1, start=start, max_iterations=STEPS
        )
        yield "optimised", bond_dim, (start := found.network)
    if not model.startswith("j1j2"):
        for bond_dim in (2, 3):
            yield "simple update", bond_dim, models.simple_update(model, bond_dim)


def series(name: str) -> Iterator[dict[str, Any]]:
    """Only converged contractions count, and only states whose last one is among them."""
    for model in MODELS[name]:
        for origin, bond_dim, state in states(model):
            rows = []
            for chi in CHIS[bond_dim]:
                result = contract(state, chi, tol=TOL, max_iterations=300)
                if result.converged:
                    energy = measure.model_energy(result, model)
                    rows.append((chi, energy, measure.magnetization(result)))
            if result.converged:
                columns = zip(
                    ("chi", "energy", "magnetization"), zip(*rows, strict=True), strict=True
                )
                yield {"model": model, "origin": origin, "D": bond_dim, **dict(columns)}


if __name__ == "__main__":
    for entry in series(sys.argv[1]):
        print(json.dumps(entry), flush=True)
