"""The fastest method that is reliable for the input, and others after it if it stalls.

first choice ─┬─ stalls ─→ the other family
              └─ cycles ─→ directional CTMRG on a cell of period 2, then 3 ─→ boundary MPS
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from pepsbench.boundary.fallback import VUMPSWithFallback
from pepsbench.ctmrg.directional.algorithm import DirectionalCTMRG
from pepsbench.ctmrg.symmetric.subspace import SubspaceCTMRG
from pepsbench.driver.algorithm import Algorithm, Problem, Step
from pepsbench.driver.loop import BREAKDOWNS
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.methods.race import LARGEST_CELL, fits
from pepsbench.network.cell import Network
from pepsbench.network.hermiticity import is_hermitian
from pepsbench.network.symmetry import is_c4v

_WINDOW = 25
"""Iterations in which the lowest error must fall to `_PROGRESS` of what it was."""
_PROGRESS = 0.7
_CYCLING_ABOVE = 0.05
"""An error that stalls above this suggests an order that the cell cannot hold."""


@dataclass(frozen=True)
class Auto(Algorithm):
    """Begins with `first_choice`. The warnings record each change of method or cell."""

    name: ClassVar[str] = "auto"
    max_iterations: ClassVar[int] = 5000

    def suited_to(self, start: Environment, follow: bool) -> Algorithm:
        """For the phase of `start`; with `follow`, by the family that found it."""
        if isinstance(start, SymmetricEnvironment):
            return self
        if follow and isinstance(start, BoundaryEnvironment):
            return _BeginningWith(VUMPSWithFallback())
        if follow or is_c4v(start.network):
            return _BeginningWith(DirectionalCTMRG())
        return self

    def first(self, network: Network) -> Algorithm:
        return first_choice(network)

    def steps(self, problem: Problem) -> Iterator[Step]:
        given, path = problem.network, []
        method = self.first(given)
        if (start := problem.start) is not None and _is_on_a_repeat(start, given):
            down, across = start.network.rows // given.rows, start.network.columns // given.columns
            method, problem = (
                DirectionalCTMRG(),
                replace(problem, network=given.repeated(down, across)),
            )
            path.append(f"the order has a longer period than the cell; {_went_on(method, problem)}")
        larger = _larger_cells(given) if not path else []
        others = [m for m in (DirectionalCTMRG(), VUMPSWithFallback()) if m.name != method.name]
        following: Algorithm
        while True:
            errors: list[float] = []
            try:
                for step in method.steps(problem):
                    name, warnings = step.method or method.name, (*path, *step.warnings)
                    yield replace(step, method=name, warnings=warnings)
                    errors.append(step.error)
                    if _has_stalled(errors, method) and (others or (larger and _cycles(errors))):
                        break
            except BREAKDOWNS:
                if not others:
                    raise
            if larger and _cycles(errors):
                reason = "did not settle, which suggests order with a longer period than the cell"
                following, cell = DirectionalCTMRG(), larger.pop(0)
            elif others:
                reason = f"stalled at an error of {min(errors, default=1):.1e}"
                following, cell = others.pop(0), given if _cycles(errors) else problem.network
            else:
                return
            problem = replace(problem, network=cell, start=_kept(problem.start, cell, errors))
            path.append(f"{method.name} {reason}; {_went_on(following, problem)}")
            method = following


@dataclass(frozen=True)
class _BeginningWith(Auto):
    method: Algorithm

    def first(self, network: Network) -> Algorithm:
        return self.method


def first_choice(network: Network) -> Algorithm:
    """Symmetric CTMRG where it applies, VUMPS for Hermitian classical networks, else CTMRG."""
    if is_c4v(network):
        return SubspaceCTMRG()
    if not network.is_peps and is_hermitian(network):
        return VUMPSWithFallback()
    return DirectionalCTMRG()


def _went_on(method: Algorithm, problem: Problem) -> str:
    return f"went on with {method.name} on a {problem.network.rows}×{problem.network.columns} cell"


def _is_on_a_repeat(start: Environment, network: Network) -> bool:
    cell = start.network
    return (
        not fits(start, network) and cell.rows % network.rows == cell.columns % network.columns == 0
    )


def _kept(start: Environment | None, cell: Network, errors: Sequence[float]) -> Environment | None:
    """A start names a phase, which the next method keeps unless it has led to a cycle."""
    return start if start is not None and fits(start, cell) and not _cycles(errors) else None


def _has_stalled(errors: Sequence[float], method: Algorithm) -> bool:
    if len(errors) < 2 * _WINDOW or min(errors[-_WINDOW:]) < _PROGRESS * min(errors[:-_WINDOW]):
        return False
    # Symmetric CTMRG is slow near a critical point, but each of its steps costs little.
    return _cycles(errors) or not isinstance(method, SubspaceCTMRG)


def _cycles(errors: Sequence[float]) -> bool:
    return len(errors) >= _WINDOW and min(errors[-_WINDOW:]) > _CYCLING_ABOVE


def _larger_cells(network: Network) -> list[Network]:
    """With sides that 2, and then 3, divide."""
    cells = []
    for period in (2, 3):
        down, across = (period if side % period else 1 for side in (network.rows, network.columns))
        is_affordable = down * across * network.rows * network.columns <= LARGEST_CELL
        if down * across > 1 and (period == 2 or is_affordable):
            cells.append(network.repeated(down, across))
    return cells
