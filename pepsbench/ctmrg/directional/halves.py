"""The singular value decomposition of the two halves of the lattice that meet at a cut.

    ─ Q[s−1] ─ Q[s] ─┊─ Q[s+1] ─ Q[s+2] ─   =   U·S·V†
      └── before ──┘    └─── after ───┘

U and V live on the opposite cut. S goes as the fourth power of a corner's spectrum.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pepsbench.kernels.corner import EnlargedCorner
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.decompositions import graded_svd
from pepsbench.linalg.precision import in_precision

Quadrant = BlockTensor | EnlargedCorner
"""An enlarged corner, stored or matrix-free."""

_NOISE = {4: 3e-7, 8: 1e-13}
"""By bytes per real number: the share of a half's norm below which rounding takes over."""

_FULL_SVD_NOISE = 1e-15


@dataclass(frozen=True)
class Triplets:
    """Largest first in each sector."""

    S: sectors.Spectrum
    noise: sectors.Spectrum
    """What rounding alone could have made of each value."""
    U: BlockTensor
    V: BlockTensor
    before: BlockTensor
    """`(U†·before)ᵀ`."""
    after: BlockTensor
    """`after·V`."""

    @property
    def T(self) -> Triplets:
        return Triplets(self.S, self.noise, self.V.conj(), self.U.conj(), self.after, self.before)


def full_triplets(ring: Sequence[BlockTensor]) -> Triplets:
    """The plain way, from the quadrants `Q[s−1]` to `Q[s+2]`."""
    before, after = ring[0] @ ring[1], ring[2] @ ring[3]
    U, S, V = sectors.svd(before @ after)
    noise = {s: np.full_like(v, _FULL_SVD_NOISE * v.max(initial=0)) for s, v in S.items()}
    return Triplets(S, noise, U, V, before.T @ U.conj(), after @ V)


def subspace_triplets(
    ring: Sequence[Quadrant], start: BlockTensor, *, from_u: bool, passes: int
) -> Triplets:
    """By subspace iteration from a guess of V, or of U. Each pass renews the other of the two.

    Orthonormalising after each half keeps values far below 1e-16 of the largest accurate.
    """
    mirrored = [quadrant.T for quadrant in reversed(ring)]
    if from_u:
        ring, mirrored, start = mirrored, list(ring), start.conj()
    V = sectors.qr(start)[0]
    after = ring[2] @ (ring[3] @ V)
    for done in range(1, passes + 1):
        basis, triangle = sectors.qr(after)
        U_conj = sectors.qr(ring[0] @ (ring[1] @ basis))[0].conj()
        before = mirrored[2] @ (mirrored[3] @ U_conj)
        if done < passes:
            ring, mirrored, V, after, from_u = mirrored, list(ring), U_conj, before, not from_u
    triplets = _rayleigh_ritz(U_conj, V, before, basis, triangle)
    return triplets.T if from_u else triplets


def _rayleigh_ritz(
    U_conj: BlockTensor,
    V: BlockTensor,
    before: BlockTensor,
    basis: BlockTensor,
    triangle: BlockTensor,
) -> Triplets:
    """`basis·triangle` is `after·V`."""
    dtype = V.dtype
    small = (before.T @ basis).astype(in_precision(dtype, single=False)) @ triangle
    left, S, right = sectors.svd(small, graded_svd)
    left = left.conj().astype(dtype)
    before, weights = before @ left, (triangle @ right).astype(dtype)
    noise, second_norms = {}, sectors.column_norms(weights)
    for sector, first in sectors.column_norms(before).items():
        second = second_norms[sector]
        size = first * second.max(initial=0) + second * first.max(initial=0)
        noise[sector] = size * _NOISE[size.itemsize]
    U = (U_conj @ left).conj()
    return Triplets(S, noise, U, V @ right.astype(dtype), before, basis @ weights)
