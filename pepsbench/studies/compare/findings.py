"""What the table of a comparison says: who disagrees, the limits χ→∞, and what to use."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pepsbench.measure.extrapolation import (
    LEVELS,
    Extrapolation,
    extrapolate,
    extrapolate_correlation_length,
)

OBSERVABLES = {
    "energy": "energy",
    "log_lambda": "ln λ",
    "magnetization": "magnetisation",
    "correlation_length": "ξ",
}
LABELS = OBSERVABLES | {"structure_factor": "structure factor"}
LOCAL = ("log_lambda", "energy", "magnetization")
"""What the recommended χ has to get right."""
NOISE_PER_TOL = 30
"""A run stopped at `tol` may be this many times `tol` away from its fixed point."""
_XI_NOISE_PER_TOL = 10_000
_BAR_PER_TOL = 10


@dataclass(frozen=True)
class Disagreement:
    method: str
    chi: int
    observable: str
    value: float
    median: float
    chi_step: float
    """How far the median moves from this χ to the next; 0 if there is only one χ."""
    serious: bool
    """The difference is larger than `chi_step`, so finite χ does not explain it."""


@dataclass(frozen=True)
class Recommendation:
    method: str
    chi: int
    """The smallest that reaches the accuracy; else the largest at which the method converged."""
    sufficient: bool
    uncertainty: float
    """How far ln λ, the energy and the magnetisation at `chi` may be from their limits."""
    seconds: float
    confirmed_by: tuple[str, ...]
    """The other methods that converged at `chi` and agree, on all but ξ within the tolerance."""
    next_chi: int | None = None
    """The χ to try if `chi` is not `sufficient`; `None` where a larger one would not help."""
    next_seconds: float | None = None
    next_uncertainty: float | None = None
    """What that χ should reach; `None` if these runs cannot tell."""


def converged(cases: pd.DataFrame) -> pd.DataFrame:
    return cases[cases["status"] == "converged"]


def measured(cases: pd.DataFrame) -> list[str]:
    """The observables that this state has."""
    return [name for name in OBSERVABLES if name in cases and cases[name].notna().any()]


def find_disagreements(cases: pd.DataFrame) -> list[Disagreement]:
    """Converged runs that are further from the median at their χ than the tolerance explains."""
    runs, found = converged(cases), []
    for name in measured(runs):
        finite = runs[np.isfinite(runs[name])]
        medians = finite.groupby("chi")[name].median()
        steps = medians.diff(-1).abs().fillna(medians.diff().abs()).fillna(0)
        factor = _XI_NOISE_PER_TOL if name == "correlation_length" else NOISE_PER_TOL
        for method, chi, tol, value in finite[["method", "chi", "tol", name]].itertuples(False):
            median, step = float(medians[chi]), float(steps[chi])
            scale = max(1, median) if name == "correlation_length" else 1
            if (distance := abs(value - median)) > factor * max(tol, 1e-13) * scale:
                found.append(Disagreement(method, chi, name, value, median, step, distance > step))
    return found


def disputed_runs(disagreements: list[Disagreement]) -> set[tuple[str, int]]:
    return {(item.method, item.chi) for item in disagreements if item.serious}


def rank_methods(cases: pd.DataFrame, disagreements: list[Disagreement]) -> list[str]:
    """Of those that converged at all: most sound runs first, then least time."""
    disputed = disputed_runs(disagreements)

    def merit(method: str) -> tuple[int, int, float]:
        runs = converged(cases[cases["method"] == method])
        sound = [chi for chi in runs["chi"] if (method, chi) not in disputed]
        return -max(sound, default=0), -len(sound), runs["seconds"].sum()

    return sorted(converged(cases)["method"].unique(), key=merit)


def noise(runs: pd.DataFrame) -> float:
    """The part of every bar that comes from the tolerance, which no χ shrinks."""
    return _BAR_PER_TOL * max(float(runs["tol"].max()), 1e-14)


def find_limits(runs: pd.DataFrame) -> dict[str, Extrapolation]:
    """From the converged runs of one method."""
    limits = {}
    for name in measured(runs):
        if name != "correlation_length":
            known = runs.dropna(subset=name)
            limits[name] = extrapolate(known["chi"], known[name], noise=noise(runs))
    levels = runs.reindex(columns=[f"channel_{k}" for k in range(LEVELS)]).assign(channel_0=1)
    if (known := levels["channel_1"].notna()).any():
        limits["correlation_length"] = extrapolate_correlation_length(
            runs.loc[known, "chi"], levels[known].fillna(0)
        )
    return limits


def recommend(
    cases: pd.DataFrame,
    method: str,
    limits: dict[str, Extrapolation],
    disagreements: list[Disagreement],
    accuracy: float,
) -> Recommendation:
    runs = converged(cases[cases["method"] == method]).set_index("chi").sort_index()
    local = {name: limit for name, limit in limits.items() if name in LOCAL}
    disputed = disputed_runs(disagreements)

    def uncertainty(chi: int) -> float:
        gaps = [abs(runs.at[chi, name] - to.value) + to.error for name, to in local.items()]
        return max(math.inf if math.isnan(gap) else float(gap) for gap in gaps)

    enough = [
        chi for chi in runs.index if uncertainty(chi) <= accuracy and (method, chi) not in disputed
    ]
    chi = int(enough[0] if enough else runs.index[-1])
    peers = converged(cases[(cases["chi"] == chi) & (cases["method"] != method)])["method"]
    differing = {
        item.method
        for item in disagreements
        if item.chi == chi and (item.serious or item.observable in local)
    }
    agreeing = [peer for peer in peers if not {peer, method} & differing]
    seconds = float(runs.at[chi, "seconds"])
    return Recommendation(method, chi, bool(enough), uncertainty(chi), seconds, tuple(agreeing))
