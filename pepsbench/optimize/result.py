"""What an optimisation reports."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from pepsbench.arrays import Array
from pepsbench.network.cell import Network
from pepsbench.optimize.progress import StepRecord


class OptimizationStatus(StrEnum):
    """`converged`, or the reason why not."""

    CONVERGED = "converged"
    MAX_ITERATIONS = "max_iterations"
    MAX_SECONDS = "max_seconds"
    STALLED = "stalled"
    """The energy no longer falls, although the gradient is not small."""
    BREAKDOWN = "breakdown"
    """The last tensor's contraction failed, at χ or at twice χ."""
    CHI_TOO_SMALL = "chi_too_small"
    """The energy rises at twice χ: the optimiser has made use of the contraction's error."""


@dataclass(frozen=True, eq=False)
class Optimization:
    """A finished optimisation. Check `converged` before calling the state a minimum."""

    network: Network
    status: OptimizationStatus
    energy: float
    """Per site, from a fresh contraction at `check_chi`. This is the figure to quote."""
    energy_at_chi: float
    """What the optimiser itself saw."""
    chi: int
    gradient_norm: float
    warnings: tuple[str, ...]
    history: tuple[StepRecord, ...] = field(repr=False)

    @property
    def converged(self) -> bool:
        return self.status is OptimizationStatus.CONVERGED

    @property
    def check_chi(self) -> int:
        return 2 * self.chi

    @property
    def tensor(self) -> Array:
        """`[s,u,l,d,r]`: of norm 1. Of a cell, the first; `network` has them all."""
        return self.network.tensor(0, 0)

    @property
    def iterations(self) -> int:
        """Steps over all stages."""
        return sum(record.step > 0 for record in self.history)

    def summary(self) -> dict[str, Any]:
        """The figures, as the command prints them and the state file keeps them."""
        return {
            "bond_dim": self.tensor.shape[1],
            "rows": self.network.rows,
            "columns": self.network.columns,
            "chi": self.chi,
            "status": str(self.status),
            "iterations": self.iterations,
            "seconds": self.seconds,
            "gradient_norm": self.gradient_norm,
            "energy": self.energy,
            "check_chi": self.check_chi,
            "energy_at_chi": self.energy_at_chi,
            "warnings": list(self.warnings),
        }

    @property
    def seconds(self) -> float:
        """Wall time of the steps, without the last check."""
        return self.history[-1].seconds if self.history else math.nan
