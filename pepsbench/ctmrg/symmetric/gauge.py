"""Compare two frames in one gauge."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.symmetric.frame import Frame
from pepsbench.ctmrg.symmetric.move import Move
from pepsbench.linalg.decompositions import normalized, polar_isometry
from pepsbench.linalg.threads import matmul


@dataclass(frozen=True, eq=False)
class Comparison:
    """A move's result next to the frame that it started from."""

    gauge: Array
    """`[new, old]`, unitary once the move is close to a fixed point."""
    aligned: Frame
    """The new frame in the old one's basis and signs."""
    error: float
    """The larger change: of the corner, or of corner · edge · corner, each of norm 1."""


def compare(old: Frame, move: Move) -> Comparison:
    new = move.frame
    # At a fixed point the overlap is the corner times the gauge, and the corner has signs.
    overlap = np.sign(np.diagonal(new.corner))[:, None] * move.overlap
    gauge = np.zeros_like(overlap)
    for label in (1, -1):
        block = np.ix_(new.labels == label, old.labels == label)
        if gauge[block].size:
            gauge[block] = polar_isometry(overlap[block])
    aligned = new.in_basis(gauge, old.labels)
    corner, corner_change = aligned.corner, _change(old.corner, aligned.corner)
    centre_change = _change(_centre(old), _centre(aligned))
    aligned = replace(
        aligned,
        corner=corner if corner_change.same_sign else -corner,
        edge=aligned.edge if centre_change.same_sign else -aligned.edge,
    )
    # New states that have no old partner are invisible in the old basis.
    unmatched = float(np.linalg.norm(new.corner - gauge @ (gauge.conj().T @ new.corner)))
    return Comparison(gauge, aligned, max(unmatched, corner_change.size, centre_change.size))


class _Change(NamedTuple):
    size: float
    same_sign: bool


def _change(old: Array, new: Array) -> _Change:
    """The distance between two directions; an overall sign means nothing."""
    if not (old.any() and new.any()):
        return _Change(1.0, True)
    same_sign = bool(np.vdot(old, new).real >= 0)
    difference = normalized(old) - normalized(new if same_sign else -new)
    return _Change(float(np.linalg.norm(difference)), same_sign)


def _centre(frame: Frame) -> Array:
    return matmul(frame.half, frame.corner)
