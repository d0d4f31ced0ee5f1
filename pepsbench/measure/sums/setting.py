"""What every scheme is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pepsbench.arrays import Array
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.convert import as_boundary
from pepsbench.measure.sums.overlap import Probe
from pepsbench.measure.sums.result import SumStatus
from pepsbench.measure.sums.row import FIXED_POINT_TOLERANCE, Row, rows_of
from pepsbench.measure.sums.series import Series
from pepsbench.network.site import Site
from pepsbench.network.symmetry import SYMMETRY_TOLERANCE

Progress = Callable[[str, float], None]
"""Called with the name of a stage and the share of it that is done, from 0 to 1."""


@dataclass(frozen=True, eq=False)
class Setting:
    environment: Environment
    chi: int
    tol: float = 1e-8
    window: int = 10
    max_rows: int = 400
    threads: int = 1
    progress: Progress | None = None

    @cached_property
    def boundary(self) -> BoundaryEnvironment:
        return as_boundary(self.environment)

    @property
    def measuring(self) -> Row:
        return self._rows[0]

    @property
    def evolving(self) -> Row:
        return self._rows[1]

    def row_status(self, *residuals: float) -> SumStatus:
        """Whether the fixed points of both rows, and any others, were found."""
        worst = max(self.measuring.residual, self.evolving.residual, *residuals)
        found = worst <= max(self.tol, 10 * FIXED_POINT_TOLERANCE)
        return SumStatus.CONVERGED if found else SumStatus.CONTRACTION_NOT_CONVERGED

    def probe(self, operator: Array) -> Probe:
        key = operator.tobytes()
        if key not in self._probes:
            self._probes[key] = Probe.of(self.measuring, operator, self.tol)
        return self._probes[key]

    @property
    def contraction_tol(self) -> float:
        """For further contractions that a sum needs; never looser than their default."""
        return min(self.tol, 1e-8)

    def report(self, stage: str, share: float) -> None:
        if self.progress is not None:
            self.progress(stage, min(max(share, 0.0), 1.0))

    def share_done(self, error: float) -> float:
        """For an error that falls geometrically from 1 to the tolerance."""
        return float(np.log(max(error, self.tol)) / np.log(self.tol))

    @cached_property
    def _rows(self) -> tuple[Row, Row]:
        return rows_of(self.boundary)

    @cached_property
    def _probes(self) -> dict[bytes, Probe]:
        return {}


@dataclass(frozen=True, eq=False)
class Sum:
    """Σᵣ exp(ik·r) ⟨Aᵣ B₀⟩, connected, in the frame of the tensor as it is stored."""

    values: Array
    status: SumStatus
    error: float
    rows: int = 0


Scheme = Callable[[Setting, Array, Array, Array], Sum]
"""Takes A, B and momenta `[k, 2]`. The operators have norm 1."""


def status_of(*series: Series) -> SumStatus:
    return SumStatus.CONVERGED if all(s.converged for s in series) else SumStatus.DIVERGING


def contraction_status(result: Result) -> SumStatus:
    return SumStatus.CONVERGED if result.converged else SumStatus.CONTRACTION_NOT_CONVERGED


def turned_momenta(momenta: Array, quarter_turns: int) -> tuple[Array, Array]:
    """kx and ky as `Site.turned` sees them."""
    kx, ky = momenta.T
    for _ in range(quarter_turns % 4):
        kx, ky = ky, -kx
    return kx, ky


def is_turn_invariant(site: Site) -> bool:
    """Whether the four sides are alike also with an operator between the layers."""
    return is_same(site.ket, site.turned().ket)


def is_same(first: Array, second: Array) -> bool:
    """Equal but for the rounding in a saved tensor."""
    if first.shape != second.shape:
        return False
    return bool(np.linalg.norm(first - second) <= SYMMETRY_TOLERANCE * np.linalg.norm(first))
