"""A fixed point as the checks see it: ln λ, what each bond holds, and how far both may be off."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import inf

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.directional.algorithm import DirectionalCTMRG
from pepsbench.ctmrg.symmetric.subspace import SubspaceCTMRG
from pepsbench.driver.algorithm import Algorithm, Problem, Step
from pepsbench.driver.loop import BREAKDOWNS
from pepsbench.environment.base import Environment
from pepsbench.environment.densities import open_bond, row_bond_density
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.environment.trimming import sketch
from pepsbench.linalg.decompositions import distance_up_to_phase
from pepsbench.network.sides import Position

SURVEY_TOL = 1e-6

_LAMBDA_PER_WEIGHT, _DENSITY_PER_SCHMIDT = 50, 8
"""With s the Schmidt value at the cut, the J1-J2 states are off by up to 22·s² and 5.5·s."""
_SETTLED_SHARE = 0.25
"""An error of this share of s is far below what the small χ leaves anyway."""
_ROUNDING = 1e-9
_RATE_WINDOW = 4
_FEWEST_STEPS = 3
_FULL_SVD_UP_TO = 100
"""On a cut this small the plain step of directional CTMRG is the faster one."""


@dataclass(frozen=True, eq=False)
class Survey:
    environment: Environment
    chi: int
    truncation: float
    """The Schmidt value at the cut; zero if χ cuts nothing."""
    remaining: float
    """The distance to the fixed point at this χ, from the last errors."""
    is_settled: bool = True

    @cached_property
    def log_lambda(self) -> float:
        return self._sketch.log_lambda()

    @property
    def lambda_margin(self) -> float:
        return _LAMBDA_PER_WEIGHT * self._cut**2 + self.remaining / 2 + _ROUNDING

    @property
    def density_margin(self) -> float:
        return _DENSITY_PER_SCHMIDT * self._cut + 3 * self.remaining + _ROUNDING

    def beats(self, other: Survey) -> bool:
        """Whether its λ is larger by more than χ and the tolerance explain."""
        return self.log_lambda - other.log_lambda > self.lambda_margin + other.lambda_margin

    def differs_from(self, other: Survey) -> bool:
        return self.distance(other) > self.density_margin + other.density_margin

    def distance(self, other: Survey) -> float:
        """The largest between the densities of any bond."""
        cells = self.environment.network, other.environment.network
        return max(
            distance_up_to_phase(first, second)
            for at in np.ndindex(max(c.rows for c in cells), max(c.columns for c in cells))
            for first, second in zip(self._bonds_at(*at), other._bonds_at(*at), strict=True)
        )

    @cached_property
    def _sketch(self) -> Environment:
        return sketch(self.environment)

    @property
    def _cut(self) -> float:
        """The Schmidt value at the cut, which a sketch moves up."""
        if self._sketch is self.environment or not isinstance(self._sketch, SymmetricEnvironment):
            return self.truncation
        schmidt = self._sketch.corner**2
        return float(schmidt[-1] / np.linalg.norm(schmidt))

    def _bonds_at(self, row: int, column: int) -> list[Array]:
        network = self.environment.network
        return self._bonds[row % network.rows, column % network.columns]

    @cached_property
    def _bonds(self) -> dict[Position, list[Array]]:
        """Of a PEPS only the physical densities count; its open bonds need not be unique."""
        env = self._sketch
        if env.network.is_peps:
            return {at: [row_bond_density(env, *at)] for at in env.network.positions()}
        return {at: [open_bond(env, (s, *at)) for s in (2, 3)] for at in env.network.positions()}


def surveyed(algorithm: Algorithm, problem: Problem, max_steps: int) -> Survey | None:
    """A short run, to the accuracy that its χ is worth; `None` if it broke down."""
    errors: list[float] = []
    try:
        for step in islice(algorithm.steps(problem), max_steps):
            errors.append(step.error)
            if is_settled := len(errors) >= _FEWEST_STEPS and _has_settled(step, problem.tol):
                break
        truncation = step.truncation or 0.0
        survey = Survey(step.environment(), problem.chi, truncation, _remaining(errors), is_settled)
        return survey if np.isfinite([survey.log_lambda, survey.distance(survey)]).all() else None
    except BREAKDOWNS:
        return None


def by_ctmrg(
    start: Environment, chi: int, seed: int, max_steps: int, tol: float = SURVEY_TOL
) -> Survey | None:
    """With the variant that the start allows."""
    network = start.network
    widest = max(max(network.site(*at).dims) for at in network.positions())
    svd = "full" if chi * widest <= _FULL_SVD_UP_TO else "subspace"
    algorithm: Algorithm = DirectionalCTMRG(
        svd, ramp=False, single_precision=False, accelerate=False
    )
    if isinstance(start, SymmetricEnvironment):
        algorithm = SubspaceCTMRG(single_precision=False, accelerate=False)
    return surveyed(algorithm, Problem(network, chi, tol, seed, start), max_steps)


def _has_settled(step: Step, tol: float) -> bool:
    if step.error < _SETTLED_SHARE * (step.truncation or 0):
        return True
    return step.error < tol and not step.provisional


def _remaining(errors: list[float]) -> float:
    """The sum of the steps to come, if they shrink as the last ones did."""
    recent = errors[-_RATE_WINDOW:]
    rate = (recent[-1] / recent[0]) ** (1 / (len(recent) - 1)) if recent[0] and recent[1:] else 0
    return recent[-1] * min(1 / (1 - rate) if rate < 1 else inf, len(errors))
