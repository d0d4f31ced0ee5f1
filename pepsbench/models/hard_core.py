"""Lattice gases with hard cores: squares, hexagons and dimers."""

import math

import numpy as np

from pepsbench.errors import InputError
from pepsbench.network.cell import Network
from pepsbench.parsing import write_spec

HARD_SQUARES_LOG_Z = math.log(1.5030480824753323)
"""Per lattice site (Baxter, Ann. Comb. 3, 191)."""

DIMERS_LOG_Z = 0.915965594177219015 / math.pi
"""Per site: Catalan's constant over π (Kasteleyn)."""

CRITICAL_ACTIVITY = (11 + 5 * math.sqrt(5)) / 2
"""Above this, hard hexagons prefer one of three sublattices."""

_LARGEST_NOME = 0.96
"""Here the activity equals the critical one to rounding."""


def hard_squares() -> Network:
    """Hard squares at activity 1, with two lattice sites to a tensor.

    The exclusion matrix has a negative eigenvalue and so no real square root. Turned by 45°,
    with the particles on the legs, the tensor is non-negative and has the symmetry of the square.
    """
    allowed = np.array([[1.0, 1.0], [1.0, 0.0]])
    tensor = np.einsum("ul,ld,dr,ru->uldr", allowed, allowed, allowed, allowed)
    return Network(((tensor,),), sites_per_cell=2, built_in="hard-squares")


def dimers() -> Network:
    """Close-packed dimers: exactly one bond of each site is covered. Critical."""
    return Network(((np.indices((2,) * 4).sum(axis=0) == 1,),), built_in="dimers")


def hard_hexagons(z: float) -> Network:
    """Particles of activity z on the triangular lattice, no two of them neighbours.

    A tensor is a site and the triangle that it forms with its right and lower neighbours. The
    ordered phase has period 3, and comes on a 3×3 cell.
    """
    up, left, down, right = np.indices((2,) * 4)
    tensor = ((up == left) & (up + down + right <= 1)) * _checked_activity(z) ** up
    side = 3 if z > CRITICAL_ACTIVITY else 1
    return Network(((tensor,) * side,) * side, built_in=write_spec("hard-hexagons", z=z))


def hard_hexagons_log_z(z: float) -> float:
    """Per site, by Baxter's solution: z and the partition function are products in a nome x."""
    from scipy.optimize import brentq

    is_ordered = _checked_activity(z) > CRITICAL_ACTIVITY
    sign = 1 if is_ordered else -1

    def log_product(log_x: float, period: int, *offsets: int) -> float:
        """ln Π (1 − x^(period·n − offset)), over the offsets and n ≥ 1."""
        powers = np.subtract.outer(period * np.arange(1, 500), offsets)
        return float(np.log1p(-((sign * math.exp(log_x)) ** powers)).sum())

    def excess(log_x: float) -> float:
        """Negative below the nome of z, and positive above it."""
        log_g_over_h = log_product(log_x, 5, 3, 2) - log_product(log_x, 5, 4, 1)
        return log_x - 5 * log_g_over_h + sign * math.log(z)

    log_x = math.log(_LARGEST_NOME)
    if excess(log_x) > 0:
        log_x = brentq(excess, -abs(math.log(z)) - 10, log_x, xtol=1e-15)
    log_g, log_h = -log_product(log_x, 5, 4, 1), -log_product(log_x, 5, 3, 2)
    shared = 2 * log_product(log_x, 5, 0)
    if is_ordered:
        rest = log_product(log_x, 3, 2, 1) - 2 * log_product(log_x, 3, 0)
        return -log_x / 3 + 3 * log_g - 2 * log_h + shared + rest
    rest = log_product(log_x, 6, 4, 3, 3, 2) - log_product(log_x, 6, 5, 1, 0, 0)
    return 3 * log_h - 2 * log_g + shared + rest


def _checked_activity(z: float) -> float:
    if not 1e-30 <= z <= 1e30:
        raise InputError(f"the activity z must be from 1e-30 to 1e30, not {z}")
    return float(z)
