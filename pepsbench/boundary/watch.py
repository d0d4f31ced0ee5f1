"""When a boundary goes into sectors, and the check of its cut that the shortcuts call for.

    dense ─ nearly symmetric ─→ in sectors ─→ a dropped state outweighs a kept one: exchange them
      ↑                             │
      └── their mixture is better ──┴─ converged, and the two weigh nearly the same

A symmetry makes either choice of states stationary, but it may be a saddle. The plain dense
iteration leaves that in the end. In sectors it never would, and an extrapolated run ends first.
"""

from dataclasses import dataclass
from itertools import islice, takewhile
from math import inf, pi

from pepsbench.boundary.descent import MEMORY, challenge
from pepsbench.boundary.exchange import Exchanges, is_visible
from pepsbench.boundary.sectors import in_sectors
from pepsbench.boundary.state import Boundary
from pepsbench.driver.algorithm import Problem
from pepsbench.kernels.blocks import is_fused
from pepsbench.kernels.parity import PARITY, has_parity
from pepsbench.kernels.symmetry import NO_SYMMETRY, Symmetry
from pepsbench.network.symmetry import is_c4v

PARITY_FROM, CHARGES_FROM = 500, 1500
"""Below this χD² the blocks cost more in bookkeeping than they save."""

_RETRY = 0.5
"""Sectors are looked for again once the error has fallen by this factor."""
_SETTLED = 0.03
"""At an error of this share of the smallest Schmidt value, the weights at the cut are known."""
_MAX_EXCHANGES = 3
"""States that go on changing places are left to the test of their mixture."""
_TURN = pi / 8
"""Of a mixture: far enough to gain on a saddle, and short of the next optimum."""
_NUDGE = 300
"""In tolerances. A mode that grows by a percent a step then shows in the error."""
_MIXTURE_STEPS = 3
"""The mixture overtakes a saddle once its stiff modes have relaxed, mostly in one step."""
_TIGHTEST = 1e-12
"""A run without a tolerance has its last check here."""


def usable_symmetries(problem: Problem, *, parity: bool) -> list[Symmetry]:
    """The fastest first. A boundary that mixes the charges q and −q can still have parity."""
    network, found = problem.network, []
    sites = [network.site(*at) for at in network.positions()]
    size = min(0 if is_fused(site) else problem.chi * max(site.dims) for site in sites)
    if problem.charges and size >= CHARGES_FROM and is_c4v(network):
        found.append(problem.charges)
    if parity and size and size >= PARITY_FROM and has_parity(network):
        found.append(PARITY)
    return found


@dataclass
class Watch:
    """Follows one side."""

    problem: Problem
    symmetries: list[Symmetry]
    is_variational: bool
    _look_below: float = inf
    _exchanges: int = 0
    _needs_check: bool = False
    _checked_at: float = inf
    _is_over: bool = False

    def revised(self, boundary: Boundary, *, is_extrapolated: bool) -> Boundary:
        """What to go on from; mostly `boundary` itself."""
        if self._is_over:
            return boundary
        self._needs_check |= is_extrapolated or boundary.symmetry != NO_SYMMETRY
        if self._needs_check and self._is_due(boundary) and (better := self._checked(boundary)):
            return better
        return self._in_faster_sectors(boundary) or boundary

    def _in_faster_sectors(self, boundary: Boundary) -> Boundary | None:
        error, may_grow = boundary.error, max(boundary.bond_dims) < self.problem.chi
        if may_grow or not self._end <= error < self._look_below:
            return None
        self._look_below = _RETRY * error
        faster = takewhile(lambda symmetry: symmetry != boundary.symmetry, self.symmetries)
        found = (in_sectors(boundary, boundary.states, symmetry, error) for symmetry in faster)
        return next(filter(None, found), None)

    @property
    def _end(self) -> float:
        return max(self.problem.tol, _TIGHTEST)

    def _is_due(self, boundary: Boundary) -> bool:
        """Once early, which saves converging to a saddle, and once at the end."""
        if not (self._checked_at == inf or boundary.error < self._end <= self._checked_at):
            return False
        lightest = boundary.lightest_kept(self.problem.chi)
        is_settled = boundary.error < max(self._end, _SETTLED * lightest)
        return is_settled and is_visible(lightest, self.problem.tol)

    def _checked(self, boundary: Boundary) -> Boundary | None:
        self._checked_at, exchanges = boundary.error, Exchanges(boundary)
        if exchanges.closest > 1 and self._exchanges < _MAX_EXCHANGES:
            self._exchanges, self._checked_at, self._look_below = self._exchanges + 1, inf, inf
            return exchanges.corrected()
        if boundary.error >= self._end:
            return None
        if not self.is_variational:  # only the dense iteration can tell, and a nudge is enough
            nudge = _NUDGE * self._end / boundary.lightest_kept(self.problem.chi)
            mixed = exchanges.mixed(min(nudge, _TURN))
        elif mixed := exchanges.mixed(_TURN):
            steps = islice(challenge(mixed, boundary, self.problem, MEMORY), _MIXTURE_STEPS)
            mixed = next(filter(None, steps), None)
        self._is_over = mixed is not None
        return mixed
