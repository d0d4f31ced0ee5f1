"""The leading eigenvalues of a linear map, with their multiplicities.

One Krylov space holds a single vector of each eigenspace, so it cannot see a degeneracy. What has
been found is therefore projected out, and the search repeated from a fresh random vector.
"""

import numpy as np
import scipy.linalg

from pepsbench.arrays import Array
from pepsbench.linalg.krylov import LinearMap, dominant_eigenpair
from pepsbench.linalg.lanczos import largest_magnitude

ROUNDING = 1e-13
"""For a map scaled to a leading eigenvalue near 1, anything smaller is zero."""

DEGENERATE = 1e-7
"""Magnitudes that agree to this are taken as equal."""

_DENSE_UP_TO = 40
"""A map this small takes fewer applications to write out than to iterate."""
_MAX_RESTARTS = 300
"""ARPACK's own limit is ten times the dimension, which at large χ never comes."""
_SAME_SPAN = 1e-10
"""The real and imaginary parts of a conjugate pair of vectors repeat each other to this."""


def leading_magnitudes(
    apply: LinearMap,
    start: Array,
    count: int,
    *,
    tol: float,
    hermitian: bool = False,
    is_leading: bool = True,
) -> Array:
    """The `count` largest |eigenvalues|, filled up with zeros, of a map of norm about 1.

    `start` sets the shape and type. With `is_leading`, it is a guess of the leading eigenvector.
    """

    def flat(vector: Array) -> Array:
        return apply(vector.reshape(start.shape)).ravel()

    if start.size <= max(_DENSE_UP_TO, 4 * count):
        matrix = np.array([flat(unit) for unit in np.eye(start.size, dtype=start.dtype)])
        found = np.abs(np.linalg.eigvals(matrix))
    else:
        found = _by_deflation(flat, start.ravel(), count, tol, hermitian, is_leading)
    found = np.where(found > ROUNDING, found, 0)
    return np.sort(np.concatenate([found, np.zeros(count)]))[::-1][:count]


def _by_deflation(
    apply: LinearMap, start: Array, count: int, tol: float, hermitian: bool, is_leading: bool
) -> Array:
    rng = np.random.default_rng(0)
    basis = np.empty((len(start), 0), start.dtype)
    found = np.empty(0)

    def deflated(vector: Array) -> Array:
        image = apply(vector - basis @ (vector.conj() @ basis).conj())
        return image - basis @ (image.conj() @ basis).conj()

    if is_leading and (pair := dominant_eigenpair(apply, start, tol)).converged:
        basis, found = pair.vector[:, None], np.abs([pair.value])
    while True:
        vector = rng.standard_normal(len(start)).astype(start.dtype)
        image = deflated(vector)
        if np.linalg.norm(image) <= ROUNDING:
            return found
        if hermitian and len(found) == count - 1:
            # The last value needs no vector, and no search for its multiplicity.
            return np.append(found, largest_magnitude(deflated, image, max(tol, tol**0.5 / 100)))
        values, vectors = _arpack(deflated, image, max(1, count - len(found)), tol, hermitian)
        if not np.iscomplexobj(start) and np.iscomplexobj(vectors):
            # A real map's complex eigenvalues come in pairs, of which ARPACK may return half.
            values = np.concatenate([values, [v for v in values.conj() if v not in values]])
            vectors = scipy.linalg.orth(np.hstack([vectors.real, vectors.imag]), _SAME_SPAN)
        largest = np.abs(values).max()
        found = np.sort(np.concatenate([found, np.abs(values)]))[::-1]
        # All that is left is at most `largest`; it cannot displace a value that large.
        if largest <= ROUNDING or (len(found) >= count and largest <= found[count - 1] * (1 + tol)):
            return found
        basis = np.linalg.qr(np.hstack([basis, vectors]))[0]


def _arpack(
    apply: LinearMap, start: Array, count: int, tol: float, hermitian: bool
) -> tuple[Array, Array]:
    from scipy.sparse import linalg as sparse  # slow to import

    operator = sparse.LinearOperator((len(start),) * 2, apply, dtype=start.dtype)
    # In a small space, restarts can purge the largest of many complex values of similar size.
    space = max(20 if hermitian else 30, 3 * count)
    solve = sparse.eigsh if hermitian else sparse.eigs
    try:
        return solve(
            operator, count, v0=start, ncv=min(space, len(start)), tol=tol, maxiter=_MAX_RESTARTS
        )
    except sparse.ArpackError as error:
        raise ArithmeticError(f"the leading eigenvalues were not found: {error}") from error
