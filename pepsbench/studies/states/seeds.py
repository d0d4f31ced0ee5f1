"""Optimisations from several seeds as cases, and the shipped states made afresh from them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pepsbench.arrays import Array
from pepsbench.bench.case import Call, Case
from pepsbench.bench.results import Results
from pepsbench.bench.runner import run_cases
from pepsbench.bench.state import State
from pepsbench.bench.tables import write_table
from pepsbench.errors import InputError
from pepsbench.io.native import save_state
from pepsbench.io.shipped import state_name
from pepsbench.network.cell import Network
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.memory import peak_bytes
from pepsbench.optimize.optimizer import TOL
from pepsbench.optimize.recipes import COUPLINGS, Recipe

_WORK = "pepsbench.studies.states.work:optimization_work"
_SECONDS_PER_UNIT = 4e-8
"""Of χ³D⁶, for some hundred steps; only the scheduler reads this."""

_UNTRUSTED = ("failed", "breakdown", "chi_too_small")


class BestSeed(NamedTuple):
    network: Network
    row: dict[str, Any]
    """Its row of `table`, with `seed`, `energy` and `status`."""
    table: pd.DataFrame
    """One row for each seed."""


def optimize_seeds(
    hamiltonian: Hamiltonian,
    bond_dim: int,
    chi: int,
    seeds: Iterable[int],
    store: Path | str,
    *,
    starts: int | None = None,
    start: Network | Array | None = None,
    max_iterations: int | None = None,
    **running: Any,
) -> BestSeed:
    """`optimize` once for each seed, and pick the lowest energy at twice χ.

    `running` goes to `run_cases`: `cores`, `cluster`, `progress`. Finished seeds are kept in
    `store`, and unfinished ones resume.
    """
    recipe = Recipe(bond_dim, chi, tuple(seeds), starts, max_iterations)
    cases = seed_cases(hamiltonian, recipe, start)
    return best_seed(run_cases(cases, store, **running), hamiltonian.rotated)


def seed_cases(
    hamiltonian: Hamiltonian, recipe: Recipe, start: Network | Array | None, **labels: Any
) -> list[Case]:
    if not recipe.seeds:
        raise InputError("give at least one seed")
    dim, chi = recipe.bond_dim, recipe.chi
    check_bytes = peak_bytes(dim, 2 * chi, hamiltonian, gradient=False)
    return [
        Case(
            None if start is None else State.of(Network.of(start), "start"),
            chi,
            "ctmrg-c4v",
            tol=TOL,
            seed=seed,
            max_iterations=recipe.max_iterations,
            work=Call(_WORK, term=hamiltonian.symmetric_term, bond_dim=dim, starts=recipe.starts),
            cost=(60 + _SECONDS_PER_UNIT * chi**3 * dim**6, check_bytes),
            labels={"work": "optimize", **labels},
        )
        for seed in recipe.seeds
    ]


def best_seed(results: Results, rotated: bool) -> BestSeed:
    """The lowest energy among those that the check at twice χ has confirmed."""
    table = results.cases()
    trusted = table[~table["status"].isin(_UNTRUSTED)]
    if trusted.empty:
        causes = results.failures() or sorted(set(table["warnings"]))
        raise InputError(f"no seed gave a state that can be trusted: {'; '.join(causes)}")
    index = int(trusted["energy"].idxmin())
    tensor = results.arrays(results.entries[index].case)["tensor"]
    return BestSeed(Network.of(tensor, rotated=rotated), table.loc[index].to_dict(), table)


def regenerate_states(
    recipes: Iterable[Recipe], folder: Path, store: Path, command: str, **running: Any
) -> None:
    """Write each recipe's best J1-J2 states, and `seeds.parquet`, into `folder`."""
    parents: dict[float, Network] = {}
    tables = []
    for recipe in recipes:
        cases = [
            case
            for j2 in COUPLINGS
            for case in seed_cases(
                Hamiltonian.j1j2(j2), recipe, parents[j2] if recipe.grown else None, j2=j2
            )
        ]
        results = run_cases(cases, store, **running)
        for j2 in COUPLINGS:
            parents[j2], row, table = best_seed(results.where(j2=j2), rotated=True)
            names = ["j2", "bond_dim", "chi", "seed", "status", "energy", "energy_at_chi"]
            metadata = {name: row[name] for name in names} | {
                "model": "j1j2",
                "bond_dim": recipe.bond_dim,
                "check_chi": 2 * recipe.chi,
                "commands": [command],
            }
            save_state(folder / state_name(j2, recipe.bond_dim), parents[j2], metadata)
            tables.append(table)
    write_table(pd.concat(tables, ignore_index=True), folder / "seeds.parquet")
