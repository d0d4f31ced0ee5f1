"""The projectors of one cut of directional CTMRG, with their derivative.

    ─ Q₀ ─ Q₁ ─┊─ Q₂ ─ Q₃ ─  =  B·A  =  U·S·V†        ┊ ≈ P·Rᵀ = A·V·S⁻¹·U†·B

P·Rᵀ leaves the basis of the new bond open. Here P†·P = Rᵀ·R* fixes it up to a unitary, and that is
chosen to keep P near the last one. So the iteration converges entry by entry, and has a fixed point
to differentiate. No result depends on the unitary, so only gaps between kept and dropped singular
values enter the derivative, and multiplets do no harm.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.directional.halves import subspace_triplets
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.decompositions import polar_isometry, svd, tall_qr
from pepsbench.linalg.truncation import truncate

CUTOFF = 1e-14
"""Smaller singular values are dropped. They move the energy by about 1e-11, and their rounding
would keep the iteration from the accuracy that a small gradient needs."""

MULTIPLET_WIDTH = 1e-3
"""Singular values this close, relatively, are kept or dropped together."""

SPARES = 12
"""Singular vectors carried beyond χ, so that a dropped state can overtake a kept one."""
_WARM_PASSES, _COLD_PASSES = 2, 4


@dataclass(frozen=True, eq=False)
class Cut:
    ring: Sequence[Array]
    """The four quadrants, as matrices."""
    U: Array
    S: Array
    V: Array
    subspace: Array
    """V with its spares, for the next iteration to start from."""
    dropped: Array
    """The largest singular value left out, relative to the first; `CUTOFF` at least."""
    closing: Array
    """P."""
    opening: Array
    """R."""

    @classmethod
    def of(cls, ring: Sequence[Array], chi: int, subspace: Array, last: Array) -> "Cut":
        """`subspace` and the closing projector `last` are the iteration before's, of any size."""
        size, width = ring[3].shape[1], min(chi + SPARES, *(len(Q) for Q in ring))
        passes = _WARM_PASSES
        if subspace.shape != (size, width):
            subspace = np.random.default_rng(0).standard_normal((size, width))
            passes = _COLD_PASSES
        *quadrants, start = (
            BlockTensor({(0, 0): M}) for M in (*ring, subspace.astype(ring[0].dtype))
        )
        found = subspace_triplets(quadrants, start, from_u=False, passes=passes)
        kept = truncate(found.S, chi, MULTIPLET_WIDTH, CUTOFF).count
        U, V, after, before = (M.dense() for M in (found.U, found.V, found.after, found.before))
        S = found.S[0][:kept]
        closing, opening = _balanced(after[:, :kept] / S**0.5, before[:, :kept] / S**0.5)
        turn = polar_isometry(closing.conj().T @ _resized(last, closing.shape))
        dropped = np.max(found.S[0][kept:] / S[0], initial=CUTOFF, keepdims=True)
        pair = closing @ turn, opening @ turn.conj()
        return cls(ring, U[:, :kept], S, V[:, :kept], V, dropped, *pair)

    def pull(self, cotangents: Array) -> list[Array]:
        """From those of P and R, to those of the quadrants."""
        (Q0, Q1, Q2, Q3), U, S, V = self.ring, self.U, self.S, self.V
        P, R = self.closing, self.opening
        U_d, S_d, V_d, B_d, A_d = self._rest
        B, A = U.conj().T @ Q0 @ Q1, Q2 @ (Q3 @ V)

        # The change within the kept states follows from the balance, a Lyapunov equation.
        norms, basis = np.linalg.eigh(P.conj().T @ P)
        inner = basis.conj().T @ (cotangents[0].T @ P - R.T @ cotangents[1]) @ basis
        weight = (
            basis @ ((inner + inner.conj().T) / 2 / np.add.outer(norms, norms)) @ basis.conj().T
        )
        by_P, by_R = cotangents[0] - P.conj() @ weight.T, cotangents[1] + R.conj() @ weight

        # The change out of them, for A·V and Bᵀ·U*.
        by_A = (by_P - R @ (P.T @ by_P)) @ (B @ P).T / S
        by_B = (by_R - P @ (R.T @ by_R)) @ (R.T @ A) / S

        # V and U turn towards the dropped singular vectors.
        by_V, by_U = A_d.T @ by_A, B_d @ by_B
        gaps = np.maximum(S**2 - S_d[:, None] ** 2, MULTIPLET_WIDTH * S**2)
        lower = (S_d[:, None] * by_V + S * by_U.conj()) / gaps
        upper = (S * by_V.conj() + S_d[:, None] * by_U) / gaps
        return [
            *_by_factors(Q0, Q1, [U.conj(), U_d.conj() @ lower], [by_B + A_d @ upper, A]),
            *_by_factors(Q2, Q3, [by_A + B_d.T @ lower, B.T], [V, V_d @ upper]),
        ]

    @cached_property
    def _rest(self) -> tuple[Array, Array, Array, Array, Array]:
        """U, S and V of the dropped states, and U†·B and A·V."""
        U, V = (np.linalg.qr(M, "complete")[0][:, len(self.S) :] for M in (self.U, self.V))
        B, A = U.conj().T @ self.ring[0] @ self.ring[1], self.ring[2] @ (self.ring[3] @ V)
        if not len(B):
            return U, np.zeros(0), V, B, A
        left, S, right = svd(B @ A)
        return U @ left, S, V @ right.conj().T, left.conj().T @ B, A @ right.conj().T


def _balanced(closing: Array, opening: Array) -> tuple[Array, Array]:
    """The same P·Rᵀ with P†·P = Rᵀ·R*, in the basis nearest to the given one."""
    (P, first), (R, second) = tall_qr(closing), tall_qr(opening)
    left, norms, right = svd(first @ second.T)
    turn = polar_isometry((left * norms**0.5).conj().T @ first)
    return P @ (left * norms**0.5 @ turn), R @ (right.T * norms**0.5 @ turn.conj())


def _resized(matrix: Array, shape: tuple[int, ...]) -> Array:
    """Cut or padded. Its rows run over a χ bond first, so the old states keep their places."""
    cropped = matrix[: shape[0], : shape[1]]
    return np.pad(cropped, [(0, n - m) for n, m in zip(shape, cropped.shape, strict=True)])


def _by_factors(first: Array, second: Array, left: list[Array], right: list[Array]) -> list[Array]:
    """The cotangents of two matrices, if that of their product is Σ left·rightᵀ."""
    L, R = np.hstack(left), np.hstack(right)
    return [L @ (second @ R).T, (first.T @ L) @ R.T]
