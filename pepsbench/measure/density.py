"""Reduced density matrices of a PEPS: one ket leg for each site, then one bra leg for each.

They have trace 1 and describe the physical state: the sublattice rotation is applied. A position
may lie anywhere on the lattice, and names the top left site.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Literal, TypeAlias

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.base import Environment
from pepsbench.environment.densities import (
    as_density,
    joined_density,
    opened,
    ring_density,
    row_bond_density,
)
from pepsbench.errors import InputError
from pepsbench.kernels.channel import apply_centre
from pepsbench.measure.plaquette import Plaquette, plaquettes
from pepsbench.measure.source import (
    Measurable,
    Position,
    peps_environment_of,
    physical_dims,
    rotated_among,
)
from pepsbench.measure.two_rows import HalfRing, two_rows
from pepsbench.network.cell import Network
from pepsbench.network.operators import rotate_sites

Direction: TypeAlias = Literal["horizontal", "vertical"]
Shape: TypeAlias = Literal["site", "horizontal", "vertical", "plaquette"]

LARGEST_PLAQUETTE = 8**4
"""The most states that a plaquette's density matrix may have."""

_OFFSETS = {
    "site": ((0, 0),),
    "horizontal": ((0, 0), (0, 1)),
    "vertical": ((0, 0), (1, 0)),
    "plaquette": ((0, 0), (0, 1), (1, 0), (1, 1)),
}


def site_density(source: Measurable, at: Position = (0, 0)) -> Array:
    """Of one site."""
    return _density(source, "site", at)


def bond_density(
    source: Measurable, direction: Direction = "horizontal", at: Position = (0, 0)
) -> Array:
    """Of a site and its right or lower neighbour."""
    return _density(source, checked_direction(direction), at)


def plaquette_density(source: Measurable, at: Position = (0, 0)) -> Array:
    """Of the top left, top right, bottom left and bottom right site of a plaquette."""
    return _density(source, "plaquette", at)


def checked_direction(direction: Direction) -> Direction:
    if direction not in ("horizontal", "vertical"):
        raise InputError(f"a bond is 'horizontal' or 'vertical', not {direction!r}")
    return direction


def sites_of(shape: Shape, at: Position) -> list[Position]:
    return [(at[0] + down, at[1] + right) for down, right in _OFFSETS[shape]]


def densities(env: Environment, shape: Shape, positions: Sequence[Position]) -> Iterator[Array]:
    """At each of `positions`; neighbours in the list share the work for their row."""
    network = env.network
    for row, group in itertools.groupby(positions, key=lambda at: at[0]):
        rows = two_rows(env, row) if shape == "vertical" else ()
        squares = plaquettes(env, row) if shape == "plaquette" else ()
        for at in group:
            sites, x = sites_of(shape, at), at[1] % network.columns
            if shape == "vertical":
                density = _vertical(network, [side[x] for side in rows], sites)
            elif shape == "plaquette":
                density = _plaquette(squares[x], physical_dims(network, sites))
            else:
                density = (ring_density if shape == "site" else row_bond_density)(env, *at)
            yield rotate_sites(density, rotated_among(network, sites))


def _density(source: Measurable, shape: Shape, at: Position) -> Array:
    return next(densities(peps_environment_of(source, "a density matrix"), shape, [at]))


def _vertical(network: Network, halves: Sequence[HalfRing], sites: Sequence[Position]) -> Array:
    upper, lower = (
        apply_centre(half.left, half.edge, opened(half.site, "d", network.ancilla), half.right)
        for half in halves
    )
    return joined_density(upper, lower, *physical_dims(network, sites))


def _plaquette(plaquette: Plaquette, dims: tuple[int, ...]) -> Array:
    if math.prod(dims) > LARGEST_PLAQUETTE:
        raise InputError(
            f"a plaquette with {math.prod(dims)} states is too large for a density matrix; "
            f"the limit is {LARGEST_PLAQUETTE}"
        )
    table = plaquette.table([list(np.eye(dim * dim).reshape(-1, dim, dim)) for dim in dims])
    return as_density(table.reshape(np.repeat(dims, 2)).transpose(1, 3, 5, 7, 0, 2, 4, 6))
