"""The runs of a comparison: every method that applies, at every χ that it can afford."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pepsbench.bench.case import Call, Case
from pepsbench.bench.state import State
from pepsbench.bench.treatment import FULL, Treatment
from pepsbench.errors import InputError
from pepsbench.measure.named import Request
from pepsbench.methods.cost import estimate
from pepsbench.methods.registry import make_algorithm
from pepsbench.models.hamiltonians import Model
from pepsbench.network.cell import Network
from pepsbench.network.limits import check_chi, check_memory
from pepsbench.studies.compare.findings import OBSERVABLES
from pepsbench.studies.compare.inspection import applicable_methods

_SUMMARIZE = "pepsbench.measure.summary:summarize"
_OTHER_CHI = "its χ is another kind of bond, so it runs only if you name it"

LEAST_SECONDS = 10
PATIENCE = 10
"""A run may take this many times as long as `auto` is expected to."""
HOPELESS = 100
"""A run is left out if it is expected to need this many times its limit."""


@dataclass(frozen=True)
class Selection:
    cases: list[Case]
    left_out: dict[str, str]
    """The reason, by method or by method and χ."""


def select_cases(
    state: State,
    chis: Sequence[int],
    methods: Sequence[str] | None,
    tol: float,
    seed: int,
    max_seconds: float | None,
    model: Model | None = None,
    treatment: Treatment = FULL,
) -> Selection:
    network = state.load()
    if not chis:
        raise InputError("give at least one χ")
    for chi in chis:
        check_chi(chi)
    names, left_out = _methods(network, methods, treatment.gauge)
    cheapest = min(estimate(network, name, max(chis)).bytes for name in names)
    check_memory(cheapest, f"the leanest method at χ={max(chis)}")
    wanted = [name for name in OBSERVABLES if name != "log_lambda"]
    if Request(model).obstacle(network, "energy"):
        wanted.remove("energy")
    measure = [Call(_SUMMARIZE, model=model and model.as_json(), measure=wanted)]
    cases = []
    for name in names:
        for chi in sorted(set(chis)):
            limit = time_limit(network, chi) if max_seconds is None else max_seconds
            # Whoever names a method or a limit wants to see how far the run gets.
            patience = HOPELESS * limit if methods is None and max_seconds is None else math.inf
            if reason := _too_costly(network, name, chi, patience):
                left_out[f"{name} at χ={chi}"] = reason
            else:
                cases.append(
                    Case(
                        state,
                        chi,
                        name,
                        tol=tol,
                        seed=seed,
                        max_seconds=limit,
                        treatment=treatment,
                        measure=measure,
                        labels={"max_seconds": limit},
                    )
                )
    return Selection(cases, left_out)


def time_limit(network: Network, chi: int) -> float:
    """The same for every method. It is part of a run's name, so it comes in coarse steps."""
    wanted = max(PATIENCE * estimate(network, "auto", chi).seconds, LEAST_SECONDS)
    return LEAST_SECONDS * 2.0 ** math.ceil(math.log2(wanted / LEAST_SECONDS))


def _methods(
    network: Network, wanted: Sequence[str] | None, gauge: str
) -> tuple[list[str], dict[str, str]]:
    names, refused = applicable_methods(network, gauge)
    if wanted is None:
        refused |= {name: _OTHER_CHI for name in names if not make_algorithm(name).has_boundary}
        # `auto` is one of the others.
        return [name for name in names if name != "auto" and name not in refused], refused
    if not wanted:
        raise InputError("give at least one method")
    for name in wanted:
        if name in refused:
            raise InputError(f"method {name!r} does not apply: {refused[name]}")
        if name not in names:
            raise InputError(f"unknown method {name!r}; choose from {', '.join(names)}")
    return list(dict.fromkeys(wanted)), {}


def _too_costly(network: Network, name: str, chi: int, most_seconds: float) -> str | None:
    if reason := make_algorithm(name).chi_refusal(network, chi):
        return reason
    cost = estimate(network, name, chi)
    try:
        check_memory(cost.bytes, "it")
    except InputError as error:
        return str(error)
    if cost.seconds > most_seconds:
        return f"it would take about {cost.seconds:,.0f} s, over {HOPELESS} times the time limit"
    return None
