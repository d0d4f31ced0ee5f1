"""Expectation values on a site, a bond or a plaquette.

Operators are those of the physical state; the sublattice rotation is applied here. Without a
position `at`, a value is the mean over the lattice. It is a float for a Hermitian operator.
"""

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.base import Environment
from pepsbench.environment.densities import checked_norm, ring_density
from pepsbench.errors import InputError
from pepsbench.kernels.channel import apply_channel
from pepsbench.measure.density import Direction, Shape, checked_direction, densities, sites_of
from pepsbench.measure.source import (
    Measurable,
    Position,
    checked_numbers,
    checked_term,
    environment_of,
    is_hermitian_matrix,
    peps_environment_of,
    physical_dims,
    rotated_among,
)
from pepsbench.network.cell import Network
from pepsbench.network.operators import rotate_sites, spin_operators
from pepsbench.network.site import Site


def site_expectation(source: Measurable, operator: Array, at: Position | None = None) -> complex:
    """⟨operator⟩ on one site of a PEPS."""
    return _expectation(source, operator, "site", at)


def bond_expectation(
    source: Measurable, term: Array, direction: Direction | None = None, at: Position | None = None
) -> complex:
    """⟨term⟩ on a site and its right or lower neighbour; by default the mean of the two."""
    if direction is None:
        return sum(_expectation(source, term, way, at) for way in _DIRECTIONS) / 2
    return _expectation(source, term, checked_direction(direction), at)


def plaquette_expectation(source: Measurable, term: Array, at: Position | None = None) -> complex:
    """⟨term⟩ on the top left, top right, bottom left and bottom right site of a plaquette."""
    return _expectation(source, term, "plaquette", at)


def impurity_expectation(source: Measurable, impurity: Array, at: Position = (0, 0)) -> complex:
    """The factor by which a classical network changes when `impurity` replaces one tensor."""
    env = environment_of(source)
    if env.network.is_peps:
        raise InputError("an impurity tensor needs a classical network; give a PEPS an operator")
    left, top, bottom, right = env.site_ring(*at)
    value, norm = (
        np.sum(apply_channel(left, top, site, bottom) * right)
        for site in (site_with(env.network, impurity, at), env.network.site(*at))
    )
    return np.real_if_close(value / checked_norm(norm), tol=1e-12).item()


def magnetization(source: Measurable) -> float | None:
    """The length of ⟨S⟩ for spin (d−1)/2, averaged over the cell; `None` without spins."""
    env = environment_of(source)
    if not env.network.is_peps:
        return None
    lengths = []
    for at in env.network.positions():
        if (dim := env.network.physical_dim(*at)) > 1:
            density = ring_density(env, *at)
            vector = [np.trace(density @ spin).real for spin in spin_operators(dim).values()]
            lengths.append(np.linalg.norm(vector))
    return float(np.mean(lengths)) if lengths else None


def site_with(network: Network, insertion: Array, at: Position) -> Site:
    """`network.site(*at)` with an operator between its layers, or an impurity in its place."""
    tensor = network.tensor(*at)
    if network.is_peps:
        operator = checked_term(insertion, [network.physical_dim(*at)])
        return network.site(*at).with_operator(rotate_sites(operator, rotated_among(network, [at])))
    impurity, largest = checked_impurity(network, insertion, at), np.abs(tensor).max()
    return Site.of(impurity / largest / np.linalg.norm(tensor / largest))


def checked_impurity(network: Network, given: Array, at: Position) -> Array:
    impurity, shape = checked_numbers(given, "the impurity tensor"), network.tensor(*at).shape
    if impurity.shape != shape:
        raise InputError(
            f"the impurity tensor has shape {impurity.shape}, but replaces one of {shape}"
        )
    return impurity


_DIRECTIONS: tuple[Direction, ...] = ("horizontal", "vertical")


def _expectation(source: Measurable, term: Array, shape: Shape, at: Position | None) -> complex:
    env = peps_environment_of(source, "an operator")
    positions = list(env.network.positions()) if at is None else [at]
    for position in positions:
        matrix = checked_term(term, physical_dims(env.network, sites_of(shape, position)))
    values = []
    for density in densities(env, shape, positions):
        if at is None and _repeats_on_both_sublattices(env):
            density = (density + rotate_sites(density, range(density.ndim // 2))) / 2
        values.append(np.sum(density.reshape(matrix.shape) * matrix.T))
    mean = complex(np.mean(values))
    return mean.real if is_hermitian_matrix(matrix) else mean


def _repeats_on_both_sublattices(env: Environment) -> bool:
    return env.network.rotated and bool(env.network.rows % 2 or env.network.columns % 2)
