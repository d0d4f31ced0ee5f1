"""All that an optimisation has done so far, which is also all that it needs to go on."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from pepsbench.arrays import Array
from pepsbench.optimize.ansatz import Iterate
from pepsbench.optimize.lbfgs import Memory


class StepRecord(NamedTuple):
    """One line of the history. Step 0 is a stage's first tensor."""

    stage: int
    bond_dim: int
    chi: int
    step: int
    energy: float
    gradient_norm: float
    seconds: float
    """Wall time since the start, added up over resumed runs."""


class Candidate(NamedTuple):
    """The end of a stage."""

    tensor: Array
    energy: float
    """What ranks it: at twice its χ after a search, where a faked energy would mislead."""


@dataclass
class Progress:
    identity: str
    """A digest of the problem and the plan."""
    stage: int = 0
    point: Iterate | None = None
    """`None` until the stage's first tensor has been evaluated."""
    memory: Memory = field(default_factory=Memory)
    best: dict[int, Candidate] = field(default_factory=dict)
    """By bond dimension."""
    history: list[StepRecord] = field(default_factory=list)


class Checkpoint(Protocol):
    """Where progress is kept; `io.optimizer_checkpoint.CheckpointFile` is one."""

    def load(self, identity: str) -> Progress | None:
        """What was saved for this problem, if anything."""
        ...

    def save(self, progress: Progress) -> None: ...
