"""The six-vertex model: an arrow on each bond, two in and two out at each vertex.

A leg is 1 if its arrow points at sublattice A. One tensor then serves both sublattices, and has
the symmetry of the square if a = b.
"""

import math

import numpy as np

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.network.cell import Network
from pepsbench.parsing import write_spec

ICE_LOG_Z = 1.5 * math.log(4 / 3)
"""Per vertex (Lieb, Phys. Rev. 162, 162)."""

_SMALLEST_LAMBDA = 2e-5
"""Closer to Δ = −1, the ordered phase's series is too long. ln z differs from there by < λ²/10."""


def ice() -> Network:
    """Square ice: all six vertices weigh the same. Critical."""
    return Network(((_tensor(1, 1, 1),),), built_in="ice")


def six_vertex(a: float = 1.0, b: float = 1.0, c: float = 1.0) -> Network:
    """Weight c if the arrows that enter are opposite, a if all point up and right or reversed.

    It is critical for |Δ| ≤ 1, where Δ = (a² + b² − c²)/2ab. The order at Δ < −1 breaks the
    symmetry of the square, and comes on a 2×2 cell.
    """
    side = 2 if _anisotropy(a, b, c) < -1 else 1
    spec = write_spec("six-vertex", a=a, b=b, c=c)
    return Network(((_tensor(a, b, c),) * side,) * side, built_in=spec)


def six_vertex_log_z(a: float = 1.0, b: float = 1.0, c: float = 1.0) -> float:
    """Per vertex, in all three phases (Lieb)."""
    delta = _anisotropy(a, b, c)
    a, b = max(a, b), min(a, b)
    if delta >= 1:
        return math.log(a)
    skew = (a - b) / (a + b)
    if delta < -math.cosh(_SMALLEST_LAMBDA):
        return math.log(a) + _ordered_series(math.acosh(-delta), skew)
    return math.log(a) + _critical_integral(math.acos(min(-delta, 1)), skew)


def _ordered_series(lam: float, skew: float) -> float:
    """With Δ = −cosh λ and b/a = sinh(w/2)/sinh(λ − w/2)."""
    w = lam - 2 * math.atanh(skew * math.tanh(lam / 2))
    n = np.arange(1, 2 + int(40 / lam))
    terms = np.exp(n * (w - 2 * lam)) * -np.expm1(-2 * n * w) / (n * (1 + np.exp(-2 * n * lam)))
    return w / 2 + float(terms.sum())


def _critical_integral(mu: float, skew: float) -> float:
    """With Δ = −cos μ and b/a = sin(tμ/2)/sin(μ − tμ/2)."""
    from scipy.integrate import quad

    t = 1 - (2 * math.atan(skew * math.tan(mu / 2)) / mu if mu else skew)

    def integrand(y: float) -> float:
        """sinh(ty)·sinh((π/μ − 1)y) / (y·cosh y·sinh(πy/μ)), without overflow."""
        ratio = (
            math.expm1(-2 * (math.pi / mu - 1) * y) / math.expm1(-2 * math.pi / mu * y) if mu else 1
        )
        return (
            ratio * math.exp((t - 2) * y) * -math.expm1(-2 * t * y) / (y * (1 + math.exp(-2 * y)))
        )

    scales = [10.0**-power for power in range(8)]
    return quad(integrand, 0, 40, points=scales, epsabs=1e-14, epsrel=1e-13, limit=200)[0]


def _anisotropy(a: float, b: float, c: float) -> float:
    if not all(1e-6 <= weight <= 1e6 for weight in (a, b, c)):
        raise InputError(f"the weights a, b and c must be from 1e-6 to 1e6, not {a}, {b}, {c}")
    return (a**2 + b**2 - c**2) / (2 * a * b)


def _tensor(a: float, b: float, c: float) -> Array:
    up, left, down, right = np.indices((2,) * 4)
    weight = np.select([up == down, up == right], [c, a], b)
    return weight * (up + left + down + right == 2)
