"""Decides how much care the projectors of the next iteration take."""

from dataclasses import dataclass, field

from pepsbench.ctmrg.directional.solvers import Care
from pepsbench.driver.shortcuts import Effort, Plateau

CONFIRMING_PASSES = 4

WARM_PASSES, WARM_ITERATIONS = 10, 4
"""A warm start brings no subspaces, and rough ones would throw its accuracy away."""

MULTIPLET_WIDTH_PER_ERROR, NARROWEST_MULTIPLET = 100, 1e-5
"""An unconverged subspace splits multiplets a little. Cutting one would make that last."""


@dataclass
class Schedule:
    """One pass an iteration, more where the error stalls, and a confirming iteration at the end."""

    tol: float
    _care: Care
    _warm_left: int = 0
    _passes: int = 1
    _plateau: Plateau = field(default_factory=Plateau)

    @classmethod
    def starting(cls, chi: int, tol: float, *, is_warm: bool) -> "Schedule":
        """A warm start is one of about this χ, which may be too good for wide multiplets."""
        if not is_warm:
            return cls(tol, Care(chi))
        care = Care(chi, passes=WARM_PASSES, multiplet_width=NARROWEST_MULTIPLET)
        return cls(tol, care, WARM_ITERATIONS)

    def care(self, effort: Effort) -> Care:
        return self._care._replace(chi=effort.chi, single_precision=effort.single_precision)

    def record(self, effort: Effort, error: float) -> None:
        if effort.chi < self._care.chi:
            return
        width = max(MULTIPLET_WIDTH_PER_ERROR * error, NARROWEST_MULTIPLET)
        self._care = self._care._replace(multiplet_width=min(width, self._care.multiplet_width))
        if effort.single_precision:
            return
        self._warm_left -= 1
        if error < self.tol:
            self._begin(max(self._care.passes, CONFIRMING_PASSES), probe=True)
        elif self._warm_left == 0:
            self._begin(self._passes, probe=False)
        elif self._plateau.is_stuck(error) or self._care.probe:
            # The recycled subspaces may be what lags behind.
            self._passes = min(self._passes + 1, CONFIRMING_PASSES)
            self._begin(self._passes, probe=False)

    def _begin(self, passes: int, *, probe: bool) -> None:
        self._care, self._plateau = self._care._replace(passes=passes, probe=probe), Plateau()
