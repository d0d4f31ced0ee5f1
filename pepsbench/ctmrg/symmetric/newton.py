"""Newton–Krylov for symmetric CTMRG: its step, linearised, and taken many times at once.

    dU = V·[V†·dQ·U / (λ_kept − λ_dropped)]       V: the dropped eigenvectors of Q
    dC′ = U†·dQ·U        dT′ = U†·(dT·site)·U + dU†·(T·site)·U + U†·(T·site)·dU

The slowest mode near a critical point changes T, C and the kept states together, so solving for
them in turn converges slowly too. This costs one full diagonalisation of Q, and one kernel for each
application of the derivative.
"""

import math
from dataclasses import replace

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.symmetric.gauge import WeightedEntries
from pepsbench.environment.symmetric import CornerAndEdge
from pepsbench.kernels.corner import EnlargedCorner
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.leap import leap
from pepsbench.network.site import Site

_NARROWEST_GAP = 1e-7
"""A relative gap at the cut below this is a split multiplet, whose rotation is left out."""
_RADIUS = 0.1
"""The share by which T, or any eigenvalue of C, may change. Twice this often leads astray."""
_LARGEST_CORNER = 2000
"""Up to this size Q and its eigenvectors take 100 MB."""


def suits_newton(tensors: CornerAndEdge) -> bool:
    """A corner that joins opposite charges has no eigenvectors within its sectors."""
    is_diagonal = all(row == column for row, column in tensors.C.blocks)
    return is_diagonal and tensors.space.dim <= _LARGEST_CORNER


def newton_step(old: CornerAndEdge, site: Site) -> tuple[CornerAndEdge, bool]:
    """And whether it stopped short of the fixed point, where the derivative no longer holds."""
    step = LinearisedStep(old, site)
    here, entries = step.old, WeightedEntries(step.new)

    def packed(tensors: CornerAndEdge) -> Array:
        return entries.vector(tensors).view(float)  # the derivative is linear over the reals only

    def unpacked(vector: Array) -> CornerAndEdge:
        return entries.tensors(here, vector.view(here.T.dtype))

    def is_trusted(vector: Array) -> bool:
        change = unpacked(vector)
        moves = sectors.diagonal(change.C)
        is_near = all((abs(moves[s]) <= _RADIUS * abs(c)).all() for s, c in step.values.items())
        return is_near and change.T.norm() <= _RADIUS

    start = packed(here)
    change, is_cut_short = leap(
        lambda x: packed(step.derivative(unpacked(x))), packed(step.new) - start, is_trusted
    )
    moved = unpacked(start + change)
    return replace(old, C=moved.C.normalized(), T=moved.T.normalized()), is_cut_short


class LinearisedStep:
    """From `old` to `new`, both in the eigenbasis of the new C. Sector sizes stay as they are."""

    def __init__(self, old: CornerAndEdge, site: Site) -> None:
        kept, self._site, self._space = old.C.sizes(0), site, old.space
        eigenvalues, V = sectors.eigh(old.enlarged_corner(site).stored())
        C = sectors.columns(sectors.columns(eigenvalues, kept).T, kept)
        self._signs = C.map(np.sign)
        gauge = sectors.polar(self._signs @ sectors.columns(V, kept).H @ old.span)
        self.old = old = old.in_basis(gauge.H)
        V = self._space.fuse(gauge @ self._space.unfuse(V))
        self._U, self._dropped = sectors.columns(V, kept), sectors.columns(V, None, kept)
        self._isometry = self._space.unfuse(self._U)
        self._open = self._opened(old.T)
        T = self._closed(self._open, self._U)
        self._scales = _scale(C, like=old.C), _scale(T, like=old.T)
        self.new = replace(old, C=C * self._scales[0], T=T * self._scales[1])
        self.values = sectors.diagonal(self.new.C)
        self._inverse_gaps = {
            (s, s): _inverse_gaps(values[: kept[s]], values[kept[s] :])
            for s, values in sectors.diagonal(eigenvalues).items()
        }
        self._overlap = self._U.H @ old.span
        self._inverse_sums: dict[tuple[int, int], Array] = {}
        self._sign_slopes: dict[tuple[int, int], Array] = {}
        for s, values in sectors.diagonal(C).items():
            sums = np.add.outer(abs(values), abs(values))
            self._inverse_sums[s, s] = C.norm() / self._overlap.norm() / sums
            self._sign_slopes[s, s] = 2 * (np.outer(values, values) < 0) / sums

    def derivative(self, change: CornerAndEdge) -> CornerAndEdge:
        old, U, fuse = self.old, self._U, self._space.fuse
        span, opened = fuse(change.C @ old.T + old.C @ change.T), self._opened(change.T)
        QU = fuse(self._closed(opened, old.span) + self._closed(self._open, span))
        dU = self._dropped @ _times(self._dropped.H @ QU, self._inverse_gaps)
        eigenvalues = U.H @ QU
        C = eigenvalues * self._scales[0]
        T = (self._closed(opened, U) + self._closed(self._open, dU * 2)) * self._scales[1]
        # As in `gauge.compare`, the new states turn to face the old: that removes slow modes.
        overlap = self._signs @ (dU.H @ old.span + U.H @ span)
        overlap += _times(eigenvalues, self._sign_slopes) @ self._overlap
        turn = _times(overlap - overlap.H, self._inverse_sums) * 2
        C, T = C + self.new.C @ turn, T + self.new.T @ turn
        return replace(old, C=_tangent(C, self.new.C), T=_tangent(T, self.new.T))

    def _opened(self, T: BlockTensor) -> BlockTensor:
        """(T·site)·U, transposed."""
        return EnlargedCorner(self.old.symmetry, T.T, self._isometry, self._site).stored().T

    def _closed(self, opened: BlockTensor, vectors: BlockTensor) -> BlockTensor:
        """The edge vectors†·(T·site)·U."""
        return self._space.unfuse(opened @ vectors.conj()).T


def _scale(tensor: BlockTensor, like: BlockTensor) -> float:
    """Gives it norm 1, and the sign of the other."""
    return math.copysign(1 / tensor.norm(), like.vdot(tensor).real)


def _inverse_gaps(kept: Array, dropped: Array) -> Array:
    gaps = kept - dropped[:, None]
    return 1 / np.where(abs(gaps) > _NARROWEST_GAP * abs(kept), gaps, np.inf)


def _times(matrix: BlockTensor, factors: dict[tuple[int, int], Array]) -> BlockTensor:
    return BlockTensor({key: block * factors[key] for key, block in matrix.blocks.items()})


def _tangent(change: BlockTensor, tensor: BlockTensor) -> BlockTensor:
    """The part that keeps `tensor` Hermitian and of norm 1."""
    return (change + change.H) * 0.5 - tensor * tensor.vdot(change).real
