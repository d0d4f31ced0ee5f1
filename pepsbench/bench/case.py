"""One unit of a benchmark, as a small value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pepsbench.bench.call import Call
from pepsbench.bench.state import State
from pepsbench.bench.treatment import FULL, Treatment
from pepsbench.methods.cost import Cost

__all__ = ["Call", "Case"]


@dataclass(frozen=True)
class Case:
    """A contraction, or other `work`, and what to measure. The fields up to `work` name it."""

    state: State | None
    chi: int
    method: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    tol: float = 1e-8
    seed: int = 0
    max_iterations: int | None = None
    max_seconds: float | None = None
    treatment: Treatment = FULL
    start: Case | None = None
    """Runs first, once for all who need it; its final environment is the warm start."""
    measure: Sequence[Call] = ()
    """Each `f(result) -> columns`. Cases that differ only in these share the contraction."""
    observe: Sequence[Call] = ()
    """Each `f(step) -> columns`, called off the clock after every iteration."""
    work: Call | None = None
    """`f(job) -> Output`, in place of the contraction."""
    cost: tuple[float, float] | None = field(default=None, compare=False)
    """Seconds and bytes for the scheduler, where `methods.cost` would be far off."""
    labels: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """Extra columns in the tables."""
    timed: bool = field(default=False, compare=False)
    """Its times matter, so after an interruption it runs again whole, not from a checkpoint."""
    measure_costs: Mapping[Call, Cost] = field(default_factory=dict, compare=False)
    """For those of `measure` that take far more than a local observable."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "measure", tuple(self.measure))
        object.__setattr__(self, "observe", tuple(self.observe))

    def __str__(self) -> str:
        what = self.method if self.work is None else self.work.target.partition(":")[2]
        where = "" if self.state is None else f" on {self.state.label}"
        return f"{what}{where} at χ={self.chi}, seed {self.seed}"
