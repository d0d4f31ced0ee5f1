"""What an algorithm is: a frozen dataclass of options that yields one step at a time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

from pepsbench.driver.clock import Clock
from pepsbench.environment.base import Environment
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.network.cell import Network


@dataclass(frozen=True)
class Problem:
    """What an algorithm is asked to do."""

    network: Network
    chi: int
    tol: float = 1e-8
    """For choosing inner accuracies and stages. The driver alone decides when to stop."""
    seed: int = 0
    start: Environment | None = None
    """A warm start, perhaps of another χ or of a nearby network."""
    charges: Symmetry | None = None
    """A conserved charge that the method may use."""


@dataclass(frozen=True)
class Step:
    """The state after one iteration."""

    error: float
    """What the tolerance bounds."""
    environment: Callable[[], Environment]
    """Builds this step's environment on demand; it stays valid after later steps."""
    log_lambda: float | None = None
    """As `Environment.log_lambda`, where the step has it for free."""
    stage: str = ""
    """Names the phase, for an algorithm that has several."""
    provisional: bool = False
    """Not to be called converged whatever its error: a smaller χ, float32, an open check."""
    warnings: tuple[str, ...] = ()
    """Those of the last step reach the result."""
    shortcuts: tuple[str, ...] = ()
    """Savings in use that not every method has; tables list them."""
    method: str | None = None
    """The method at work, for an algorithm that delegates."""
    truncation: float | None = None
    """The Schmidt value at the cut, or zero if χ cuts nothing: the checks' margin."""
    unverified: bool = False
    """The iteration has settled, but a check of its fixed point failed."""
    spent: Clock | None = None
    """By the method itself so far, in a run whose time also holds the race and the checks."""


class Algorithm(ABC):
    """A contraction method. Subclasses are frozen dataclasses whose fields are JSON values."""

    name: ClassVar[str]
    max_iterations: ClassVar[int] = 1000
    """The limit when the caller sets none."""
    needs_symmetric_start: ClassVar[bool] = False
    """It can only start from a `SymmetricEnvironment`."""
    has_boundary: ClassVar[bool] = True
    """Else it takes no start, its χ is another kind of bond, and it measures one site only."""

    def check(self, network: Network) -> None:  # noqa: B027  (most networks suit most methods)
        """Raise `NotApplicable`, with the reason, if the method cannot treat `network`."""

    def chi_refusal(self, network: Network, chi: int) -> str | None:
        """Why `chi` is too large for the method on `network`; `None` if it is not."""
        return None

    @abstractmethod
    def steps(self, problem: Problem) -> Iterator[Step]:
        """Iterate for as long as asked. Returning means that no more progress is possible."""
