"""Symmetric CTMRG by full diagonalisation: the reference for the faster variants."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from pepsbench.ctmrg.symmetric.base import SymmetricCTMRG
from pepsbench.ctmrg.symmetric.cut import CutRule
from pepsbench.ctmrg.symmetric.gauge import compare
from pepsbench.ctmrg.symmetric.move import ctmrg_step
from pepsbench.driver.algorithm import Problem, Step


@dataclass(frozen=True)
class EighCTMRG(SymmetricCTMRG):
    """Keeps the χ largest eigenvalues of the whole enlarged corner, in O(χ³D⁶) a step."""

    name: ClassVar[str] = "ctmrg-c4v-eigh"

    def steps(self, problem: Problem) -> Iterator[Step]:
        tensors, ignored = self.start(problem)
        while True:
            move = ctmrg_step(tensors, problem.network.site(), CutRule(problem.chi))
            error, tensors = compare(tensors, move).error, move.new
            yield Step(
                error,
                partial(tensors.environment, problem.network),
                warnings=(*ignored, *move.cut.warnings),
                shortcuts=tensors.symmetry.shortcuts,
                truncation=move.cut.truncation,
            )
