"""What the experiments on structure factors share."""

from pandas import DataFrame

from pepsbench.bench.case import Call, Case
from pepsbench.bench.settings import Section, Tolerance
from pepsbench.bench.state import State
from pepsbench.methods.cost import Cost
from pepsbench.studies.paper.common.contractions import environment_case, in_contractions
from pepsbench.studies.paper.common.keys import Operator

LABELS = ("scheme", "operator", "kx", "ky")
_COSTS = {"ctmrg": (2, 2), "channel": (3, 2), "generating": (10, 8)}
"""Seconds and bytes, as measured at D=5 in units of the contraction."""


class SumSettings(Section):
    operator: Operator = "Sy"
    momentum: tuple[float, float] = (1.0, 1.0)
    """In units of π."""
    tol: Tolerance = 1e-6


def sum_case(state: State, chi: int, scheme: str, window: int, settings: SumSettings) -> Case:
    """One structure factor. All schemes and windows at one χ share the environment."""
    size = window if scheme == "window" else None
    work = Call(
        "pepsbench.studies.paper.work.sums:at_momentum",
        scheme=scheme,
        operator=settings.operator,
        momentum=settings.momentum,
        window=size,
    )
    labels = dict(zip(LABELS, (scheme, settings.operator, *settings.momentum), strict=True))
    return Case(
        state,
        chi,
        tol=settings.tol,
        start=environment_case(state, chi),
        work=work,
        cost=window_cost(state, chi, size)
        if size
        else in_contractions(state, chi, *_COSTS[scheme]),
        labels=labels | {"window": size},
    )


def window_cost(state: State, chi: int, sites: int) -> Cost:
    return in_contractions(state, chi, 5 * sites, 1 + sites / 5)


def quantity(rows: DataFrame) -> str:
    """Such as sʸ(π, π)."""
    first = rows.iloc[0]
    momentum = (f"{k:g}π" for k in (first["kx"], first["ky"]))
    short = ({"0π": "0", "1π": "π"}.get(k, k) for k in momentum)
    return f"{component(first['operator'])}({', '.join(short)})"


def component(operator: str) -> str:
    return {"Sx": "sˣ", "Sy": "sʸ", "Sz": "sᶻ"}[operator]
