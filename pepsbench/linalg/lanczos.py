"""One extreme eigenvalue of a Hermitian map, without its vector.

ARPACK tests for convergence only at restarts and stores its whole basis. This stops at the first
step that suffices and holds three vectors, which at large χ saves minutes and gigabytes.
"""

import numpy as np
import scipy.linalg

from pepsbench.arrays import Array
from pepsbench.linalg.krylov import LinearMap

_MAX_STEPS = 3000
"""The need grows as √ξ, so only a map that is not Hermitian runs out."""


def largest_magnitude(apply: LinearMap, start: Array, residual: float) -> float:
    """The largest |eigenvalue|, off by about `residual`² over its distance from the next."""
    vector, previous = start / np.linalg.norm(start), np.zeros_like(start)
    diagonal: list[float] = []
    couplings: list[float] = []
    for _ in range(_MAX_STEPS):
        image = apply(vector) - (couplings[-1] if couplings else 0) * previous
        diagonal.append(float(np.vdot(vector, image).real))
        image -= diagonal[-1] * vector
        coupling = float(np.linalg.norm(image))
        values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, couplings)
        sizes, residuals = np.abs(values[[0, -1]]), coupling * np.abs(vectors[-1, [0, -1]])
        largest = float(sizes.max())
        # The other end of the spectrum may still overtake.
        if coupling == 0 or np.all(sizes + residuals <= largest * (1 + residual)):
            return largest
        couplings.append(coupling)
        vector, previous = image / coupling, vector
    raise ArithmeticError(f"the leading eigenvalue was not found in {_MAX_STEPS} Lanczos steps")
