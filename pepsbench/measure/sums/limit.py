"""What χ and the window leave out of a structure factor, from its trend and from a second scheme.

Every scheme is exact as χ→∞, whatever the size of the window. The trend can stall between
multiplets, and two schemes can cross; the bar holds both estimates, as they seldom fail together.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from pepsbench.measure.extrapolation import Extrapolation, extrapolate

SPREADS = 2
"""The bar reaches so many times as far as the other scheme, which may be the better one."""
ERRORS = 3
"""A sum's own `error` may be so many times too small."""


def rival_of(method: str) -> str:
    """The generating function errs in another way than the three summations do."""
    return "window" if method == "generating" else "generating"


def structure_factor_limit(
    chis: ArrayLike, values: ArrayLike, other: float | None = None, error: float = 0.0
) -> Extrapolation:
    """χ→∞ from one scheme's `values`, and what its rival gave at the largest χ.

    `error` is the largest `error` of those sums.
    """
    noise = ERRORS * error
    trend = extrapolate(chis, values, noise=noise)
    if other is None or not math.isfinite(other):
        return trend
    *earlier, last = np.asarray(values, float)[np.argsort(chis)].tolist()
    reach = SPREADS * abs(other - last) + noise
    basis = f"{trend.basis}; another scheme differs by {abs(other - last):.1e}"
    if math.isinf(trend.error):
        reach = max([reach, *(abs(value - last) for value in earlier[-1:])])
        return Extrapolation(last, last - reach, last + reach, basis)
    low, high = min(trend.low, last - reach), max(trend.high, last + reach)
    return Extrapolation(trend.value, low, high, basis)
