"""Multi-site VUMPS that hands over to the power method when it becomes unstable."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from pepsbench.boundary.base import Iterate
from pepsbench.boundary.power import Power
from pepsbench.boundary.state import Boundary
from pepsbench.boundary.vumps import VUMPS, vumps_step
from pepsbench.checks import check_range
from pepsbench.driver.algorithm import Problem

_ERRATIC = 3.0
"""An error that jumps by this factor in one iteration is no smooth passage over a saddle."""
_ROUNDING = 1e-12


@dataclass(frozen=True)
class VUMPSWithFallback(Power):
    """The power method takes over from the state with the smallest error so far."""

    name: ClassVar[str] = "vumps"

    accelerate: bool = field(default=False, kw_only=True)
    """Off, since this method also checks the results of the others."""
    patience: int = 6
    """Iterations without a new best error that count as unstable if the error also jumps.

    Five times as many count whatever the error does.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("patience", self.patience, 1, 10_000, int)

    def iterate(self, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
        best, reason = yield from self._while_stable(boundary, problem.chi)
        warning = (
            f"VUMPS became unstable ({reason}); fell back to the power method from its best "
            f"state, which had an error of {best.error:.1e}"
        )
        for iterate in super().iterate(best, problem):
            yield Iterate(iterate.boundary, "power", warnings=(warning,), method=Power.name)

    def _while_stable(
        self, boundary: Boundary, chi: int
    ) -> Generator[Iterate, None, tuple[Boundary, str]]:
        best, waited, jumped = boundary, 0, False
        while True:
            previous = boundary.error
            try:
                boundary = vumps_step(boundary, chi)
            except (np.linalg.LinAlgError, ArithmeticError) as error:
                return best, f"a step broke down: {error}"
            if boundary.error < max(best.error, _ROUNDING):
                best, waited, jumped = boundary, 0, False
            else:
                waited, jumped = waited + 1, jumped or not boundary.error < _ERRATIC * previous
            if waited >= (self.patience if jumped else 5 * self.patience):
                return best, f"no smaller error in {waited} iterations"
            yield Iterate(boundary, "vumps", method=VUMPS.name)
