"""Direct minimisation of f = −ln|λ| over the isometries A_L (paper, Secs. IV.A and IV.B).

         ┌── A_C ──┐
    λ = G_L ─ O ─ G_R        f is eq:var_mps1 for one Hermitian row, and eq:var_mps2 for two
         └── Ā_C ──┘         rows with T₂ = T₁†. Its gradient is this ring without Ā_C.

The minimiser is L-BFGS on the Grassmann manifold, preconditioned by C⁻¹ (Hauru et al.,
arXiv:2007.03638). An iteration solves for G_L and G_R about once, at O(χ³D⁴ + χ²D⁶) an
application, and has no eigenproblem for A_C.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pepsbench.arrays import Array
from pepsbench.boundary.base import BoundaryAlgorithm, Iterate
from pepsbench.boundary.growth import GROWTH_FLOOR
from pepsbench.boundary.mirror import require_variational
from pepsbench.boundary.state import Boundary
from pepsbench.checks import check_range
from pepsbench.driver.algorithm import Problem
from pepsbench.environment.canonical import from_left
from pepsbench.linalg.decompositions import svd
from pepsbench.linalg.riemannian import Point, flatten, minimize
from pepsbench.network.cell import Network

SOFTNESS = 30
"""A value that is stationary is taken to be off by at most this times the square of an error."""

_COST_ROUNDING = 5e-15
_ROUNDING = 1e-13
"""At this error there is nothing left to minimise."""


@dataclass(frozen=True)
class Direct(BoundaryAlgorithm):
    """Riemannian L-BFGS, for one Hermitian row or two rows with T₂ = T₁†."""

    name: ClassVar[str] = "direct"
    max_iterations: ClassVar[int] = 2000

    memory: int = 30
    """Past steps that L-BFGS keeps."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("memory", self.memory, 0, 1000, int)

    def check(self, network: Network) -> None:
        require_variational(network, self.name)

    def iterate(self, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
        return (Iterate(better) for better in descend(boundary, problem, self.memory))


def descend(boundary: Boundary, problem: Problem, memory: int) -> Iterator[Boundary]:
    """L-BFGS, begun again whenever the bonds have to grow."""
    while boundary.error > _ROUNDING:
        for point in minimize(FreeEnergy(boundary), memory):
            # States far lighter than the error can wait, but none may be missing at the end.
            error = point.boundary.error
            boundary = point.boundary.widened(problem.chi, max(GROWTH_FLOOR, error / 10))
            yield boundary
            if boundary is not point.boundary or error <= _ROUNDING:
                break
        else:
            return
    while True:
        yield boundary


class FreeEnergy(Point):
    """The cost −Σ ln|Λ_y| (eq:costFun), and its gradient by each A_L (eq:gradient_mps1)."""

    def __init__(self, boundary: Boundary) -> None:
        self.boundary = boundary
        self.cost = -boundary.log_value
        residual = max(channel.G.residual for channel in boundary.channels)
        self.cost_error = len(boundary.bond_dims) * (_COST_ROUNDING + SOFTNESS * residual**2)
        self.isometries, self.scalings, gradients = [], [], []
        for channel in boundary.channels:
            state = channel.target
            for x, (A_L, g) in enumerate(zip(state.left, channel.gradients, strict=True)):
                C = state.bonds[(x + 1) % len(state.bonds)]
                self.isometries.append(A_L.reshape(-1, len(C)))
                gradients.append(g.reshape(-1, len(C)) @ C.conj().T)
                self.scalings.append(_scaling(C, boundary.error))
        self.gradient = flatten(gradients)

    def at(self, isometries: Sequence[Array]) -> FreeEnergy:
        remaining, states = iter(isometries), []
        for channel in self.boundary.channels:
            left = [next(remaining).reshape(old.shape) for old in channel.target.left]
            states.append(from_left(left, channel.target.bonds, self.boundary.inner_tol / 3))
        return FreeEnergy(self.boundary.moved_to_targets(states))


def _scaling(C: Array, error: float) -> Array:
    """C⁻¹/√2, which makes the first step one of the power method.

    Schmidt values well below the error are not known yet, so they get a floor.
    """
    u, schmidt, vh = svd(C)
    return vh.conj().T / np.sqrt(2 * (schmidt**2 + (error / 10) ** 2)) @ u.conj().T
