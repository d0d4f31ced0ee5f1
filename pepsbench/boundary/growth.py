"""Widening a boundary MPS by the two-site states that its row creates (arXiv:1701.07035).

 ┌─ A_C ─ A_R ─┐
G_L ─ O ─── O ─ G_R      N_L and N_R span what the target's A_L and A_R leave out. The
 └─ N̄_L   N̄_R ─┘        singular vectors of this matrix are the states that a bond lacks.
"""

from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array, Edge, padded
from pepsbench.boundary.channel import Channel
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.channel import apply_channel, flip
from pepsbench.linalg.decompositions import qr_positive, svd
from pepsbench.linalg.precision import in_precision
from pepsbench.network.site import Site

GROWTH_FLOOR = 2e-13
"""Lighter states are not added. It lies above the floor of truncation, so bonds do not flicker."""

_OVERSAMPLING = 16
"""Further random vectors in the sketch, which make its leading ones accurate."""


class Candidates(NamedTuple):
    """States for one bond that lie outside the MPS, heaviest first."""

    columns: Edge
    """For the left isometry before the bond."""
    rows: Edge
    """For the right isometry after it."""
    weights: Array
    """What they would add to the diagonal of C."""


def widened(channel: Channel, chi: int, floor: float) -> UniformMPS:
    """The channel's target with weightless states added, or the target itself.

    A bond at most doubles, because what a much smaller MPS creates is a poor guide.
    """
    target = channel.target
    length = len(target.bonds)
    additions = [
        candidates(channel, x, min(chi - len(bond), max(len(bond), 4)), floor)
        for x, bond in enumerate(target.bonds)
    ]
    if not any(len(new.weights) for new in additions):
        return target
    sizes = [
        len(bond) + len(new.weights) for bond, new in zip(target.bonds, additions, strict=True)
    ]
    left, right = [], []
    for x in range(length):
        after = (x + 1) % length
        shape = (sizes[x], target.left[x].shape[1], sizes[after])
        left.append(padded(np.concatenate([target.left[x], additions[after].columns], 2), shape))
        right.append(padded(np.concatenate([target.right[x], additions[x].rows]), shape))
    bonds = (padded(bond, (size, size)) for bond, size in zip(target.bonds, sizes, strict=True))
    return UniformMPS(tuple(left), tuple(right), tuple(bonds))


def candidates(
    channel: Channel, x: int, count: int, floor: float, rounds: int = 2, *, single: bool = False
) -> Candidates:
    """Up to `count` states above `floor` for the target's bond `x`.

    They are the leading singular vectors of the pushed two-site tensor outside the present
    isometries, from a random sketch refined in `rounds`. That tensor is never formed.
    With `single` the kernel runs in float32, which resolves only heavy states.
    """
    left, right = channel.target.left[x - 1], channel.target.right[x]
    size = len(right)
    tall, wide = left.reshape(-1, size), right.reshape(size, -1)
    room = min(len(tall), wide.shape[1]) - size
    count = min(room, count)
    if count <= 0:
        return Candidates(left[:, :, :0], right[:0], np.zeros(0))
    G_L, G_R = channel.G.G_L[x - 1], channel.G.G_R[x]
    first, second = channel.top.centre(x - 1), channel.top.right[x]
    before, after = channel.row[x - 1], channel.row[x]

    def through(edge: Edge, top: Edge, site: Site, bottom: Edge) -> Edge:
        dtype = np.result_type(edge, top, site.dtype, bottom)
        if not single:
            return _through(edge, top, site, bottom)
        short = in_precision(dtype, single)
        edge, top, bottom = (tensor.astype(short) for tensor in (edge, top, bottom))
        return _through(edge, top, site.astype(short), bottom).astype(dtype)

    def on_rows(rows: Array) -> Array:
        bottom = flip(rows.conj().reshape(-1, *right.shape[1:]))
        moved = through(G_R, flip(second), after.permuted("urdl"), bottom)
        return through(first, G_L, before.permuted("lurd"), moved).reshape(len(tall), -1)

    def on_columns(columns: Array) -> Array:
        moved = through(G_L, first, before, columns.conj().reshape(*left.shape[:2], -1))
        return through(second, moved, after.permuted("lurd"), G_R).reshape(-1, wide.shape[1])

    sketch = np.random.default_rng(size).standard_normal(
        (wide.shape[1], min(room, count + _OVERSAMPLING))
    )
    rows = _outside(wide.T, sketch).T
    for _ in range(rounds):
        columns = _outside(tall, on_rows(rows))
        pushed = on_columns(columns)
        rows = _outside(wide.T, pushed.T).T
    u, weights, vh = svd(pushed @ rows.conj().T)
    inside = on_columns(tall) @ wide.conj().T
    weights /= np.linalg.norm(inside)
    u = u / (np.sign(np.vdot(channel.target.bonds[x], inside)) or 1)
    count = int(np.sum(weights[:count] > floor))
    return Candidates(
        (columns @ u[:, :count]).reshape(*left.shape[:2], count),
        (vh[:count] @ rows).reshape(count, *right.shape[1:]),
        weights[:count],
    )


def _through(left: Edge, top: Edge, site: Site, bottom: Edge) -> Edge:
    """`apply_channel`, upside down if that is cheaper: its work goes with the top's width."""
    if bottom.shape[2] < top.shape[2]:
        return flip(apply_channel(flip(left), bottom, site.permuted("dlur"), top))
    return apply_channel(left, top, site, bottom)


def _outside(isometry: Array, vectors: Array) -> Array:
    """Orthonormal columns for `vectors`, orthogonal to `isometry` even where they are noise."""
    return qr_positive(np.hstack([isometry, vectors]))[0][:, isometry.shape[1] :]
