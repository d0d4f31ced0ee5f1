"""What a contraction reports."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from pepsbench.display import summary_line, summary_table
from pepsbench.environment.base import Environment


class Status(StrEnum):
    """`converged`, or the reason why not."""

    CONVERGED = "converged"
    UNVERIFIED = "unverified"
    """The iteration settled, but a check of its fixed point failed."""
    MAX_ITERATIONS = "max_iterations"
    MAX_SECONDS = "max_seconds"
    STALLED = "stalled"
    """The algorithm could make no more progress."""
    BREAKDOWN = "breakdown"
    """A step gave NaN, or LAPACK failed."""


@dataclass(frozen=True)
class TracePoint:
    """One iteration. Times and kernel applications are totals since the start."""

    iteration: int
    seconds: float
    cpu_seconds: float
    kernel_applications: int
    error: float
    log_lambda: float | None
    stage: str
    observed: Mapping[str, float]


@dataclass(frozen=True, repr=False)
class Result:
    """A finished contraction. Check `converged` before trusting a number."""

    method: str
    chi: int
    status: Status
    iterations: int
    error: float
    log_lambda: float
    seconds: float
    cpu_seconds: float
    kernel_applications: int
    threads: int
    warnings: tuple[str, ...]
    shortcuts: tuple[str, ...]
    trace: tuple[TracePoint, ...]
    last_environment: Environment | None
    """`None` only after a breakdown in the first step."""
    verify_seconds: float = 0.0
    """The checks' share of `seconds`."""
    symmetry: str | None = None
    """The conserved charge that was used, such as `U(1)`."""

    def __repr__(self) -> str:
        return summary_line("Result", self._facts() | {"warnings": len(self.warnings)})

    def _repr_html_(self) -> str:
        return summary_table(self._facts(), self.warnings)

    def _facts(self) -> dict[str, object]:
        return {
            "status": self.status.value,
            "method": self.method,
            "chi": self.chi,
            "log_lambda": f"{self.log_lambda:.12g}",
            "error": f"{self.error:.1e}",
            "iterations": self.iterations,
            "seconds": f"{self.seconds:.3g}",
        }

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def environment(self) -> Environment:
        """What measurements are taken from."""
        if self.last_environment is None:
            raise ArithmeticError(f"{self.method} left no environment: {'; '.join(self.warnings)}")
        return self.last_environment
