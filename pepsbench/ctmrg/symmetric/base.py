"""What the variants of symmetric CTMRG share."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import ClassVar

from pepsbench.checks import check_flags
from pepsbench.ctmrg.symmetric.iteration import SpareIteration, State
from pepsbench.ctmrg.symmetric.start import starting_tensors
from pepsbench.driver.algorithm import Algorithm, Problem, Step
from pepsbench.driver.shortcuts import Shortcuts, with_shortcuts
from pepsbench.environment.symmetric import CornerAndEdge
from pepsbench.errors import NotApplicable
from pepsbench.kernels.parity import parity_symmetry
from pepsbench.network.cell import Network
from pepsbench.network.symmetry import SYMMETRY_TOLERANCE, c4v_defect


@dataclass(frozen=True)
class SymmetricCTMRG(Algorithm):
    """CTMRG for a tensor with rotation symmetry and reflection with time reversal."""

    max_iterations: ClassVar[int] = 5000
    needs_symmetric_start: ClassVar[bool] = True

    parity: bool = True
    """Use bra-ket parity where the tensor is a real PEPS."""

    def __post_init__(self) -> None:
        check_flags(self, *(option.name for option in fields(self) if option.type is bool))

    def check(self, network: Network) -> None:
        if not network.is_single_site:
            raise NotApplicable(
                f"{self.name} needs a one-site cell, not {network.rows}×{network.columns}; "
                "use ctmrg"
            )
        defect = c4v_defect(network.tensor(0, 0))
        if defect > SYMMETRY_TOLERANCE:
            raise NotApplicable(
                f"{self.name} needs a tensor that is symmetric under rotation and under "
                f"reflection with time reversal, but this one is off by {defect:.1e}; use ctmrg"
            )

    def start(self, problem: Problem) -> tuple[CornerAndEdge, tuple[str, ...]]:
        return starting_tensors(problem, parity_symmetry(problem.network, self.parity))


@dataclass(frozen=True)
class MatrixFreeCTMRG(SymmetricCTMRG):
    """The variants that never form the enlarged corner, and their shortcuts."""

    single_precision: bool = True
    """Take the early steps in float32. The last ones are always in float64."""
    accelerate: bool = True
    """Extrapolate the linear tail (Anderson)."""

    iteration: ClassVar[type[SpareIteration]]

    def steps(self, problem: Problem) -> Iterator[Step]:
        start, warnings = self.start(problem)
        shortcuts = Shortcuts(single_precision=self.single_precision, accelerate=self.accelerate)
        method = self.iteration(problem, start, warnings)
        return with_shortcuts(method, State(start), problem, shortcuts)
