"""Bringing a uniform MPS into centre gauge, and cutting its bonds. Nothing is ever inverted."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.channel import flip
from pepsbench.kernels.edges import rotated
from pepsbench.linalg.decompositions import normalized, qr_positive, svd
from pepsbench.linalg.krylov import dominant_eigenpair

SCHMIDT_FLOOR = 1e-14
"""States of less weight are rounding noise, which would add false levels to the channel."""

_TIGHTEST = 1e-14
_MAX_ROUNDS = 30
_FAR, _PLAIN_SWEEPS = 0.1, 5
"""While a bond changes by this much, the mixed transfer matrix may have no real leading eigenvalue,
and its solve would run to the limit. So up to that many sweeps come first."""


class Truncation(NamedTuple):
    """A cut MPS; the old bond 0 is about `u @ mps.bonds[0] @ vh`."""

    mps: UniformMPS
    u: Array
    vh: Array


def from_centres(centres: Sequence[Edge], bonds: Sequence[Array]) -> UniformMPS:
    """The isometries that best fit A_L·C = A_C = C·A_R (eq:vumps2), given each A_C and C."""
    length = len(centres)
    columns = [qr_positive(bond)[0].conj().T for bond in bonds]
    rows = [_lq(bond)[1].conj().T for bond in bonds]
    left, right = [], []
    for x, centre in enumerate(centres):
        tall, wide = centre.reshape(-1, centre.shape[2]), centre.reshape(len(centre), -1)
        left.append((qr_positive(tall)[0] @ columns[(x + 1) % length]).reshape(centre.shape))
        right.append((rows[x] @ _lq(wide)[1]).reshape(centre.shape))
    return UniformMPS(tuple(left), tuple(right), tuple(normalized(bond) for bond in bonds))


def from_left(left: Sequence[Edge], near: Sequence[Array], tol: float = 0.0) -> UniformMPS:
    """The MPS of these A_L, in the gauge of the matrices C in `near`, to keep warm starts."""
    right, bonds = _right_orthonormal(left, near[0], tol)
    rotations = [_lq(bond)[1] for bond in near]
    return UniformMPS(
        tuple(left),
        tuple(
            rotated(rotations[x].conj().T, tensor, rotations[(x + 1) % len(left)])
            for x, tensor in enumerate(right)
        ),
        tuple(C @ rotation for C, rotation in zip(bonds, rotations, strict=True)),
    )


def canonical(tensors: Sequence[Edge]) -> UniformMPS:
    """The MPS of any periodic chain of tensors, without states that carry no weight."""
    while True:  # bonds shrink where the chain cannot fill them
        right = _without_null_states(*_right_orthonormal(tensors, np.eye(len(tensors[0])), 0.0))
        mirrored, bonds = _right_orthonormal(_mirrored(right), np.eye(len(right[0])), 0.0)
        tensors = _mirrored(mirrored)
        if all(bond.shape[0] == bond.shape[1] for bond in bonds):
            break
    in_order = tuple(bonds[-x].T for x in range(len(bonds)))
    mps = UniformMPS(tuple(tensors), tuple(right), in_order)
    return truncated(mps).mps


def truncated(mps: UniformMPS, chi: int | None = None, tol: float = 0.0) -> Truncation:
    """Keep at most `chi` Schmidt states on each bond, and none below the floor."""
    length = len(mps.left)
    factors = [svd(bond) for bond in mps.bonds]
    sizes = [int(np.sum(s[:chi] > SCHMIDT_FLOOR * s[0])) for _, s, _ in factors]
    for x in [*range(length)] * 2:  # an isometry cannot have more columns than rows
        sizes[(x + 1) % length] = min(sizes[(x + 1) % length], sizes[x] * mps.left[x].shape[1])
    for x in [*reversed(range(length))] * 2:
        sizes[x] = min(sizes[x], sizes[(x + 1) % length] * mps.left[x].shape[1])
    us = [u[:, :size] for (u, _, _), size in zip(factors, sizes, strict=True)]
    vhs = [vh[:size] for (_, _, vh), size in zip(factors, sizes, strict=True)]
    bonds = [np.diag(s[:size]) for (_, s, _), size in zip(factors, sizes, strict=True)]
    left = []
    for x, tensor in enumerate(mps.left):
        cut = rotated(us[x].conj().T, tensor, us[(x + 1) % length])
        left.append(qr_positive(cut.reshape(-1, cut.shape[2]))[0].reshape(cut.shape))
    return Truncation(from_left(left, bonds, tol), us[0], vhs[0])


def schmidt_values(mps: UniformMPS) -> list[Array]:
    """Of each bond, largest first."""
    return [np.linalg.svd(C, compute_uv=False) for C in mps.bonds]


def gauge_mismatch(mps: UniformMPS) -> float:
    """The largest ‖A_L·C − C·A_R‖: zero if both describe one state."""
    return max(
        float(
            np.linalg.norm(mps.centre(x).ravel() - (bond @ right.reshape(len(right), -1)).ravel())
        )
        for x, (bond, right) in enumerate(zip(mps.bonds, mps.right, strict=True))
    )


def _right_orthonormal(
    tensors: Sequence[Edge], guess: Array, tol: float
) -> tuple[list[Edge], list[Array]]:
    """Isometries and triangular bonds with `tensors[x]·bonds[x+1] ∝ bonds[x]·isometries[x]`.

    Sweeps of LQ alternate with the fixed point of the mixed transfer matrix, which converges
    quadratically and, unlike a density matrix, resolves Schmidt values below 1e-8.
    """
    tol = max(tol, _TIGHTEST)
    bond, previous = normalized(_lq(guess)[0]), np.inf
    for sweep in range(_MAX_ROUNDS):
        isometries: list[Edge] = []
        bonds = [bond]
        for tensor in reversed(tensors):
            joined = tensor.reshape(-1, tensor.shape[2]) @ bonds[0]
            lower, rows = _lq(joined.reshape(len(tensor), -1))
            isometries.insert(0, rows.reshape(len(rows), tensor.shape[1], -1))
            bonds.insert(0, normalized(lower))
        if bonds[0].shape != bond.shape:
            bond = bonds[0]
            continue
        change = float(np.linalg.norm(bonds[0] - bond))
        if change <= tol or previous / 2 < change < 1e-12:
            break
        if change > _FAR and sweep < _PLAIN_SWEEPS:
            bond = bonds[0]
            continue
        transfer = partial(_mixed_transfer, tensors, isometries)
        accuracy = max(tol / 4, change * min(max(change, 1e-4), 1e-2))
        bond, previous = _lq(dominant_eigenpair(transfer, bonds[0], accuracy).vector)[0], change
    return isometries, bonds[:-1]


def _without_null_states(right: Sequence[Edge], bonds: Sequence[Array]) -> list[Edge]:
    """LQ fills the rows that no state needs at will, and they could form an MPS of their own."""
    kept = [vh[schmidt > SCHMIDT_FLOOR] for _, schmidt, vh in map(svd, bonds)]
    return [
        rotated(kept[x], tensor, kept[(x + 1) % len(right)].conj().T)
        for x, tensor in enumerate(right)
    ]


def _mixed_transfer(tensors: Sequence[Edge], isometries: Sequence[Edge], bond: Array) -> Array:
    for tensor, isometry in zip(reversed(tensors), reversed(isometries), strict=True):
        joined = (tensor.reshape(-1, len(bond)) @ bond).reshape(len(tensor), -1)
        bond = joined @ isometry.reshape(len(isometry), -1).conj().T
    return bond


def _mirrored(tensors: Sequence[Edge]) -> list[Edge]:
    """The chain read from the right, which makes left isometries of right ones."""
    return [flip(tensor) for tensor in reversed(tensors)]


def _lq(matrix: Array) -> tuple[Array, Array]:
    q, r = qr_positive(matrix.T)
    return r.T, q.T
