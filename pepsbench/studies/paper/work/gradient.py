"""Both energy gradients on a finished contraction, which is the case's start."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pepsbench.bench.execution.job import Job, Output
from pepsbench.driver.clock import Clock
from pepsbench.optimize.gradient import ExactGradient, WindowGradient, energy_gradient
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.method import GradientMethod


def compare(job: Job, j2: float, windows: Sequence[int]) -> Output:
    """A record for the exact gradient, and one for each window with its distance from that."""
    contraction = job.start_result
    if contraction is None:
        raise ValueError("a gradient needs a contraction as its start")
    hamiltonian = Hamiltonian.j1j2(j2)
    methods: list[GradientMethod] = [
        ExactGradient(),
        *(WindowGradient(window=n) for n in windows),
    ]
    records: list[dict[str, Any]] = []
    exact = None
    for window, method in zip([None, *windows], methods, strict=True):
        clock = Clock()
        with clock.running():
            found = energy_gradient(contraction, hamiltonian, method=method, tol=job.tol)
        exact = exact or found
        size = float(np.linalg.norm(exact.gradient))
        converged = contraction.converged and exact.converged and found.converged
        records.append(
            {
                "gradient": "exact" if window is None else "window",
                "window": window,
                "status": "converged" if converged else "not_converged",
                "exact_norm": size,
                "relative_error": float(np.linalg.norm(found.gradient - exact.gradient)) / size,
                "seconds": clock.seconds,
                "cpu_seconds": clock.cpu_seconds,
            }
        )
    return Output(records=records)
