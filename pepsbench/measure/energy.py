"""The energy per site of the J1-J2 Heisenberg model, for any spin."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.errors import InputError
from pepsbench.measure.density import Direction, densities, sites_of
from pepsbench.measure.plaquette import Plaquette, has_symmetric_plaquette, plaquettes
from pepsbench.measure.source import (
    Measurable,
    Position,
    peps_environment_of,
    physical_dims,
    rotated_among,
)
from pepsbench.measure.two_row_channel import ExactPlaquette, exact_plaquettes
from pepsbench.network.cell import Network
from pepsbench.network.operators import (
    PLAQUETTE_BONDS,
    PLAQUETTE_DIAGONALS,
    heisenberg_bond,
    rotate_sites,
    spin_operators,
)
from pepsbench.network.symmetry import equal_up_to_phase, rotate

AnyPlaquette = Plaquette | ExactPlaquette


def j1j2_energy(source: Measurable, j2: float, j1: float = 1.0) -> float:
    """2·J1·⟨S·S⟩ of neighbours plus 2·J2·⟨S·S⟩ across a plaquette, over directions and the cell.

    CTMRG uses a 2×2 patch (eq:ctmrg2). A boundary MPS uses the two steps of the paper's App. A
    (eq:plaq), which at the same fixed point is the same network.
    """
    env = peps_environment_of(source, "the J1-J2 energy")
    network = env.network
    _check_couplings(j1, j2)
    if isinstance(env, SymmetricEnvironment) and has_symmetric_plaquette(env):
        # One bond and one diagonal stand for all, and these two need the same half.
        plaquette = Plaquette.symmetric(env.in_sectors(), network.site())
        return _exchange(plaquette, network, (0, 0), {(0, 2): 2 * j1, (0, 3): 2 * j2})
    return _over_cell(network, partial(plaquettes, env), j1, j2)


def two_row_energy(source: Measurable, j2: float, j1: float = 1.0, *, tol: float = 1e-9) -> float:
    """The same energy, between the exact fixed points of the two-row channel.

    Those are solved to the residual `tol`. It takes D² times as long as one row's channel.
    """
    env = peps_environment_of(source, "the J1-J2 energy")
    _check_couplings(j1, j2)
    return _over_cell(env.network, partial(exact_plaquettes, env, tol=tol), j1, j2)


def bond_energy(source: Measurable) -> float:
    """The energy at J1=1, J2=0 from patches of two sites.

    A tensor that a quarter turn leaves unchanged needs only the horizontal bond.
    """
    env = peps_environment_of(source, "the Heisenberg energy")
    directions: list[Direction] = ["horizontal"]
    tensor = env.network.tensor(0, 0)
    if not (env.network.is_single_site and equal_up_to_phase(tensor, rotate(tensor))):
        directions.append("vertical")
    values = [
        np.sum(density * heisenberg_bond(len(density), other_dim=density.shape[1])).real
        for direction in directions
        for density in densities(env, direction, list(env.network.positions()))
    ]
    return 2 * float(np.mean(values))


def _check_couplings(j1: float, j2: float) -> None:
    for name, coupling in (("j1", j1), ("j2", j2)):
        if not math.isfinite(coupling):
            raise InputError(f"{name} must be a finite number, not {coupling}")


def _over_cell(
    network: Network, in_row: Callable[[int], Sequence[AnyPlaquette]], j1: float, j2: float
) -> float:
    couplings = dict.fromkeys(PLAQUETTE_BONDS, j1 / 2) | dict.fromkeys(PLAQUETTE_DIAGONALS, j2)
    energies = [
        _exchange(plaquette, network, (y, x), couplings)
        for y in range(network.rows)
        for x, plaquette in enumerate(in_row(y))
    ]
    return float(np.mean(energies))


def _exchange(
    plaquette: AnyPlaquette, network: Network, at: Position, couplings: dict[tuple[int, int], float]
) -> float:
    """Σ J·⟨S·S⟩ over pairs of the plaquette's sites."""
    sites = sites_of("plaquette", at)
    spins = [
        [rotate_sites(S, rotated_among(network, [site])) for S in spin_operators(dim).values()]
        for site, dim in zip(sites, physical_dims(network, sites), strict=True)
    ]
    products = (
        (J, {k: spins[k][axis] for k in pair}) for axis in range(3) for pair, J in couplings.items()
    )
    return float(plaquette.expectation(products).real)
