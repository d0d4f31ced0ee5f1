"""The power method, with an optimal fidelity in every row (paper, Sec. IV.C and App. B).

    |Ψ_1⟩ ─T_1→ |Ψ_2⟩ ─T_2→ … ─T_n→ |Ψ_1⟩        (eq:3eq; each arrow is a `fidelity` fit)

Each fit has a cost function of its own, so it is stable on any cell. It needs some ξ iterations
for each digit. An iteration costs a few solves of G_L and G_R, at O(χ³D⁴ + χ²D⁶) an application.
Source: Nietner et al., arXiv:2003.01142.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from pepsbench.boundary.acceleration import Point, accelerated
from pepsbench.boundary.base import BoundaryAlgorithm, Iterate
from pepsbench.boundary.fidelity import Fit, rows_applied
from pepsbench.boundary.state import Boundary
from pepsbench.checks import check_range
from pepsbench.driver.algorithm import Problem

_SETTLED = 1e-12
"""Well below this an iteration only stirs the rounding, so forced iterations skip it."""

_MISMATCH_SHARE = 0.1
"""Of the gradient. Each fit inherits the mismatch between its upper state's A_L and A_R, which
can grow from row to row until the two describe different states at a zero gradient."""


@dataclass(frozen=True)
class Power(BoundaryAlgorithm):
    """One iteration applies every row of the cell once."""

    name: ClassVar[str] = "power"
    max_iterations: ClassVar[int] = 5000

    fit_reduction: float = 0.01
    """Each row is fitted until the gradient of its fidelity has fallen by this factor."""
    max_fit_steps: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("fit_reduction", self.fit_reduction, 0, 0.5)
        check_range("max_fit_steps", self.max_fit_steps, 1, 10_000, int)

    def iterate(self, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
        floor = min(problem.tol or _SETTLED, _SETTLED) / 2
        fit = Fit(self.fit_reduction, self.max_fit_steps)

        def update(point: Point) -> tuple[Point, bool]:
            following = power_step(point.solved(), fit)
            resized = following if following is point.near else following.resized(problem.chi)
            return Point.at(resized), resized is following

        if self.accelerate and boundary.error >= floor:
            for iterate in accelerated(update, boundary, problem):
                yield iterate
                if (boundary := iterate.boundary).error < floor:
                    break
        while True:
            if boundary.error >= floor:
                boundary = update(Point.at(boundary))[0].near
            yield Iterate(boundary)


def power_step(boundary: Boundary, fit: Fit) -> Boundary:
    following = rows_applied(boundary, fit)
    if following.channels == boundary.channels:
        return boundary
    mismatch = max(channel.gauge_mismatch for channel in following.channels)
    if mismatch > _MISMATCH_SHARE * max(channel.gradient_norm for channel in following.channels):
        following = following.regauged()
    return following
