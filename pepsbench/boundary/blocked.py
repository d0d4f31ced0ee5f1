"""Single-site VUMPS on the whole cell joined into one tensor (paper, App. B).

─ O₁₁ ─ O₁₂ ─          ║
  │      │       →   ═ O ═       A Hermitian cell then has a variational principle
─ O₂₁ ─ O₂₂ ─          ║         (eq:eigEqTangent), at a cost exponential in its size.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import ClassVar

from pepsbench.boundary.blocking import blocked_cell, check_blockable, merged, split, up_layers
from pepsbench.boundary.mirror import find_mirror
from pepsbench.boundary.start import pushed_through, warm_states
from pepsbench.boundary.vumps import VUMPS
from pepsbench.driver.algorithm import Problem, Step
from pepsbench.environment.assemble import assemble, assembly_tol
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.convert import as_boundary
from pepsbench.environment.mps import UniformMPS
from pepsbench.network.cell import Network
from pepsbench.network.lattice import Row, rows_from_above, rows_from_below


@dataclass(frozen=True)
class BlockedVUMPS(VUMPS):
    """Its error is the single-row one.

    The environment holds the blocked MPS split into sites, and for the other rows its best fits.
    """

    name: ClassVar[str] = "vumps-blocked"

    def check(self, network: Network) -> None:
        check_blockable(network, whole_cell=True)

    def steps(self, problem: Problem) -> Iterator[Step]:
        network = problem.network
        if network.is_single_site:
            yield from super().steps(problem)
            return
        block, start = blocked_cell(network), None
        if problem.start is not None:
            above, below, _ = warm_states(problem.start, problem)
            layers = up_layers(rows_from_above(network)[0])
            sides = [merged(above[0], layers)], [merged(below[-1], layers)]
            start = assemble(block, *sides, 1e-6).environment
        for step in super().steps(replace(problem, network=block, start=start)):
            value = step.log_lambda
            yield replace(
                step,
                environment=cache(partial(_unblocked, network, problem.chi, step)),
                log_lambda=None if value is None else network.log_lambda(value),
            )


def _unblocked(network: Network, chi: int, step: Step) -> BoundaryEnvironment:
    blocked = as_boundary(step.environment())
    tol = assembly_tol(step.error)

    def states(rows: Sequence[Row], first: UniformMPS) -> list[UniformMPS]:
        found = [split(first, up_layers(rows[0]))]
        for row in rows[:-1]:
            found.append(pushed_through(found[-1], row, chi, tol))
        return found

    above = states(rows_from_above(network), blocked.above[0])
    if find_mirror(network) == network.rows - 1:
        below = [state.conj() for state in above]
    else:
        below = states(rows_from_below(network), blocked.below[0])
    environment = assemble(network, above, below[::-1], tol).solved(tol)
    return replace(environment, log_cell_value=blocked.log_lambda())
