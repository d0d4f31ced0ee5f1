"""Density matrices along a row, in the tensors' own basis: ket states first, then bra states."""

import math

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.base import Environment
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.kernels.channel import (
    apply_centre,
    apply_channel,
    apply_channel_leftward,
    bra_environment,
)
from pepsbench.network.sides import SideKey
from pepsbench.network.site import Site


def ring_density(env: Environment, row: int, column: int) -> Array:
    """Of one site."""
    if isinstance(env, SymmetricEnvironment) and env.charges is not None:
        return _density_in_sectors(env)
    left, top, bottom, right = env.site_ring(row, column)
    site = env.network.site(row, column)
    hole = bra_environment(left, top, site, bottom, right)
    dim = env.network.physical_dim(row, column) if env.network.is_peps else 1
    return as_density(hole.reshape(dim, -1) @ site.bra.reshape(dim, -1).T)


def _density_in_sectors(env: SymmetricEnvironment) -> Array:
    """Entry by entry; those that carry charge vanish."""
    tensors, site = env.in_sectors(), env.network.site()
    raw = np.zeros((len(site.ket),) * 2, env.edge.dtype)
    for ket, bra in np.ndindex(raw.shape):
        unit = np.zeros(raw.shape)
        unit[bra, ket] = 1
        if 0 in tensors.symmetry.split_operator(unit):
            raw[ket, bra] = tensors.ring_value(site.with_operator(unit))
    return as_density(raw)


def row_bond_density(env: Environment, row: int, column: int) -> Array:
    """Of a site and its right neighbour."""
    first, second = env.network.site(row, column), env.network.site(row, column + 1)
    ancilla = env.network.ancilla
    left, top, bottom, _ = env.ring(row, column)
    west = apply_channel(left, top, opened(first, "r", ancilla), bottom)
    _, top, bottom, right = env.ring(row, column + 1)
    east = apply_channel_leftward(right, top, opened(second, "l", ancilla), bottom)
    return joined_density(west, east, len(first.ket) // ancilla, len(second.ket) // ancilla)


def open_bond(env: Environment, key: SideKey) -> Array:
    """The lattice with the bond left of a site (side 3) or below it (side 2) cut: `[near, far]`.

    The near index is what the site sends along the bond. The matrix has norm 1.
    """
    side, y, x = key
    left, top, bottom, right = env.ring(y, x)
    if side == 3:
        near, far = env.ring(y, x - 1).right, left
    else:
        near, far = apply_centre(left, top, env.network.site(y, x), right), bottom
    matrix = np.tensordot(near, far, ((0, 2), (0, 2)))
    return matrix / checked_norm(float(np.linalg.norm(matrix)))


def opened(site: Site, leg: str, ancilla: int = 1) -> Site:
    """The site with each layer's physical leg left open, as the slow part of one virtual leg."""
    axis = "uldr".index(leg)

    def fold(layer: Array) -> Array:
        shape = list(layer.shape[1:])
        spins = layer.reshape(-1, ancilla, *shape)
        shape[axis] *= len(spins)
        return np.moveaxis(spins, 0, axis + 1).reshape(ancilla, *shape)

    return Site(fold(site.ket), fold(site.bra))


def joined_density(first: Array, second: Array, first_dim: int, second_dim: int) -> Array:
    """Close two edges whose middle legs come from `opened` sites of the given physical sizes."""
    bond = math.isqrt(first.shape[1]) // first_dim
    first = first.reshape(len(first), first_dim, bond, first_dim, bond, -1)
    second = second.reshape(len(second), second_dim, bond, second_dim, bond, -1)
    return as_density(np.tensordot(first, second, ((0, 2, 4, 5),) * 2).swapaxes(1, 2))


def as_density(raw: Array) -> Array:
    """With trace 1, and without the anti-Hermitian part that a finite χ leaves."""
    matrix = raw.reshape(math.isqrt(raw.size), -1)
    matrix = matrix / checked_norm(np.trace(matrix))
    return ((matrix + matrix.conj().T) / 2).reshape(raw.shape)


def checked_norm(norm: complex) -> complex:
    """What an expectation value is divided by."""
    if norm == 0 or not np.isfinite(norm):
        raise ArithmeticError(f"the environment gives the network the norm {norm}")
    return norm
