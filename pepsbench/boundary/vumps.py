"""VUMPS: iterate the equations that say that the gradient vanishes (paper, Sec. IV).

     ┌── A_C ──┐                 ┌── C ──┐
    G_L ─ O ─ G_R = λ A_C       G_L ─── G_R = λ′ C        (eq:vumps3 and eq:vumps4)
     └─   │   ─┘                 └─     ─┘

On a cell, each column's A_C and C go through all rows before they come back, so all rows are
solved at once. From three rows on no cost function stands behind that, and it can diverge
(eq:var_mps3, App. B).

An iteration solves three eigenproblems of O(χ³D⁴ + χ²D⁶) an application, for each site.
Sources: Fishman et al., arXiv:1711.05881; for cells, Nietner et al., arXiv:2003.01142.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from pepsbench.arrays import Array, Edge
from pepsbench.boundary.base import BoundaryAlgorithm, Iterate
from pepsbench.boundary.state import Boundary
from pepsbench.driver.algorithm import Problem
from pepsbench.environment.canonical import from_centres, from_left
from pepsbench.environment.channel import Accuracy, composed, dominant_edge
from pepsbench.linalg.decompositions import normalized
from pepsbench.linalg.krylov import dominant_eigenpair


@dataclass(frozen=True)
class VUMPS(BoundaryAlgorithm):
    """Solves the fixed-point equations of all rows at once."""

    name: ClassVar[str] = "vumps"

    def iterate(self, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
        while True:
            boundary = vumps_step(boundary, problem.chi)
            yield Iterate(boundary)


def vumps_step(boundary: Boundary, chi: int) -> Boundary:
    """One iteration, from a boundary whose G_L and G_R are known."""
    columns = range(len(boundary.rows[0]))
    A_C = zip(*(leading_centres(boundary, x) for x in columns), strict=True)  # eq:vumps3
    C = zip(*(leading_bonds(boundary, x) for x in columns), strict=True)  # eq:vumps4
    states = [from_centres(*row) for row in zip(A_C, C, strict=True)]  # eq:vumps1, eq:vumps2
    # Making the gauge exact makes the error the true gradient of one state.
    states = [from_left(state.left, state.bonds, boundary.inner_tol) for state in states]
    return boundary.moved_to(states).resized(chi)  # eq:GL, eq:GR


def leading_centres(boundary: Boundary, x: int) -> list[Edge]:
    """The A_C of column `x` above each row."""
    maps = [channel.centre_map(x) for channel in boundary.channels]
    accuracy = Accuracy(boundary.inner_tol, boundary.mixed_precision)
    return dominant_edge(maps, boundary.states[0].centre(x), accuracy)[0]


def leading_bonds(boundary: Boundary, x: int) -> list[Array]:
    """The C left of column `x` above each row."""
    maps = [partial(channel.bond_map, x) for channel in boundary.channels]
    C = [dominant_eigenpair(composed(maps), boundary.states[0].bonds[x], boundary.inner_tol).vector]
    for through_row in maps[:-1]:
        C.append(normalized(through_row(C[-1])))
    return C
