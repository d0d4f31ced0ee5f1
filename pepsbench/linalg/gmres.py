"""Restarted GMRES that shows its iterates, as scipy's does not, so that errors can be measured."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.krylov import Arnoldi, LinearMap

_GAIN_PER_CYCLE = 1e-11
"""Beyond this the recurrence's residual falls, but rounding holds up the true one."""


def gmres_iterates(
    apply: LinearMap, target: Array, restart: int
) -> Iterator[tuple[float, Callable[[], Array]]]:
    """The residual's norm of `apply(x) = target` after each step, and a function that builds x.

    It ends when rounding explains the residual.
    """
    solution, residual = np.zeros_like(target), target
    yield (size := float(np.linalg.norm(residual))), solution.copy
    while size > 0:
        basis = Arnoldi(residual, apply(residual), restart)
        while True:
            wanted = size * np.eye(basis.size + 1)[0]
            coefficients = np.linalg.lstsq(basis.projection, wanted)[0]
            left = float(np.linalg.norm(wanted - basis.projection @ coefficients))
            if basis.is_full or basis.is_invariant or left < _GAIN_PER_CYCLE * size:
                break
            yield left, partial(_moved, solution, basis, coefficients)
            basis.extend(apply(basis.newest))
        solution = _moved(solution, basis, coefficients)
        image = apply(solution)
        residual = target - image
        yield (size := float(np.linalg.norm(residual))), solution.copy
        if size > 10 * left and size <= 3 * np.linalg.norm(apply(3 * solution) / 3 - image):
            return


def _moved(solution: Array, basis: Arnoldi, coefficients: Array) -> Array:
    return solution + basis.combine(coefficients)
