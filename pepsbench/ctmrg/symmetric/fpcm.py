"""The fixed-point corner method: solve for T and C, in place of growing them row by row.

    C·T ∝ U·C            ┌─ U ──                    ┌─ U ──
                         T ─ site ─  ∝  T           Q(C)      ∝  C
                         └─ Ū ──                    └─ Ū ──

CTMRG needs some ξ steps for each digit, and these three eigenproblems about √ξ applications each.
So it wins near a critical point. A step of CTMRG follows each solve: it chooses the states, and
its change is the error. Source: Fishman et al., arXiv:1711.05881.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

from pepsbench.ctmrg.symmetric.iteration import SpareIteration, State
from pepsbench.ctmrg.symmetric.move import projected_edge
from pepsbench.ctmrg.symmetric.newton import newton_step, suits_newton
from pepsbench.ctmrg.symmetric.subspace import SubspaceCTMRG, SubspaceIteration
from pepsbench.driver.shortcuts import Effort, Outcome, Plateau
from pepsbench.environment.symmetric import CornerAndEdge
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.krylov import dominant_eigenpair
from pepsbench.network.site import Site

SOLVE_BELOW = 1e-2
"""Above this error the states are still changing, and CTMRG steps go alone."""

SLOW_WINDOW, SLOW_GAIN = 40, 3
"""CTMRG is slow if so many steps lower its error by less than this factor."""
CLASSICAL_WINDOW = 6
"""A classical site is so cheap beside a step's diagonalisation that solves pay much sooner."""

_SOLVE_SHARE = 1e-2
"""Of the error. A residual leaves a distance that is ξ times larger."""
_GAUGE_ROUNDS = 3
_SOLVES_BEFORE_NEWTON = 10
"""The first solves go far, where a derivative does not. Later ones gain some 5% each."""
_ROUGHER = 10
"""Solves may be so much rougher where Newton's steps will finish."""
_PATIENCE = 30
"""Solves without a new lowest error, after which they are given up."""


def fpcm_step(old: CornerAndEdge, site: Site, tol: float) -> CornerAndEdge:
    """In the gauge of `old`."""
    U = _isometry(old, tol)
    T = _dominant(lambda T: projected_edge(replace(old, T=T), site, U), old.T, tol)
    T = (T + T.H).normalized()
    C = _dominant(lambda C: U.H @ (replace(old, C=C, T=T).enlarged_corner(site) @ U), old.C, tol)
    return replace(old, C=(C + C.H).normalized(), T=T)


def _isometry(old: CornerAndEdge, tol: float) -> BlockTensor:
    """U of C·T ∝ U·C: polar decompositions, between fixed points of the mixed transfer matrix."""
    C, signs = old.C, sectors.polar(old.C)

    def span(C: BlockTensor) -> BlockTensor:
        return old.space.fuse(C @ old.T)

    for _ in range(_GAUGE_ROUNDS):
        U_dagger = (sectors.polar(span(C)) @ signs).H
        C = _dominant(lambda C, left=U_dagger: left @ span(C), C, tol)  # type: ignore[misc]
        C = signs @ (sectors.polar(C).H @ C)
    return sectors.polar(span(C)) @ signs


def _dominant(
    apply: Callable[[BlockTensor], BlockTensor], guess: BlockTensor, tol: float
) -> BlockTensor:
    pair = dominant_eigenpair(lambda vector: apply(guess.like(vector)).flat(), guess.flat(), tol)
    return guess.like(pair.vector)


class _Iteration(SubspaceIteration):
    """Solves while the set of states stands still, and the solves gain."""

    _is_solving = _has_given_up = False
    _plateau: Plateau | None = None

    def wants_solves(self, effort: Effort) -> bool:
        return True

    def solved(self, old: CornerAndEdge, site: Site, tol: float) -> CornerAndEdge:
        return fpcm_step(old, site, tol)

    def suits_single_precision(self, state: State, effort: Effort) -> bool:
        return not self._is_solving and super().suits_single_precision(state, effort)

    def step(self, state: State, effort: Effort) -> Outcome[State]:
        is_solving, network = self._is_solving, self.problem.network
        if is_solving:
            tensors, tol = state.tensors.astype(network.dtype), _SOLVE_SHARE * effort.last_error
            state = state._replace(tensors=self.solved(tensors, network.site(), tol))
        outcome = super().step(state, effort)
        error = outcome.report.error
        if is_solving:
            self._plateau = self._plateau or Plateau(_PATIENCE)
            self._has_given_up |= self._plateau.is_stuck(error)
        is_ready = outcome.aligned is not None and error < SOLVE_BELOW
        self._is_solving = self.wants_solves(effort) and is_ready and not self._has_given_up
        if not is_solving:
            return outcome
        return outcome._replace(report=replace(outcome.report, method=FixedPointCTMRG.name))


@dataclass(frozen=True)
class FixedPointCTMRG(SubspaceCTMRG):
    name: ClassVar[str] = "fpcm"
    max_iterations: ClassVar[int] = 1000
    iteration: ClassVar[type[SpareIteration]] = _Iteration


class _WhenSlow(_Iteration):
    _errors: tuple[float, ...] = ()
    _is_slow = _is_leaping = _leaps_have_failed = False
    _solves = 0

    def solved(self, old: CornerAndEdge, site: Site, tol: float) -> CornerAndEdge:
        if self._leaps_have_failed or not suits_newton(old):
            return fpcm_step(old, site, tol)
        self._solves, tol = self._solves + 1, _ROUGHER * tol
        self._is_leaping = self._solves > _SOLVES_BEFORE_NEWTON
        if not self._is_leaping:
            return fpcm_step(old, site, tol)
        if self._solves % 2 == 0:  # a plain step lets the fast modes that a leap excites decay
            return old
        new, is_cut_short = newton_step(old, site)
        return fpcm_step(new, site, tol) if is_cut_short else new

    def step(self, state: State, effort: Effort) -> Outcome[State]:
        self._is_leaping = False
        outcome = super().step(state, effort)
        if not self._is_leaping:
            return outcome
        if self._has_given_up:  # the solves alone get another try
            self._leaps_have_failed, self._has_given_up, self._plateau = True, False, None
        report = replace(outcome.report, shortcuts=(*outcome.report.shortcuts, "newton"))
        return Outcome(outcome.state, report)  # with nothing for Anderson to extrapolate

    def wants_solves(self, effort: Effort) -> bool:
        window = SLOW_WINDOW if self.problem.network.is_peps else CLASSICAL_WINDOW
        self._errors = errors = (*self._errors[1 - 2 * window :], effort.last_error)
        if len(errors) == 2 * window:
            self._is_slow |= SLOW_GAIN * min(errors[window:]) > min(errors[:window])
        return self._is_slow


@dataclass(frozen=True)
class CTMRGThenFixedPoints(SubspaceCTMRG):
    """`ctmrg-c4v`, which goes on as `fpcm` once it proves slow, and then with Newton's steps."""

    iteration: ClassVar[type[SpareIteration]] = _WhenSlow
