"""Arnoldi's method for one eigenvector, from a warm start.

ARPACK builds its whole basis before it first tests for convergence. The boundary methods solve
thousands of problems whose guess is a few applications from the answer, so this tests as it goes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pepsbench.arrays import Array

LinearMap = Callable[[Array], Array]

TIGHTEST = 2e-15
"""Relative residuals below this are rounding."""

_ROUGH_ERROR = 1e-6
"""The relative error of one application in single precision."""
_TIE = 1e-9
"""Magnitudes that agree to this are tied, as λ and −λ are."""
_BASIS_BYTES, _BASIS_SIZES = 2**29, (8, 32)
"""The basis is restarted at this memory, but within these counts of vectors."""
_COSTLY_SIZE = 8000
"""For smaller vectors a test of convergence costs as much as an application."""


class Eigenpair(NamedTuple):
    """`vector` has norm 1 and the shape of the guess; `residual` is relative to `|value|`."""

    value: complex
    vector: Array
    residual: float
    converged: bool


def dominant_eigenpair(
    apply: LinearMap,
    guess: Array,
    tol: float = 1e-12,
    *,
    max_applications: int = 400,
    weigh: LinearMap | None = None,
    rough_apply: LinearMap | None = None,
) -> Eigenpair:
    """The eigenvalue of largest magnitude that `guess` overlaps with, and its vector.

    Of eigenvalues tied in magnitude, the one nearest the guess wins. Real problems stay real, so
    a dominant complex pair is reported as not converged. Residuals are measured after `weigh`.
    `rough_apply` is `apply` in single precision; it takes over once the correction that is left
    is so small that its rounding stays below `tol` (Simoncini and Szyld's inexact Krylov).
    """
    tol = max(tol, TIGHTEST)
    is_rough = rough_apply and _ROUGH_ERROR * _magnification(guess, weigh) < tol
    image = (rough_apply if rough_apply and is_rough else apply)(guess)
    capacity = _BASIS_BYTES // (guess.size * np.result_type(guess, image).itemsize)
    basis = Arnoldi(guess, image, int(np.clip(capacity, *_BASIS_SIZES)), weigh)
    applications = next_test = 1
    while True:
        exhausted = basis.is_invariant or applications >= max_applications
        if applications >= next_test or exhausted or basis.is_full:
            value, image, residual = _ritz_pair(basis.projection)
            if residual <= tol or exhausted:
                break
            next_test = applications + 1 + (basis.size // 4 if guess.size < _COSTLY_SIZE else 0)
            if basis.is_full:
                basis.restart()
        newest = basis.newest.reshape(guess.shape)
        if rough_apply and _ROUGH_ERROR * residual * np.linalg.norm(newest) < tol:
            basis.extend(rough_apply(newest))
        else:
            basis.extend(apply(newest))
        applications += 1
    vector = basis.combine(image).reshape(guess.shape)
    vector /= np.linalg.norm(vector) * (np.sign(np.vdot(guess, vector)) or 1)
    return Eigenpair(value, vector, residual, residual <= tol)


def _magnification(guess: Array, weigh: LinearMap | None) -> float:
    """Of the rounding in an image, relative to the weighed guess."""
    return float(np.linalg.norm(guess) / np.linalg.norm(weigh(guess))) if weigh else 1.0


def _ritz_pair(projection: Array) -> tuple[complex, Array, float]:
    """The value, the coefficients of the vector with the map applied once more, the residual."""
    if not np.isfinite(projection).all() or not projection.any():
        raise FloatingPointError("a linear map gave zero or NaN")
    size = projection.shape[1]
    if size == 1:
        vector = np.ones(1)
    else:
        values, vectors = np.linalg.eig(projection[:size])
        tied = np.abs(values) >= (1 - _TIE) * np.abs(values).max()
        vector = vectors[:, np.argmax(np.where(tied, np.abs(vectors[0]), -1))]
        if not np.iscomplexobj(projection):
            vector = vector.real / np.linalg.norm(vector.real)
    image = projection @ vector
    value = np.vdot(vector, image[:size])
    rest = image - value * np.append(vector, 0)
    scale = max(abs(value), TIGHTEST * np.abs(projection).max())
    return value.item(), image, float(np.linalg.norm(rest) / scale)


class Arnoldi:
    """A Krylov basis of up to `limit` vectors, begun from `guess` and its `image`.

    Its rows V are orthonormal once weighed, and `map(V[:size]) = projection.T @ V[:size + 1]`.
    """

    def __init__(
        self, guess: Array, image: Array, limit: int, weigh: LinearMap | None = None
    ) -> None:
        dtype, self._limit = np.result_type(guess, image), limit
        self._shape, self._weigh = guess.shape, weigh
        self._vectors = np.empty((self._limit + 1, guess.size), dtype)
        self._weighed = np.empty_like(self._vectors) if weigh else self._vectors
        self._projection = np.zeros((self._limit + 1, self._limit), dtype)
        self.size, self.is_invariant = 0, False
        weighed = (weigh(guess) if weigh else guess).ravel()
        norm = np.linalg.norm(weighed)
        if not norm > 0:
            raise FloatingPointError("the guess for an eigenvector is zero or NaN")
        self._vectors[0], self._weighed[0] = guess.ravel() / norm, weighed / norm
        self.extend(image / norm)

    @property
    def projection(self) -> Array:
        return self._projection[: self.size + 1, : self.size]

    @property
    def vectors(self) -> Array:
        return self._vectors[: self.size]

    @property
    def newest(self) -> Array:
        return self._vectors[self.size]

    @property
    def is_full(self) -> bool:
        return self.size == self._limit

    def combine(self, coefficients: Array) -> Array:
        return coefficients @ self._vectors[: len(coefficients)]

    def extend(self, image: Array) -> None:
        """Take in the image of the newest vector."""
        count = self.size + 1
        known, column = self._weighed[:count], self._projection[:, self.size]
        vector, weighed = self._vectors[count], self._weighed[count]
        vector[:] = image.ravel()
        if self._weigh:
            weighed[:] = self._weigh(vector.reshape(self._shape)).ravel()
        for _ in range(2):  # one pass loses orthogonality just when the guess is good
            overlaps = (known @ weighed.conj()).conj()
            weighed -= overlaps @ known
            column[:count] += overlaps
        if self._weigh:
            vector -= column[:count] @ self._vectors[:count]
        column[count] = norm = np.linalg.norm(weighed)
        self.size = count
        self.is_invariant = (
            count >= len(vector) or not norm > np.finfo(float).eps * np.abs(column).max()
        )
        if norm > 0:
            weighed /= norm
            if self._weigh:
                vector /= norm

    def restart(self) -> None:
        """Keep the leading third of the Schur vectors."""
        size = self.size
        square = self._projection[:size]
        magnitudes = np.sort(np.abs(np.linalg.eigvals(square)))[::-1]
        # Cut at a wide gap, which neither splits a complex pair nor trips over rounding.
        first = size // 4
        cut = first + int(np.argmax(-np.diff(magnitudes[first : size // 2 + 2])))
        threshold = magnitudes[cut : cut + 2].mean()
        form, rotation, kept = scipy.linalg.schur(
            square, sort=lambda real, imaginary=0.0: abs(real + 1j * imaginary) > threshold
        )
        if not 0 < kept < size - 1:
            kept = first + int(form[first, first - 1] != 0)
        rotation = rotation[:, :kept]
        coupling = self._projection[size] @ rotation
        for rows in (self._vectors, self._weighed)[: 2 if self._weigh else 1]:
            rows[:kept] = rotation.T @ rows[:size]
            rows[kept] = rows[size]
        self._projection[:] = 0
        self._projection[:kept, :kept], self._projection[kept, :kept] = form[:kept, :kept], coupling
        self.size = kept
