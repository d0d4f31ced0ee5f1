"""What the experiments on structure factors share."""

from pandas import DataFrame

from pepsbench.bench.case import Call, Case
from pepsbench.bench.settings import Section, Tolerance
from pepsbench.bench.state import State
from pepsbench.studies.paper.common.contractions import environment_case
from pepsbench.studies.paper.common.keys import Operator

LABELS = ("scheme", "operator", "kx", "ky")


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
        labels=labels | {"window": size},
    )


def quantity(rows: DataFrame) -> str:
    """Such as sʸ(π, π)."""
    first = rows.iloc[0]
    momentum = (f"{k:g}π" for k in (first["kx"], first["ky"]))
    short = ({"0π": "0", "1π": "π"}.get(k, k) for k in momentum)
    return f"{component(first['operator'])}({', '.join(short)})"


def component(operator: str) -> str:
    return {"Sx": "sˣ", "Sy": "sʸ", "Sz": "sᶻ"}[operator]
