"""Several starts, raced at a small χ: the phase with the largest λ is the network's.

traced boundary ─────────┐
belief propagation ──────┼─ CTMRG at χ=6 ─→ winner: the method's start
  and on larger cells ───┘               └→ rivals: what the result must not lose to
"""

from dataclasses import dataclass, field, replace
from functools import reduce
from math import inf

from pepsbench.driver.algorithm import Problem
from pepsbench.driver.loop import BREAKDOWNS
from pepsbench.environment.base import Environment
from pepsbench.environment.belief_propagation import SAME_VALUE, Phase, phases
from pepsbench.environment.messages import blurred, product_start, traced_messages
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.methods.diagnostics import is_mixture
from pepsbench.methods.survey import Survey, by_ctmrg
from pepsbench.network.cell import Network

RACE_CHI, RACE_STEPS = 6, 30

LARGEST_CELL = 36
"""In tensors. No order is looked for that would need a larger one."""

_PHASES_ON_CELL = 5
_RACE_TOL = 1e-4
_FAR_BEHIND = 0.03
"""In Bethe's ln λ. What lies further back is a pattern of domain walls, or an unstable point."""
_FAR_BEHIND_ALONE = 0.1
"""On the cell of a classical network, which has no traced start to find what Bethe underrates."""
_NEARLY_DEGENERATE = 1e-2
"""A small χ splits the two leading eigenvalues of a mixture, but by less than this."""
_RESOLVED = 1e-2
"""With a larger Schmidt value at the cut, order may be an artefact of the small χ."""

_LONGER_PERIOD = "the order may need a {}×{} cell, which the method auto would take"


@dataclass
class Race:
    entrants: list[Survey] = field(default_factory=list)
    """The first is the winner."""
    start: Environment | None = None
    """What leads to the winner, if the method's own start could end elsewhere."""
    twin: Survey | None = None
    """The winner's image under a symmetry that it breaks."""
    warnings: tuple[str, ...] = ()


def race(problem: Problem, may_enlarge: bool) -> Race:
    """With `may_enlarge`, a phase on a larger cell can win."""
    network, seed, chi = problem.network, problem.seed, min(problem.chi, RACE_CHI)
    periods = [p for p in (2, 3) if p * p * network.rows * network.columns <= LARGEST_CELL]
    found = phases(network, seed, periods, complex_too=not network.is_peps)
    if len(found) == 1 and found[0].network is network:
        return Race()

    def start_in(phase: Phase | None) -> Environment:
        if phase is None:
            return product_start(network, traced_messages(network))
        return product_start(phase.network, blurred(phase.network, phase.messages, seed=seed))

    def run(phase: Phase | None) -> Survey | None:
        return by_ctmrg(start_in(phase), chi, seed, RACE_STEPS, _RACE_TOL)

    starts: list[Phase | None] = [*[None] * network.is_peps, *_worth_racing(network, found)]
    finishers = {survey: phase for phase in starts if (survey := run(phase))}
    best = _winner(list(finishers))
    warnings: tuple[str, ...] = ()
    if best and not may_enlarge and (cell := best.environment.network) is not network:
        best = _winner([survey for survey in finishers if survey.environment.network is network])
        warnings = (_LONGER_PERIOD.format(cell.rows, cell.columns),)
    if best is None:
        return Race(list(finishers), warnings=warnings)
    winner, phase = best, finishers[best]
    rivals = [survey for survey in finishers if survey is not winner]
    others = [rival for rival in rivals if rival.differs_from(winner) or winner.beats(rival)]
    twin = None
    if phase and winner.is_settled and winner.truncation < _RESOLVED:
        image = next((p for p in found if p is not phase and _are_images(p, phase)), None)
        # A mixture of the two serves as well as the image, and has been run already.
        tied = (s for s in others if finishers[s] is None and not winner.beats(s))
        twin = next((s for s in tied if is_mixed(s)), None) or (image and run(image))
    # Not the winner itself: its small χ may have split multiplets, or made an order of its own.
    start = start_in(phase) if others or not network.is_peps else None
    twin = twin if twin and twin.differs_from(winner) else None
    return Race([winner, *rivals], start, twin, warnings)


def _winner(surveys: list[Survey]) -> Survey | None:
    if not surveys:
        return None
    best = reduce(lambda leader, other: other if _displaces(other, leader) else leader, surveys)
    # Of several ways into one phase, the symmetric one leads to the faster method.
    symmetric = (s for s in surveys if isinstance(s.environment, SymmetricEnvironment))
    alike = (s for s in symmetric if s.is_settled and not (best.beats(s) or best.differs_from(s)))
    return best if isinstance(best.environment, SymmetricEnvironment) else next(alike, best)


def is_mixed(survey: Survey, gap: float = _NEARLY_DEGENERATE) -> bool:
    try:
        return is_mixture(survey.environment, gap)
    except BREAKDOWNS:
        return False


def fits(environment: Environment, network: Network) -> bool:
    """Whether it needs no larger cell."""
    cell = environment.network
    return network.rows % cell.rows == network.columns % cell.columns == 0


def _worth_racing(network: Network, found: list[Phase]) -> list[Phase]:
    """The best on the cell, and the best on a larger one; none twice as its own image."""
    unlike = [p for k, p in enumerate(found) if not any(_are_images(p, q) for q in found[:k])]
    on_cell = [phase for phase in unlike if phase.network is network][:_PHASES_ON_CELL]
    larger = [phase for phase in unlike if phase.network is not network][:1]
    best = on_cell[0].value if on_cell else -inf
    reach = _FAR_BEHIND if network.is_peps else _FAR_BEHIND_ALONE
    return [p for p in on_cell if p.value > best - reach] + [
        p for p in larger if p.value > best - _FAR_BEHIND
    ]


def _are_images(first: Phase, second: Phase) -> bool:
    # A PEPS's messages are often still moving when the sweeps end, and so is their value.
    return abs(first.value - second.value) <= SAME_VALUE * (100 if first.network.is_peps else 1)


def _displaces(survey: Survey, leader: Survey) -> bool:
    """A start that costs more, by its cell or its lack of symmetry, must earn its place."""
    if survey.is_settled != leader.is_settled:
        is_elsewhere = survey.differs_from(replace(leader, remaining=0))
        return survey.is_settled and is_elsewhere and not leader.beats(survey)
    if survey.beats(leader):
        return survey.is_settled
    if leader.beats(survey) or not survey.differs_from(leader):
        return False
    if is_mixed(leader):
        return True
    new, old = survey.environment, leader.environment
    is_alike = type(new) is type(old) and new.network is old.network
    return is_alike and survey.log_lambda > leader.log_lambda
