"""What the classical spin models share: a spin is a copy tensor with a matrix on each leg.

       u
       │ W        O[u,l,d,r] = Σ_s W[s,u]·W[s,l]·W[s,d]·W[s,r]
l ─W─ (s) ─W─ r
       │ W        W·Wᵀ is the Boltzmann matrix of a bond.
       d
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.errors import InputError

LARGEST_BETA = 100.0
"""Four Boltzmann factors must fit a float64."""


class Impurities(NamedTuple):
    """The tensors that measure a classical model's thermodynamics."""

    energy: Grid[Array]
    """−∂/∂β of each tensor of the cell."""
    spin: tuple[Array, ...]
    """The components of the order parameter, in place of the tensor at `spin_at`."""
    spin_at: tuple[int, int] = (0, 0)


def checked_beta(beta: float) -> float:
    if not abs(beta) <= LARGEST_BETA:
        raise InputError(f"beta must be a number within ±{LARGEST_BETA:g}, not {beta}")
    return beta


def copy_tensor(weights: Array, *legs: Array) -> Array:
    return np.einsum("s,su,sl,sd,sr->uldr", weights, *legs)


def copy_tensor_slope(legs: Sequence[Array], slopes: Sequence[Array]) -> Array:
    """The derivative of a copy tensor, from those of its legs."""
    ones = np.ones(len(legs[0]))
    terms = [copy_tensor(ones, *legs[:k], slopes[k], *legs[k + 1 :]) for k in range(4)]
    return np.sum(terms, axis=0)


def root_slope(roots: Array, slopes: Array) -> Array:
    """d√λ from √λ and dλ. A mode with λ = 0 carries no correlation, and so no energy."""
    return np.divide(slopes, 2 * roots, out=np.zeros_like(roots), where=roots != 0)
