"""iTEBD for a row that is not unitary (Orús and Vidal, arXiv:0711.3960; the paper's Sec. II).

    ─ A ─          ═ B ═          ═ B_L ═ C ═          ─ A′ ─
      │      →       │      →        │           →       │
    ─ O ─
      │          bond χD²      canonical form     the χ largest Schmidt values

Each bond is cut as if the others were whole, so the fixed point is not the variational one and its
gradient does not vanish. A step costs O(χ³D⁸) for each site.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pepsbench.arrays import Edge, padded
from pepsbench.boundary.base import BoundaryAlgorithm, Iterate
from pepsbench.boundary.state import Boundary
from pepsbench.driver.algorithm import Problem
from pepsbench.driver.shortcuts import Plateau
from pepsbench.environment.assemble import overlap_fixed_points
from pepsbench.environment.canonical import canonical, schmidt_values
from pepsbench.environment.mps import UniformMPS
from pepsbench.errors import NotApplicable
from pepsbench.kernels.edges import rotated
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.linalg.decompositions import distance_up_to_phase, normalized
from pepsbench.network.cell import Network
from pepsbench.network.lattice import Row
from pepsbench.network.site import Site

MAX_LEG = 9
"""With ket and bra fused, so D=3. Beyond it no useful χ is within `MAX_WORK`."""
MAX_WORK = 2**24
"""Of χ³·leg⁴, summed over the cell. A step cannot be interrupted, and this one takes seconds."""

_PATIENCE = 50
"""Steps without a new lowest change after which the run has stalled."""
_OVERLAP_TOL = 1e-14


@dataclass(frozen=True, eq=False)
class _Stepped(Boundary):
    """A boundary whose error is its change in the last step, in place of its gradient."""

    change: float = 1.0
    """Before the first step nothing is known, however good the start."""

    @cached_property
    def error(self) -> float:
        return self.change

    def solved_tightly(self) -> _Stepped:
        return _Stepped(Boundary(self.channels).solved_tightly().channels, self.change)


@dataclass(frozen=True)
class ITEBD(BoundaryAlgorithm):
    """One iteration applies every row of the cell once."""

    name: ClassVar[str] = "itebd"

    def check(self, network: Network) -> None:
        if (leg := max(_widest_legs(network))) > MAX_LEG:
            raise NotApplicable(
                f"itebd takes legs up to {MAX_LEG} (ket and bra together), not {leg}; use power"
            )

    def chi_refusal(self, network: Network, chi: int) -> str | None:
        limit = int(np.cbrt(MAX_WORK / sum(leg**4 for leg in _widest_legs(network))))
        reason = f"itebd takes χ up to {limit} on this network, not {chi}; use power"
        return reason if chi > limit else None

    def symmetries(self, problem: Problem) -> list[Symmetry]:
        return []  # each step finds the bases of its bonds anew

    def first_iterate(self, start: Boundary, problem: Problem) -> Iterate:
        return Iterate(_Stepped(start.channels), "start")

    def iterate(self, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
        plateau = Plateau(_PATIENCE)
        while True:
            states = [boundary.states[0]]
            for row in boundary.rows:
                states.append(itebd_step(states[-1], row, problem.chi))
            states[0] = states.pop()
            change = max(map(distance, boundary.states, states))
            boundary = Boundary.solve(boundary.rows, states, mixed_precision=self.mixed_precision)
            yield Iterate(_Stepped(boundary.channels, change))
            if problem.tol and plateau.is_stuck(change):
                return


def itebd_step(mps: UniformMPS, row: Row, chi: int) -> UniformMPS:
    """row·mps, cut to the `chi` largest Schmidt values of each bond."""
    wide = canonical([_absorbed(A_L, site) for A_L, site in zip(mps.left, row, strict=True)])
    # `canonical` leaves each bond in its Schmidt basis, largest first.
    return canonical([B_L[:chi, :, :chi] for B_L in wide.left])


def distance(old: UniformMPS, new: UniformMPS) -> float:
    """Between their A_C in a common gauge, or between their Schmidt values if that is larger.

    The first misses states that only `old` has, and the second a change that keeps the spectrum.
    """
    G_L, G_R, _ = overlap_fixed_points(old, new.conj(), _OVERLAP_TOL)
    changes = []
    for x, spectra in enumerate(zip(schmidt_values(old), schmidt_values(new), strict=True)):
        moved = normalized(rotated(G_L[x][:, 0].T, old.centre(x), G_R[x][:, 0]))
        before, after = (padded(values, (max(map(len, spectra)),)) for values in spectra)
        changes.append(distance_up_to_phase(moved, new.centre(x)))
        changes.append(float(np.linalg.norm(after - before)))
    return float(np.max(changes))


def _widest_legs(network: Network) -> list[int]:
    return [max(network.site(*at).dims) for at in network.positions()]


def _absorbed(A_L: Edge, site: Site) -> Edge:
    _, left, down, _ = site.dims
    joined = np.tensordot(A_L, site.fused, (1, 0))  # [a, b, l, d, r]
    return joined.transpose(0, 2, 3, 1, 4).reshape(len(A_L) * left, down, -1)
