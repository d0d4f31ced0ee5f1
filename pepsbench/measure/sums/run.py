"""What all sums share: checked options, the clock, and the verdict."""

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
from pepsbench.measure.sums.result import SumStatus
from pepsbench.measure.sums.setting import Progress, Setting
from pepsbench.methods.diagnostics import diagnose

MAX_WINDOW = 1024
MAX_DEFAULT_WINDOW = 64
CRITICAL_WINDOW = 10
"""No size is enough for a critical state, so the default spends little on one."""

TOLERANCES = (1e-13, 0.1)

_EXPLANATIONS = {
    SumStatus.MAX_ITERATIONS: "the linear response was not solved to the tolerance",
    SumStatus.MAX_ROWS: "the rows had not fallen below the tolerance at the last one allowed",
    SumStatus.CONTRACTION_NOT_CONVERGED: "a contraction under the sum did not converge",
    SumStatus.DIVERGING: "the correlator does not decay: the state is critical or a cat state",
}


def check_options(window: int | None, tol: float, max_rows: int) -> None:
    check_count("max_rows", max_rows)
    if window is not None:
        check_count("window", window)
        if window > MAX_WINDOW:
            raise InputError(f"a window of {window} sites is above the limit of {MAX_WINDOW}")
    if not TOLERANCES[0] <= tol <= TOLERANCES[1]:
        raise InputError(f"tol must be between {TOLERANCES[0]} and {TOLERANCES[1]}, not {tol}")


def default_window(length: float) -> int:
    """A perturbation has spread over a few ξ by the time that it has decayed."""
    return 2 * math.ceil(min(MAX_DEFAULT_WINDOW, 8 + 12 * length) / 2)


class Run:
    """One call of a public function."""

    def __init__(
        self,
        source: Measurable,
        window: int | None,
        tol: float,
        max_rows: int,
        threads: int,
        progress: Progress | None,
        *,
        uses_window: bool = True,
        check_critical: bool = False,
        error_per_tol: float = 1,
    ) -> None:
        check_options(window, tol, max_rows)
        self._environment, self._threads = environment_of(source), threads
        self._clock, self._rows = Clock(), 0
        self._statuses: list[SumStatus] = []
        self._warnings = list(self._environment.network.warnings)
        if isinstance(source, Result):
            self._warnings = [*source.warnings, *diagnose(source)]
            if not source.converged:
                self.record(SumStatus.CONTRACTION_NOT_CONVERGED)
        self._chi = source.chi if isinstance(source, Result) else len(self._environment.ring().top)
        if check_critical:
            if progress is not None:
                progress("criticality", 0.0)
            with use_threads(threads):
                warning = criticality_warning(
                    self._environment.network, self._chi, self._length, threads
                )
            if warning:
                self.record(SumStatus.NOT_CONVERGED_IN_CHI)
                self._warnings.append(warning)
                window = window or CRITICAL_WINDOW
        self._window = (window or default_window(self._length)) if uses_window else None
        tol = max(tol / max(error_per_tol, 1), TOLERANCES[0])
        self.setting = Setting(
            self._environment, self._chi, tol, self._window or 1, max_rows, threads, progress
        )

    @contextmanager
    def timed(self) -> Iterator[None]:
        with use_threads(self._threads), self._clock.running():
            yield

    def record(self, status: SumStatus, rows: int = 0) -> None:
        self._statuses.append(status)
        self._rows = max(self._rows, rows)
        if status in _EXPLANATIONS:
            self._warnings.append(_EXPLANATIONS[status])

    def report(self, values: ArrayLike) -> dict[str, Any]:
        """The fields of `Report`."""
        if not np.isfinite(values).all():
            self.record(SumStatus.DIVERGING)
        return {
            "status": SumStatus.worst(*self._statuses),
            "chi": self._chi,
            "window": self._window,
            "rows": self._rows,
            "seconds": self._clock.seconds,
            "cpu_seconds": self._clock.cpu_seconds,
            "kernel_applications": self._clock.kernel_applications,
            "warnings": tuple(dict.fromkeys(self._warnings)),
        }

    @cached_property
    def _length(self) -> float:
        with use_threads(self._threads):
            return correlation_length(self._environment, tol=1e-4)
