"""The χ that should reach an accuracy, and the time that it should take."""

import math
from dataclasses import replace

import pandas as pd

from pepsbench.measure.extrapolation import FASTEST_POWER, SLOWEST_POWER, Extrapolation
from pepsbench.methods.cost import estimate
from pepsbench.network.cell import Network
from pepsbench.network.limits import MAX_CHI, memory_limit
from pepsbench.studies.compare.findings import Recommendation, noise

FURTHEST = 8
"""Times the largest χ. Three points say little about what lies beyond that."""


def with_next_chi(
    best: Recommendation,
    runs: pd.DataFrame,
    limits: dict[str, Extrapolation],
    network: Network,
    accuracy: float,
) -> Recommendation:
    """`runs` are the converged ones of the recommended method.

    Each uncertainty is taken to go on falling with the power of χ that its extrapolation used.
    """
    floor, last = noise(runs), best.chi
    if best.sufficient or (math.isfinite(best.uncertainty) and best.uncertainty <= 2 * floor):
        return best
    affordable = [
        chi
        for chi in _round_numbers(last)
        if estimate(network, best.method, chi).bytes <= memory_limit()
    ]
    if not affordable:
        return best
    if math.isfinite(best.uncertainty):
        table = runs.set_index("chi").sort_index()
        laws = [_power_law(table[name], limit, floor) for name, limit in limits.items()]
        reached = {c: floor + max(size * (last / c) ** p for size, p in laws) for c in affordable}
        enough = (chi for chi in affordable if reached[chi] <= max(accuracy, 2 * floor))
        chi = next(enough, affordable[-1])
    else:
        chi, reached = min(affordable, key=lambda chi: abs(chi - 2 * last)), {}
    before, after = (estimate(network, best.method, each).seconds for each in (last, chi))
    seconds = best.seconds * after / before
    return replace(best, next_chi=chi, next_seconds=seconds, next_uncertainty=reached.get(chi))


def _power_law(values: pd.Series, limit: Extrapolation, floor: float) -> tuple[float, float]:
    """The uncertainty at the largest χ, and the power with which it falls."""
    # The bar ends at twice the change that the law predicts; the central value may stop short.
    latest = values.dropna().iloc[-1]
    far = max(limit.low + floor, limit.high - floor, key=lambda end: abs(end - latest))
    is_centred = math.isclose(latest - limit.low, limit.high - latest, rel_tol=1e-3)
    distances = (values.dropna() - (latest if is_centred else (latest + far) / 2)).abs()
    last, distance = distances.index[-1], distances.iloc[-1]
    size = max(0.0, abs(latest - limit.value) + limit.error - floor)
    earlier = min(distances.index[:-1], key=lambda chi: abs(math.log(2 * chi / last)))
    if distance == 0 or distances[earlier] == 0:  # The changes alternate, or have ended.
        return size, FASTEST_POWER if size == 0 else 1.0
    power = math.log(distances[earlier] / distance) / math.log(last / earlier)
    return size, min(max(power, SLOWEST_POWER), FASTEST_POWER)


def _round_numbers(last: int) -> list[int]:
    """Such as 32, 40, 48, 64, from a quarter more than `last`."""
    steps = {base * 2**power for base in (4, 5, 6) for power in range(12)} | {2, 3}
    return sorted(chi for chi in steps if 1.25 * last <= chi <= min(FURTHEST * last, MAX_CHI))
