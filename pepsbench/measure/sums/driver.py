"""What all sums share: checked options, the clock, and the status."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepsbench.checks import check_count
from pepsbench.driver.clock import Clock
from pepsbench.driver.result import Result
from pepsbench.errors import InputError
from pepsbench.linalg.threads import use_threads
from pepsbench.measure.source import Measurable, environment_of
from pepsbench.measure.spectrum import correlation_length
from pepsbench.measure.sums.criticality import criticality_warning
from pepsbench.measure.sums.problem import Progress, SumProblem
from pepsbench.measure.sums.refinement import continued, tightened
from pepsbench.measure.sums.result import SumStatus
from pepsbench.network.limits import check_chi, check_memory

MAX_WINDOW = 1024
MAX_DEFAULT_WINDOW = 64
CRITICAL_WINDOW = 10
"""No size is enough for a critical state, so the default spends little on one."""

TOLERANCES = (1e-13, 0.1)
LOOSEST_CONTRACTION = 1e-8
"""For the further contractions that a sum needs."""

_EXPLANATIONS = {
    SumStatus.MAX_ITERATIONS: "the linear response was not solved to the tolerance",
    SumStatus.MAX_ROWS: "the rows had not fallen below the tolerance at the last one allowed",
    SumStatus.CONTRACTION_NOT_CONVERGED: "a contraction under the sum did not converge",
    SumStatus.DIVERGING: "the correlator does not decay: the state is critical or a cat state",
}


def check_options(
    window: int | None, tol: float, max_rows: int, window_chi: int | None = None
) -> None:
    check_count("max_rows", max_rows)
    if window is not None:
        check_count("window", window)
        if window > MAX_WINDOW:
            raise InputError(f"a window of {window} sites is above the limit of {MAX_WINDOW}")
    if window_chi is not None:
        check_count("window_chi", window_chi)
        check_chi(window_chi)
    if not TOLERANCES[0] <= tol <= TOLERANCES[1]:
        raise InputError(f"tol must be between {TOLERANCES[0]} and {TOLERANCES[1]}, not {tol}")


class SumDriver:
    """One call of a public function."""

    def __init__(self, source: Measurable, threads: int, progress: Progress | None) -> None:
        self.environment = environment_of(source).as_found
        self.threads, self._progress = threads, progress
        self.contraction = source if isinstance(source, Result) else None
        self._clock, self._rows, self._is_critical = Clock(), 0, False
        self._window: int | None = None
        self._window_chi: int | None = None
        self._statuses: list[SumStatus] = []
        self._warnings = list(self.environment.network.warnings)
        if isinstance(source, Result):
            self.chi, self._warnings = source.chi, list(source.warnings)
            self._record_contraction(source)
        else:
            rings = (self.environment.ring(*at) for at in self.environment.network.positions())
            self.chi = max(len(ring.top) for ring in rings)

    @property
    def status(self) -> SumStatus:
        return SumStatus.worst(*self._statuses)

    @property
    def default_window(self) -> int:
        """A perturbation has spread over a few ξ by the time that it has decayed."""
        size = 2 * math.ceil(min(MAX_DEFAULT_WINDOW, 8 + 12 * self._length) / 2)
        return CRITICAL_WINDOW if self._is_critical else size

    @property
    def contraction_error(self) -> float:
        return self.contraction.error if self.contraction else math.inf

    def check_criticality(self) -> None:
        if self._progress is not None:
            self._progress("criticality", 0.0)
        with use_threads(self.threads):
            network = self.environment.network
            warning = criticality_warning(network, self.chi, self._length, self.threads)
        if warning:
            self.record(SumStatus.NOT_CONVERGED_IN_CHI)
            self.warn(warning)
            self._is_critical = True

    def contract_again(self, method: str, tol: float) -> None:
        """Go on with the environment that `method` makes of the present one."""
        tol = min(tol, LOOSEST_CONTRACTION)
        self.contraction = continued(self.environment, self.chi, method, tol, self.threads)
        self.environment = environment_of(self.contraction)
        self._record_contraction(self.contraction)

    def tighten(self, tol: float) -> None:
        """Go on with a tighter environment, however far its contraction came."""
        self.contraction = tightened(
            self.environment, self.contraction, self.chi, self.threads, tol
        )
        self.environment = environment_of(self.contraction)

    def use_window(self, size: int | None, bond_dim: int | None) -> None:
        self._window = size or self.default_window
        self._window_chi = bond_dim and int(bond_dim)
        network, chi = self.environment.network, bond_dim or self.chi
        width = max(max(network.site(*at).dims) for at in network.positions())
        entries = (network.rows + 5) * self._window * chi**2 * width
        if bond_dim or not network.is_single_site:
            entries += 4 * (chi * width) ** 2
        check_memory(entries * network.dtype.itemsize, f"a window of bond dimension {chi}")

    def problem(self, tol: float, max_rows: int = 1) -> SumProblem:
        tol, size = max(tol, TOLERANCES[0]), self._window or 1
        return SumProblem(
            self.environment, self.chi, tol, size, self._window_chi, max_rows, self._progress
        )

    def rows_to_tolerance(self, tol: float) -> int:
        return math.ceil(min(self._length, MAX_DEFAULT_WINDOW) * -math.log(tol))

    @contextmanager
    def timed(self) -> Iterator[None]:
        with use_threads(self.threads), self._clock.running():
            yield

    def record(self, status: SumStatus, rows: int = 0) -> None:
        self._statuses.append(status)
        self._rows = max(self._rows, rows)
        if status in _EXPLANATIONS:
            self.warn(_EXPLANATIONS[status])

    def warn(self, warning: str) -> None:
        self._warnings.append(warning)

    def report(self, values: ArrayLike) -> dict[str, Any]:
        """The fields of `Report`."""
        if not np.isfinite(values).all():
            self.record(SumStatus.DIVERGING)
        return {
            "status": self.status,
            "chi": self.chi,
            "window": self._window,
            "window_chi": self._window and (self._window_chi or self.chi),
            "rows": self._rows,
            "seconds": self._clock.seconds,
            "cpu_seconds": self._clock.cpu_seconds,
            "kernel_applications": self._clock.kernel_applications,
            "warnings": tuple(dict.fromkeys(self._warnings)),
        }

    def _record_contraction(self, result: Result) -> None:
        if not result.converged:
            self.record(SumStatus.CONTRACTION_NOT_CONVERGED)

    @cached_property
    def _length(self) -> float:
        with use_threads(self.threads):
            return correlation_length(self.environment, tol=1e-4)
