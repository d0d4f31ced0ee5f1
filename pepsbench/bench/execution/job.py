"""What a case's work is given on a worker, and what it hands back."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pepsbench.arrays import Array
from pepsbench.bench.call import Call
from pepsbench.bench.execution.shard import Shard
from pepsbench.bench.treatment import FULL, Treatment
from pepsbench.driver.algorithm import Step
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.methods.contract import contract
from pepsbench.methods.registry import make_algorithm
from pepsbench.network.cell import Network


@dataclass
class Checkpoint:
    """Bytes that outlive the worker: the client keeps them until the case is finished."""

    saved: bytes | None = None
    send: Callable[[bytes], object] | None = None
    interval: float = math.inf
    _last: float = field(default_factory=time.monotonic)

    def load(self) -> bytes | None:
        """What an interrupted run of this case saved last."""
        return self.saved

    def due(self) -> bool:
        return time.monotonic() - self._last >= self.interval

    def save(self, content: bytes) -> None:
        if self.send is not None:
            self.send(content)
        self._last = time.monotonic()


@dataclass(frozen=True)
class Job:
    """A case with its tensors and its start at hand."""

    tensors: Network | None
    chi: int
    method: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)
    tol: float = 1e-8
    seed: int = 0
    max_iterations: int | None = None
    max_seconds: float | None = None
    treatment: Treatment = FULL
    observe: Sequence[Call] = ()
    start: Environment | None = None
    start_result: Result | None = None
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    start_shard: Shard | None = None
    """The values and records of the case that this one starts from."""

    @property
    def network(self) -> Network:
        if self.tensors is None:
            raise ValueError("this case has no state")
        return self.tensors

    def contract(self, **overrides: Any) -> Result:
        """The case's contraction, with any arguments of `pepsbench.contract` replaced."""
        arguments: dict[str, Any] = {
            "state": self.tensors,
            "chi": self.chi,
            "tol": self.tol,
            "max_iterations": self.max_iterations,
            "max_seconds": self.max_seconds,
            "seed": self.seed,
            **vars(self.treatment),
            "start": self.start,
            "observe": self.observed,
        }
        if "method" not in overrides:
            arguments["method"] = make_algorithm(self.method, self.options)
        return contract(**(arguments | overrides))

    def observed(self, step: Step) -> dict[str, float]:
        return {name: value for call in self.observe for name, value in (call(step) or {}).items()}


@dataclass(frozen=True)
class Output:
    """Everything but `result`, `arrays` and `environment` must be JSON values."""

    result: Result | None = None
    """Fills the case's row and the table of iterations."""
    values: Mapping[str, Any] = field(default_factory=dict)
    """Further columns of the row; they win over the result's."""
    records: Sequence[Mapping[str, Any]] = ()
    """Rows of a tidy table of the work's own."""
    arrays: Mapping[str, Array] = field(default_factory=dict)
    environment: Environment | None = None
    """For the cases that start from this one; by default the result's."""
