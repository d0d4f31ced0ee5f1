"""Dense decompositions with fixed gauges, and fallbacks for LAPACK's rare failures."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
import scipy.linalg

from pepsbench.arrays import Array


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Thin `u, s, vh`; `gesvd` steps in when the faster `gesdd` does not converge."""
    if not np.isfinite(matrix).all():
        raise FloatingPointError("a matrix to decompose holds NaN or infinity")
    try:
        return scipy.linalg.svd(matrix, full_matrices=False, check_finite=False)
    except np.linalg.LinAlgError:
        return scipy.linalg.svd(
            matrix, full_matrices=False, check_finite=False, lapack_driver="gesvd"
        )


def graded_svd(matrix: Array) -> tuple[Array, Array, Array]:
    """As `svd`, for entries of very different sizes: `gesvd` keeps the small values accurate."""
    try:
        return scipy.linalg.svd(
            matrix, full_matrices=False, check_finite=False, lapack_driver="gesvd"
        )
    except np.linalg.LinAlgError:
        return svd(matrix)


def eigh_by_magnitude(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues and vectors of the Hermitian part, largest magnitude first."""
    hermitian = (matrix + matrix.conj().T) / 2
    try:
        values, vectors = np.linalg.eigh(hermitian)
    except np.linalg.LinAlgError:
        values, vectors = scipy.linalg.eigh(hermitian, driver="ev", check_finite=False)
    order = np.argsort(-np.abs(values), kind="stable")
    return values[order], vectors[:, order]


def qr_positive(matrix: Array) -> tuple[Array, Array]:
    """Thin QR, made unique by a non-negative diagonal of R."""
    q, r = tall_qr(matrix)
    phases = np.sign(np.diagonal(r))
    phases[phases == 0] = 1
    return q * phases, phases.conj()[:, None] * r


def polar_isometry(matrix: Array) -> Array:
    """The isometry nearest to `matrix`."""
    u, _, vh = svd(matrix)
    return u @ vh


def normalized(array: Array) -> Array:
    """Scaled to Frobenius norm 1."""
    return array / np.linalg.norm(array)


def orthonormal_columns(matrix: Array) -> Array:
    """An isometry whose first k columns span the first k of `matrix`, whatever its rank."""
    return tall_qr(matrix)[0]


def tall_qr(matrix: Array) -> tuple[Array, Array]:
    """Thin QR by LAPACK's recursive routine, which is the faster one on tall matrices."""
    rank = min(matrix.shape)
    if rank == 0:
        return matrix[:, :0], matrix[:0]
    factor, multiply = _qr_routines(matrix.dtype)
    packed, reflectors, _ = factor(min(rank, 32), matrix)
    unit = np.zeros((len(matrix), rank), packed.dtype, order="F")
    unit.T.flat[:: len(matrix) + 1] = 1
    q, _ = multiply(packed[:, :rank], reflectors, unit, overwrite_c=True)
    return q, packed[:rank] * _upper_triangle(rank, matrix.shape[1])


@cache
def _qr_routines(dtype: np.dtype) -> list[Callable]:
    return scipy.linalg.get_lapack_funcs(("geqrt", "gemqrt"), dtype=dtype)


@lru_cache(maxsize=256)
def _upper_triangle(rows: int, columns: int) -> Array:
    """Small problems would spend more on `np.triu` than on LAPACK."""
    return np.tri(columns, rows, dtype=bool).T


def distance_up_to_phase(first: Array, second: Array) -> float:
    phase = np.sign(np.vdot(first, second)) or 1
    return float(np.linalg.norm(phase * first - second))
