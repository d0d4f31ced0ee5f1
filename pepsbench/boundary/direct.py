"""Direct minimisation of f = −ln|λ| over the isometries A_L (paper, Secs. IV.A and IV.B).

         ┌── A_C ──┐
    λ = G_L ─ O ─ G_R        f is eq:var_mps1 for one Hermitian row, and eq:var_mps2 for two
         └── Ā_C ──┘         rows with T₂ = T₁†. Its gradient is this ring without Ā_C.

The minimiser is L-BFGS on the Grassmann manifold, preconditioned by C⁻¹ (Hauru et al.,
arXiv:2007.03638). An iteration solves for G_L and G_R about once, at O(χ³D⁴ + χ²D⁶) an
application, and has no eigenproblem for A_C.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from pepsbench.boundary.base import BoundaryAlgorithm, Iterate
from pepsbench.boundary.descent import MEMORY, descend
from pepsbench.boundary.mirror import require_variational
from pepsbench.boundary.state import Boundary
from pepsbench.checks import check_range
from pepsbench.driver.algorithm import Problem
from pepsbench.network.cell import Network


@dataclass(frozen=True)
class Direct(BoundaryAlgorithm):
    """Riemannian L-BFGS, for one Hermitian row or two rows with T₂ = T₁†."""

    name: ClassVar[str] = "direct"
    max_iterations: ClassVar[int] = 2000

    memory: int = MEMORY
    """Past steps that L-BFGS keeps."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("memory", self.memory, 0, 1000, int)

    def check(self, network: Network) -> None:
        require_variational(network, self.name)

    def iterate(self, boundary: Boundary, problem: Problem) -> Iterator[Iterate]:
        return (Iterate(better) for better in descend(boundary, problem, self.memory))
