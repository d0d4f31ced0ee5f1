"""Two checks of a fixed point that do not depend on the iteration that found it.

The other family of methods must find the same ln λ and bond densities in the same phase, and no
phase from the race may have a larger λ. Both begin at a small χ, which is raised only while a
doubt remains. What the finite χ of either side explains is no failure.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pepsbench.boundary.fallback import VUMPSWithFallback
from pepsbench.driver.algorithm import Problem
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.messages import (
    Messages,
    blurred,
    messages_of,
    product_environment,
    product_start,
    traced_messages,
)
from pepsbench.environment.trimming import sketch
from pepsbench.linalg.leading import DEGENERATE
from pepsbench.methods.race import RACE_STEPS, fits, is_mixed
from pepsbench.methods.survey import SURVEY_TOL, Survey, by_ctmrg, surveyed
from pepsbench.network.cell import Network
from pepsbench.network.cylinders import has_degenerate_cylinders

FIRST_CHI, LARGEST_CHI = 8, 64
LARGEST_RIVAL_CHI = 24

_STEPS = 60
_EXTENSIONS, _EXTENSION_STEPS, _CYCLING = 5, 100, 0.5
"""A rival that is ahead but slow runs on, unless it is this far from settling anywhere."""
_TREND = 2
"""What is left of the finite-χ error is at most this times its change since half the χ."""


class Failure(NamedTuple):
    warning: str
    better: Environment
    """A start that may lead to the right fixed point."""


def other_family(
    result: Survey, seed: int, *, densities: bool = True, has_one_phase: bool = False
) -> Failure | None:
    """A first check that does not settle proves nothing, and passes."""
    environment, network = result.environment, result.environment.network
    is_boundary = isinstance(environment, BoundaryEnvironment)

    def run(start: Environment, chi: int) -> Survey | None:
        if is_boundary:
            return by_ctmrg(start, chi, seed, _STEPS)
        return surveyed(VUMPSWithFallback(), Problem(network, chi, SURVEY_TOL, seed, start), _STEPS)

    if has_one_phase and is_boundary and network.is_peps:
        phase = traced_messages(network)  # which no race has tried
    else:
        phase = _phase_of(environment, seed)
    largest = min(result.chi, LARGEST_CHI)
    start = (product_start if is_boundary else product_environment)(network, phase)
    check, earlier = run(start, min(FIRST_CHI, largest)), None
    while check is not None and (check.is_settled or earlier):
        flaw = _flaw(result, check, earlier, densities)
        if flaw is None:
            return None
        if earlier is not None and check.chi >= largest:
            family = "CTMRG" if is_boundary else "a boundary MPS"
            advice = "try the method auto, another seed or a larger χ"
            return Failure(f"{family} at χ={check.chi} finds {flaw}; {advice}", check.environment)
        # The check itself may have gone astray. It then gets the result to start from.
        start = check.environment if is_boundary or check.beats(result) else environment
        check, earlier = run(start, min(2 * check.chi, largest)), check
    return None


def stronger_phase(
    result: Survey, rivals: Sequence[Survey], cell: Network, seed: int
) -> Failure | None:
    for rival in rivals:
        if (found := _decided(rival, result, seed)) and found.beats(result):
            if other_family(found, seed, densities=False) is not None:
                continue
            advice, larger = "start from it, or give no start", found.environment.network
            if not fits(found.environment, cell):
                advice = f"it needs a {larger.rows}×{larger.columns} cell, which auto would take"
            return Failure(
                f"another phase has the larger ln λ = {found.log_lambda:.8g}, against "
                f"{result.log_lambda:.8g}; {advice}",
                found.environment,
            )
    return None


def one_copy(result: Survey, seed: int) -> Environment | None:
    """A better start, if a boundary MPS holds n copies of one state, and so is only worth χ/n.

    No gradient leads away from there, and the other family agrees within the margins of χ/n.
    """
    environment, network = result.environment, result.environment.network
    is_copied = isinstance(environment, BoundaryEnvironment) and is_mixed(result, DEGENERATE)
    if not is_copied or has_degenerate_cylinders(network):
        return None
    start = product_start(network, _phase_of(environment, seed))
    found = by_ctmrg(start, min(FIRST_CHI, result.chi), seed, _STEPS)
    return None if found is None or is_mixed(found) or result.beats(found) else found.environment


def _phase_of(environment: Environment, seed: int) -> Messages:
    return blurred(environment.network, messages_of(sketch(environment)), seed=seed)


def _decided(rival: Survey, result: Survey, seed: int) -> Survey | None:
    """The rival run on, and at a larger χ, for as long as the call is close."""
    largest, extensions = min(result.chi, LARGEST_RIVAL_CHI), _EXTENSIONS
    while not (rival.beats(result) or result.beats(rival)):
        at_rest = replace(rival, remaining=0)
        if (
            not rival.is_settled
            and extensions
            and rival.remaining < _CYCLING
            and at_rest.beats(result)
        ):
            chi, steps, extensions = rival.chi, _EXTENSION_STEPS, extensions - 1
        elif rival.is_settled and rival.chi < largest and _could_be_told_apart(rival, result):
            chi, steps = min(2 * rival.chi, largest), RACE_STEPS
        else:
            break
        if not (further := by_ctmrg(rival.environment, chi, seed, steps)):
            return None
        rival = further
    return rival


def _could_be_told_apart(rival: Survey, result: Survey) -> bool:
    return rival.lambda_margin > 10 * SURVEY_TOL and rival.differs_from(result)


def _flaw(result: Survey, check: Survey, earlier: Survey | None, densities: bool) -> str | None:
    if earlier is not None and not (check.beats(earlier) or earlier.beats(check)):
        check = replace(check, remaining=check.remaining + _TREND * check.distance(earlier) / 3)
    if check.beats(result) or result.beats(check):
        return f"ln λ = {check.log_lambda:.10g}, not {result.log_lambda:.10g}"
    if densities and check.differs_from(result):
        return f"a bond density that differs by {check.distance(result):.1e}"
    return None
