"""What every summation scheme is asked to do, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.convert import as_boundary
from pepsbench.environment.corners import CornerEnvironment
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.environment.trimming import trimmed_boundary
from pepsbench.measure.sums.channel import (
    Channel,
    Periodic,
    evolving_channels,
    measuring_channels,
)
from pepsbench.measure.sums.operators import Term
from pepsbench.measure.sums.overlap import Probe
from pepsbench.measure.sums.result import SumStatus
from pepsbench.measure.sums.series import Series
from pepsbench.measure.sums.window import FULL_PASSES
from pepsbench.network.sides import side_keys
from pepsbench.network.site import Site

Progress = Callable[[str, float], None]
"""Called with the name of a stage and the share of it that is done, from 0 to 1."""

UNSOLVED = 1e-10
"""A fixed point with a larger residual than this, and than the tolerance, was not found."""

_ZERO, _SUDDEN_END = 1e-10, 1e-4
"""A spectrum with nothing between these has ended, not decayed."""


@dataclass(frozen=True, eq=False)
class SumProblem:
    environment: Environment
    chi: int
    tol: float = 1e-8
    window: int = 10
    window_chi: int | None = None
    max_rows: int = 400
    progress: Progress | None = None
    passes: int = FULL_PASSES
    """One-way sweeps for each large row of the window."""
    refits: int = 0
    """So many of the window's first rows are fitted twice, to measure what the sweeps leave."""

    @cached_property
    def measuring(self) -> Periodic[Channel]:
        env = as_boundary(self.environment)
        if not env.below[0].is_conjugate_of(env.above[1 % env.network.rows]):
            env = trimmed_boundary(env)  # weightless states could outgrow a mixed channel's own
        return measuring_channels(env)

    @cached_property
    def evolving(self) -> Periodic[Channel]:
        return evolving_channels(self.measuring)

    @cached_property
    def has_exact_rank(self) -> bool:
        """Whether the environment needs far fewer than χ states, as that of finite clusters does.

        An operator can then bring in states that the norm lacks, however large χ is.
        """
        env = self.environment
        if isinstance(env, BoundaryEnvironment):
            matrices = [C for mps in (*env.above, *env.below) for C in mps.bonds]
        elif isinstance(env, CornerEnvironment):
            matrices = [env.corner(side, y, x) for side, y, x in side_keys(env.network)]
        else:
            matrices = [np.diag(env.corner)] if isinstance(env, SymmetricEnvironment) else []
        for matrix in matrices:
            values = np.linalg.svd(matrix, compute_uv=False)
            rank = np.sum(values > _ZERO * values[0])
            if 2 * rank < self.chi and values[rank - 1] > _SUDDEN_END * values[0]:
                return True
        return False

    def probes(self, marked: Grid[Site]) -> Periodic[Probe]:
        """One for each row of the cell."""
        if marked not in self._probes:
            rows = zip(self.measuring, marked, strict=True)
            self._probes[marked] = Periodic(Probe(*row, self.tol) for row in rows)
        return self._probes[marked]

    def with_one_site(self) -> "SumProblem":
        """For the smallest window, silently; what has been solved is kept."""
        other = replace(self, window=1, window_chi=None, progress=None)
        vars(other).update(measuring=self.measuring, evolving=self.evolving, _probes=self._probes)
        return other

    def status(self, *solved: Channel | Series | Probe) -> SumStatus:
        """Whether these fixed points were found, and these series converge."""
        if not all(item.converged for item in solved if not isinstance(item, Channel)):
            return SumStatus.DIVERGING
        residuals = [item.residual for item in solved if isinstance(item, Channel)]
        is_found = all(residual <= max(self.tol, UNSOLVED) for residual in residuals)
        return SumStatus.CONVERGED if is_found else SumStatus.CONTRACTION_NOT_CONVERGED

    def report(self, stage: str, share: float) -> None:
        if self.progress is not None:
            self.progress(stage, min(max(share, 0.0), 1.0))

    def share_done(self, error: float) -> float:
        """For an error that falls geometrically from 1 to the tolerance."""
        return float(np.log(min(max(error, self.tol), 1)) / np.log(self.tol))

    @cached_property
    def _probes(self) -> dict[Grid[Site], Periodic[Probe]]:
        return {}


@dataclass(frozen=True, eq=False)
class Sum:
    """Σᵣ exp(ik·r) ⟨Aᵣ B₀⟩ of one `Term`, connected, and averaged over the origins in the cell."""

    values: Array
    status: SumStatus
    error: Array | float = 0.0
    """At each momentum: what the scheme knows that it left out."""
    rows: int = 0


Scheme = Callable[[SumProblem, Term, Array], Sum]
"""Takes momenta `[k, 2]`."""
