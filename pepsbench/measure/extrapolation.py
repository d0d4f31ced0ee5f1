"""The limit χ→∞ of an observable, with a bar for the systematic error.

Local observables converge as a power of χ at a critical point, and faster elsewhere. So a power
law through the last points predicts the remaining change or overshoots it, and the bar runs from
a small turn back to twice the prediction. The central value goes all the way only where further χ
confirm the law, a part of it where the fall is typical, and else stays at the last value.

1/ξ converges far more slowly, but linearly in the spacing δ of the channel spectrum (Rams,
Czarnik and Cincio, arXiv:1801.08554): finite χ breaks a continuum into levels, and its edge lies
where their spacing closes.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pepsbench.arrays import Array
from pepsbench.errors import InputError

SLOWEST_POWER = 0.1
"""Changes that shrink more slowly than this power of χ bound nothing."""
FASTEST_POWER = 3.0
"""A last change that is smaller than this power allows may be a plateau between multiplets."""
LEVELS = 6
"""Eigenvalues of the channel that the extrapolation of ξ uses."""
_TRUSTED_POWERS = (1.5, 4.0)
"""A slower fall is most often the way into a faster one, and after a faster one little is left."""
_TRUSTED_SHARE = 0.25
"""Of the predicted change. Nine times in ten, what really follows is more than half of this."""
_TURN = 0.25
"""The share of the predicted change by which the values may yet turn back."""
_ON_THE_LAW = 0.02
_TWO_POINT_POWER = 1.2
_WELL_APART = 1.3
_DEGENERATE = 1e-8
_ABSENT = 1e-8


@dataclass(frozen=True)
class Extrapolation:
    """The limit is expected between `low` and `high`, which are infinite if nothing bounds it."""

    value: float
    low: float
    high: float
    basis: str
    """How it was found, in words."""

    @property
    def error(self) -> float:
        """The longer side of the bar."""
        if math.isinf(self.high):
            return math.inf
        return max(self.high - self.value, self.value - self.low)

    def __str__(self) -> str:
        if math.isinf(self.low):
            return "∞" if self.low > 0 else f"{self.value:.8g}, with no bound"
        if math.isinf(self.high):
            return f"{self.value:.3g} (at least {self.low:.3g})".replace("inf", "∞")
        if self.error == 0:
            return f"{self.value:.12g}"
        digits = max(0, 1 - math.floor(math.log10(self.error) + 1e-3))
        if not math.isclose(self.high - self.value, self.value - self.low, rel_tol=0.05):
            return f"{self.value:.{digits}f} ({self.low:.{digits}f} to {self.high:.{digits}f})"
        return f"{self.value:z.{digits}f} ± {self.error:.{digits}f}"


def extrapolate(chis: ArrayLike, values: ArrayLike, *, noise: float = 1e-8) -> Extrapolation:
    """For ln λ, an energy or a magnetisation. Each value is uncertain by `noise`.

    It uses the largest χ and those nearest to its half and quarter: values at closer χ differ
    mostly by where the cut falls between multiplets.
    """
    chi, value = _spaced(chis, values)
    last, used = float(value[-1]), _listed(chi)
    if len(chi) == 1:
        return Extrapolation(last, -math.inf, math.inf, "one χ gives no error bar")
    steps = np.diff(value)
    unchanged = np.logical_and.accumulate(np.abs(value - last)[::-1] <= noise)[::-1]
    if chi[-1] >= _WELL_APART * chi[unchanged][0]:
        basis = f"unchanged within the tolerance at χ={_listed(chi[unchanged])}"
        return _centred(last, noise, basis)
    if chi[-1] < _WELL_APART * chi[0]:
        return Extrapolation(last, -math.inf, math.inf, f"χ={used} are too close for an error bar")
    power = _TWO_POINT_POWER if len(chi) == 2 else _fitted_power(chi, steps)
    if power is None:
        basis = f"the changes at χ={used} do not shrink yet"
        return Extrapolation(last, -math.inf, math.inf, basis)
    # Carried on from either step; they differ only where the power was capped.
    tails = steps * (chi[-1] ** -power / -np.diff(chi**-power))
    if steps[0] * steps[-1] < 0:
        bar = max(2 * np.abs(tails).max(), abs(steps[-1]))
        return _centred(last, bar + noise, f"the changes at χ={used} alternate")
    tail = math.copysign(np.abs(tails).max(), steps.sum())
    how = "assumed for" if len(chi) == 2 else "through"
    basis = f"power law {how} χ={used}, exponent −{power:.2g}"
    if len(chi) < np.size(chis) and _all_follow(chis, values, last + tail, power):
        return _centred(last + tail, abs(tail) + noise, f"{basis}, which the other χ confirm")
    slowest, fastest = _TRUSTED_POWERS
    is_supported = len(chi) == 3 and power >= slowest and _excess(chi, steps, fastest) < 0
    low, high = sorted((last - _TURN * tail, last + 2 * tail))
    return Extrapolation(
        last + is_supported * _TRUSTED_SHARE * tail, low - noise, high + noise, basis
    )


def extrapolate_correlation_length(
    chis: ArrayLike, spectra: ArrayLike, *, noise: float = 1e-5
) -> Extrapolation:
    """From the six leading |λₖ/λ₀| of the channel at each χ, the first being 1.

    With levels εₖ = −ln|λₖ/λ₀|, every spacing εₖ − ε₁ that closes at least as fast as ε₁ falls
    gives a line to zero spacing; that skips ε₁'s own multiplet, and other bands. The bar runs
    from the last ε₁ to twice the median line's distance, or to the lowest line. A band's edge is
    taken to lie no further below ε₁ than the levels span; without a line, that is the bar.
    """
    chi, ratios = _spaced(chis, spectra)
    if ratios.ndim != 2 or ratios.shape[1] < LEVELS:
        raise InputError(f"give {LEVELS} eigenvalues of the channel for each χ")
    if ratios[-1, 1] >= 1 - _DEGENERATE:
        return Extrapolation(math.inf, math.inf, math.inf, "the fixed point is degenerate")
    if ratios[-1, 1] <= _ABSENT:
        return Extrapolation(0.0, 0.0, 0.0, "the channel has no second eigenvalue")
    levels = -np.log(np.where(ratios > _ABSENT, ratios, np.nan)[:, 1:LEVELS])
    gap, span = levels[-1, 0], np.nanmax(levels[-1]) - levels[-1, 0]
    if len(chi) == 1:
        return Extrapolation(_inverse(gap), -math.inf, math.inf, "one χ gives no error bar")
    fall = np.nan_to_num(levels[-2, 0] - gap)
    lowest, highest = gap - max(span, abs(fall)), gap + max(0, -fall)
    lines = [_edges_at_zero_spacing(earlier, levels[-1], noise * gap) for earlier in levels[:-1]]
    if lines := [edges for edges in lines if edges]:
        edge = max(float(np.median(lines[-1])), lowest)
        lowest = min(2 * edge - gap, max(min(map(min, lines)), lowest))
        basis = f"1/ξ linear in the level spacing at χ={_listed(chi)}"
    else:
        # Levels that rise as n² have their edge a third of a spacing below the first.
        edge = gap - span / 3 if fall > noise * gap else gap
        basis = f"no level spacing closes at χ={_listed(chi)}; bounded by the levels' span"
    bounds = (_inverse(highest + noise * gap), _inverse(lowest - noise * gap))
    return Extrapolation(_inverse(edge), *bounds, basis)


def _edges_at_zero_spacing(earlier: Array, last: Array, least_fall: float) -> list[float]:
    """One for each level whose spacing closes fast enough between two χ."""
    fall = earlier[0] - last[0]
    return [
        float(last[0] - after * fall / (before - after))
        for before, after in zip(earlier[1:] - earlier[0], last[1:] - last[0], strict=True)
        if least_fall < fall <= before - after
    ]


def _all_follow(chis: ArrayLike, values: ArrayLike, limit: float, power: float) -> bool:
    amplitudes = (np.asarray(values, float) - limit) * np.asarray(chis, float) ** power
    return bool(np.ptp(amplitudes) <= _ON_THE_LAW * np.abs(amplitudes).max())


def _excess(chi: Array, steps: Array, power: float) -> float:
    """Positive if the second step shrinks more against the first than χ⁻ᵖ would have it."""
    first, second = -np.diff((chi / chi[-1]) ** -power)
    return abs(steps[0]) * second - abs(steps[1]) * first


def _fitted_power(chi: Array, steps: Array) -> float | None:
    """The p with which χ⁻ᵖ shrinks the second step against the first as the data do."""
    excess = partial(_excess, chi, steps)
    if excess(SLOWEST_POWER) <= 0:
        return None
    if excess(FASTEST_POWER) >= 0:
        return FASTEST_POWER
    from scipy.optimize import brentq  # slow to import

    return float(brentq(excess, SLOWEST_POWER, FASTEST_POWER))


def _spaced(chis: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
    """Up to three points, in rising order."""
    chi, value = np.asarray(chis, float), np.asarray(values, float)
    if chi.ndim != 1 or not len(chi) or value.shape[:1] != chi.shape:
        raise InputError("give one value for each χ, and at least one χ")
    if len(set(chi)) < len(chi) or not (chi.min() > 0 and np.isfinite(value).all()):
        raise InputError("the χ must be positive and distinct, and the values finite")
    order = np.argsort(chi)
    chi, value = chi[order], value[order]
    if len(chi) <= 3:
        return chi, value
    middle = 1 + int(np.argmin(np.abs(np.log(chi[1:-1] / (chi[-1] / 2)))))
    first = int(np.argmin(np.abs(np.log(chi[:middle] / (chi[middle] / 2)))))
    return chi[[first, middle, -1]], value[[first, middle, -1]]


def _centred(value: float, error: float, basis: str) -> Extrapolation:
    return Extrapolation(float(value), float(value - error), float(value + error), basis)


def _inverse(gap: float) -> float:
    return float(1 / gap) if gap > 0 else math.inf


def _listed(chi: Array) -> str:
    return ", ".join(f"{value:g}" for value in chi)
