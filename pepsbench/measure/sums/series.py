"""Geometric series of a channel, for all phases at once (the inverses of the paper's Sec. V.A).

    Σₙ zⁿ⁺¹ Eⁿ·v  =  z·(1 − z·E)⁻¹·v

The Krylov space of E and v does not depend on z, so one basis serves every momentum. On a cell a
vector has a part for each site, and E moves every part on by one site.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.krylov import Arnoldi
from pepsbench.linalg.precision import in_precision

MAX_TERMS = 400
"""Krylov vectors. The need grows as √ξ, so only a nearly singular series runs out."""

SINGLE_PRECISION_ERROR = 3e-6
"""A term may be computed in float32 once its size times this is below the tolerance."""

_PHASES = np.exp(2j * np.pi * np.arange(840) / 840)
"""Where the residual is tested: they include the slowest phases of any period up to 8."""
_SMALLEST_GAP = 1e-7
_NEGLIGIBLE = 1e-3
"""A first term of this share of the tolerance is rounding, with no direction of its own."""
_ENTRIES_PER_BATCH = 2**22

Parts = Sequence[Array]


@dataclass(frozen=True, eq=False)
class Series:
    """The vectors Eⁿ·v, n ≥ 0, in an orthonormal Krylov basis whose first vector is v/`weight`."""

    bases: list[Array]
    """Each part of the basis vectors, `[m, *shape]`."""
    matrix: Array
    """E in that basis."""
    weight: float
    converged: bool

    @classmethod
    def of(
        cls,
        step: Callable[[Parts], Parts],
        start: Parts,
        fixed: Parts,
        dual: Parts,
        tol: float,
        mixed_precision: bool = False,
    ) -> Series:
        """The series of `step` without its fixed point, to a residual `tol` for all |z| = 1.

        `fixed` is that fixed point, and `dual` the one of the transposed map. With
        `mixed_precision`, `step` is given the late terms in single precision.
        """
        duals = [d.ravel() / np.sum(d * f) for d, f in zip(dual, fixed, strict=True)]

        def projected(parts: Parts) -> Array:
            triples = zip(parts, fixed, duals, strict=True)
            return joined([v - (d @ v.ravel()) * f for v, f, d in triples])

        def apply(vector: Array, single: bool = False) -> Array:
            return projected(step(split(to_single(vector) if single else vector, start)))

        vector = projected(start)
        weight = float(np.linalg.norm(vector))
        if weight <= _NEGLIGIBLE * tol:
            return cls(split(0 * vector[None], start), np.zeros((1, 1)), 0.0, True)
        basis = Arnoldi(vector, apply(vector), MAX_TERMS)
        # Basis vector n is pₙ(E)·v, and the residual at z is weight / |pₙ(1/z)|.
        polynomials = np.ones((MAX_TERMS + 1, len(_PHASES)), complex)
        while not (solved := basis.is_invariant):
            n, column = basis.size, basis.projection[:, -1]
            polynomials[n] = (_PHASES * polynomials[n - 1] - column[:n] @ polynomials[:n]) / column[
                n
            ]
            smallest = np.abs(polynomials[n]).min()
            if (solved := weight < tol * smallest) or basis.is_full:
                break
            is_late = weight * SINGLE_PRECISION_ERROR < tol * smallest
            basis.extend(apply(basis.newest, mixed_precision and is_late))
        matrix = basis.projection[:-1].copy()
        decays = np.abs(np.linalg.eigvals(matrix)).max() < 1 - _SMALLEST_GAP
        return cls(split(basis.vectors, start), matrix, weight, bool(solved and decays))

    def overlaps(self, vector: Array, part: int = 0) -> Array:
        """The plain product of `vector` with that part of each basis vector."""
        basis = self.bases[part % len(self.bases)]
        return basis.reshape(len(basis), -1) @ vector.ravel()

    def summed(self, momenta: Array) -> Array:
        """Coefficients `[k, m]` of Σ exp(ik(n+1)) Eⁿ v: the first term is one site away."""
        distinct, index = np.unique(momenta, return_inverse=True)
        phases, identity = np.exp(1j * distinct), np.eye(len(self.matrix))
        solved = []
        for batch in np.array_split(phases, 1 + len(phases) * identity.size // _ENTRIES_PER_BATCH):
            # Just inside the unit circle, so that no system is singular.
            systems = identity - (1 - 1e-14) * batch[:, None, None] * self.matrix
            solved.append(np.linalg.solve(systems, identity[None, :, :1])[..., 0])
        return (self.weight * phases[:, None] * np.concatenate(solved))[index]

    def total(self, momentum: float = 0.0) -> list[Array]:
        """`summed` at one momentum, as a vector. A real series stays real at 0 and π."""
        coefficients = self.summed(np.array([momentum]))[0]
        if np.isrealobj(self.bases[0]) and np.isrealobj(phase_of(momentum)):
            coefficients = coefficients.real
        return [np.tensordot(coefficients, basis, 1) for basis in self.bases]

    def terms(self, count: int) -> Array:
        """Coefficients `[n, m]` of the first `count` terms."""
        terms = np.zeros((count, len(self.matrix)), self.matrix.dtype)
        terms[:1, 0] = self.weight
        for n in range(1, count):
            terms[n] = self.matrix @ terms[n - 1]
        return terms

    def spanned(self, momenta: Array) -> tuple[Array, list[Array]]:
        """`summed` in as few vectors as span it: coefficients `[k, r]`, and each part `[r, …]`.

        A real series stays real, and k = 0 or π needs one vector.
        """
        rows = coefficients = self.summed(momenta)
        if np.isrealobj(self.bases[0]):
            rows = np.concatenate([rows.real, rows.imag])
        _, values, span = np.linalg.svd(rows, full_matrices=False)
        span = span[values >= 1e-13 * values[0]]
        return coefficients @ span.conj().T, [np.tensordot(span, basis, 1) for basis in self.bases]


def joined(parts: Parts) -> Array:
    return np.concatenate(parts, axis=None)


def split(vectors: Array, like: Parts) -> list[Array]:
    """Undo `joined`, along the last axis."""
    pieces = np.split(vectors, np.cumsum([part.size for part in like[:-1]], dtype=int), axis=-1)
    return [p.reshape(*p.shape[:-1], *part.shape) for p, part in zip(pieces, like, strict=True)]


def phase_of(momentum: float) -> complex:
    """exp(ik), as a real number at 0 and π so that a real problem stays real."""
    phase = complex(np.exp(1j * momentum))
    return phase.real if abs(phase.imag) < 1e-12 else phase


def to_single(array: Array) -> Array:
    # Products of entries this small would be denormal, which is very slow.
    return np.where(np.abs(array) > 1e-12, array, 0).astype(in_precision(array.dtype, single=True))


def is_single(array: Array) -> bool:
    return array.real.dtype == np.float32
