"""What a measurement is taken from, and the checks that all measurements share."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from pepsbench.arrays import Array
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.errors import InputError
from pepsbench.network.cell import Network

Measurable: TypeAlias = Result | Environment
Position: TypeAlias = tuple[int, int]


def environment_of(source: Measurable) -> Environment:
    """A PEPS is measured in the gauge that it was contracted in, which loses no digits.

    A classical network is not, since its impurity tensors are in the user's gauge.
    """
    if isinstance(source, Result):
        source = source.environment
    if not isinstance(source, Environment):
        raise InputError(f"measure the result of `contract`, not a {type(source).__name__}")
    return source.as_found if source.network.is_peps else source


def peps_environment_of(source: Measurable, quantity: str) -> Environment:
    env = environment_of(source)
    if not env.network.is_peps:
        raise InputError(f"{quantity} needs a PEPS, but this network is classical")
    return env


def physical_dims(network: Network, sites: Sequence[Position]) -> tuple[int, ...]:
    return tuple(network.physical_dim(*site) for site in sites)


def rotated_among(network: Network, sites: Sequence[Position]) -> list[int]:
    """Which of `sites` carry the sublattice rotation."""
    return [k for k, site in enumerate(sites) if network.rotated and sum(site) % 2]


def checked_term(term: Array, dims: Sequence[int]) -> Array:
    """`term` as a matrix. It may come as one, or with a bra and a ket leg for each site."""
    term, size = checked_numbers(term, "the operator"), math.prod(dims)
    if term.shape not in ((size, size), (*dims, *dims)):
        shapes = " or ".join(map(str, dict.fromkeys([(size, size), (*dims, *dims)])))
        raise InputError(f"the operator has shape {term.shape}, but its sites need {shapes}")
    return term.reshape(size, size)


def checked_numbers(given: Array, name: str) -> Array:
    array = np.asarray(given)
    if array.dtype.kind not in "biufc" or not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers")
    return array.astype(np.result_type(array, np.float64))


def is_hermitian_matrix(matrix: Array) -> bool:
    return bool(np.abs(matrix - matrix.conj().T).max() <= 1e-14 * np.abs(matrix).max())
