"""Two iterates in one gauge: their distance, and coordinates to extrapolate in."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.symmetric.move import Move
from pepsbench.environment.symmetric import CornerAndEdge
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor


class Comparison(NamedTuple):
    gauge: BlockTensor
    """`[new, old]`, unitary once the move is close to a fixed point."""
    aligned: CornerAndEdge
    """The new C and T in the old ones' basis and signs."""
    error: float
    """The larger change: of C, or of C·T·C, each of norm 1."""


def compare(old: CornerAndEdge, move: Move) -> Comparison:
    C = move.new.C
    # At a fixed point the overlap is the corner times the gauge, and the corner has signs.
    gauge = sectors.polar(C.map(np.sign) @ move.overlap)
    aligned = move.new.in_basis(gauge)
    corner_sign, corner_change = _change(old.C, aligned.C)
    edge_sign, centre_change = _change(old.CTC, aligned.CTC)
    if corner_sign < 0 or edge_sign < 0:
        aligned = replace(aligned, C=aligned.C * corner_sign, T=aligned.T * edge_sign)
    # New states that have no old partner are invisible in the old basis.
    unmatched = (C - gauge @ (gauge.H @ C)).norm()
    return Comparison(gauge, aligned, max(unmatched, corner_change, centre_change))


class WeightedEntries:
    """C and T as one vector. Entries between weak states are noisy, and count for little."""

    def __init__(self, near: CornerAndEdge) -> None:
        sizes, scale = sectors.column_norms(near.C), near.CT.norm()
        weights = {
            (a, m, b): np.broadcast_to(np.hypot(sizes[a][:, None, None], sizes[b]), block.shape)
            for (a, m, b), block in near.T.blocks.items()
        }
        self._weights = BlockTensor(weights).flat().astype(float) / scale

    def vector(self, tensors: CornerAndEdge) -> Array:
        return np.concatenate([tensors.C.flat(), tensors.T.flat() * self._weights])

    def tensors(self, like: CornerAndEdge, vector: Array) -> CornerAndEdge:
        corner, edge = np.split(vector, [len(vector) - len(self._weights)])
        return replace(like, C=like.C.like(corner), T=like.T.like(edge / self._weights))


def _change(old: BlockTensor, new: BlockTensor) -> tuple[int, float]:
    """The relative sign of two directions, which means nothing, and their distance without it."""
    old_norm, new_norm = old.norm(), new.norm()
    if not (old_norm and new_norm):
        return 1, 1.0
    sign = 1 if old.vdot(new).real >= 0 else -1
    return sign, (old - new * (sign * old_norm / new_norm)).norm() / old_norm
