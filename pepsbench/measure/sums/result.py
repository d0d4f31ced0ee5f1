"""What the sums report."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from pepsbench.arrays import Array
from pepsbench.errors import InputError


class SumStatus(StrEnum):
    """`converged` at this χ and window, or the reason why not; the gravest comes last."""

    CONVERGED = "converged"
    MAX_ITERATIONS = "max_iterations"
    """The linear response was not solved to the tolerance."""
    MAX_ROWS = "max_rows"
    CONTRACTION_NOT_CONVERGED = "contraction_not_converged"
    NOT_CONVERGED_IN_CHI = "not_converged_in_chi"
    """The correlation length grows with χ as in a critical state, or the scheme lacks states."""
    DIVERGING = "diverging"
    """The terms of a geometric series do not shrink."""

    @classmethod
    def worst(cls, *statuses: "SumStatus") -> "SumStatus":
        return max(statuses, key=list(cls).index, default=cls.CONVERGED)


@dataclass(frozen=True, eq=False)
class Report:
    """What all results share. Check `converged` before trusting a number."""

    status: SumStatus
    chi: int
    window: int | None
    """The size N; `None` for a scheme without a window."""
    window_chi: int | None
    """Its bond dimension."""
    rows: int
    """Rows summed one by one; 0 for a scheme that solves for all at once."""
    seconds: float
    """Wall time of the sum, without the check for criticality and the tighter run of `error`."""
    cpu_seconds: float
    kernel_applications: int
    warnings: tuple[str, ...]

    @property
    def converged(self) -> bool:
        return self.status is SumStatus.CONVERGED


@dataclass(frozen=True, eq=False)
class StructureFactor(Report):
    """S(k) = Σᵣ exp(ik·r) ⟨Aᵣ B₀⟩, in its connected and disconnected parts."""

    method: str
    momenta: Array
    values: Array
    """The connected sum at each momentum; real if B = A†."""
    disconnected: Array
    """The Bragg peak's weight, per site of the lattice; 0 where there is no peak."""
    measure_errors: Callable[[], Array] = field(repr=False)

    @cached_property
    def errors(self) -> Array:
        """At each momentum, the distance to the same sum fully converged at this χ and window.

        It can take a tighter run, which is made when it is first read.
        """
        return self.measure_errors().reshape(self.values.shape)

    @property
    def error(self) -> float:
        """The largest of `errors`. It excludes what χ and the window leave out."""
        return float(self.errors.max())

    @property
    def value(self) -> complex:
        """The connected sum, where one momentum was asked for."""
        if self.values.size != 1:
            raise InputError(f"there are {self.values.size} momenta: use `values`")
        return self.values.item()


@dataclass(frozen=True, eq=False)
class CorrelationMap(Report):
    """⟨Aᵣ B₀⟩ as `[radius + y, radius + x]`, in its connected and disconnected parts."""

    values: Array
    disconnected: Array


@dataclass(frozen=True, eq=False)
class Correlator(Report):
    """The expectation value of a product of one-site operators."""

    value: complex
    disconnected: complex
    """The product of the operators' own expectation values; it is part of `value`."""
