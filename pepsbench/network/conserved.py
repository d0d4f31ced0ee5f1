"""Finds the conserved charge of a symmetric PEPS tensor from its zeros.

    A[s,u,l,d,r] ≠ 0   only if   p[s] + q[u] + q[l] + q[d] + q[r] = 0      (modulo n, for Zn)

All legs point the same way, and the next site is the same tensor with its arrows reversed. Each
non-zero entry is one equation for the integers p and q. Smith's normal form solves them all.
"""

from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.network.cell import Network

_ROUNDING = 1e-14
"""Smaller entries, relative to the largest, count as zeros."""
_FACTOR_BASE = 64
"""Several U(1) charges are the digits of one integer; no χ state comes near this in any."""


class ConservedCharge(NamedTuple):
    virtual: tuple[int, ...]
    physical: tuple[int, ...]
    modulus: int
    """Zero for U(1)."""


def conserved_charge(network: Network) -> ConservedCharge | None:
    """The U(1) charges if there are any, or else the largest Zn."""
    tensor = network.tensor(0, 0)
    if not (network.is_peps and network.is_single_site and network.ancilla == 1):
        return None
    if len(set(tensor.shape[1:])) > 1:
        return None
    spins, dim = tensor.shape[:2]
    entries = np.argwhere(np.abs(tensor) > _ROUNDING * np.abs(tensor).max())
    counts = (entries[:, 1:, None] == np.arange(dim)).sum(axis=1)
    equations = np.unique(np.hstack([counts, np.eye(spins, dtype=int)[entries[:, 0]]]), axis=0)
    # Adding a constant to every q changes nothing, and a state that is never used has no charge.
    unused = np.flatnonzero(~equations.any(axis=0))
    anchors = np.eye(dim + spins, dtype=int)[[int(np.argmax(counts.sum(axis=0))), *unused]]
    moduli, solutions = _diagonalised(np.vstack([anchors, equations]))
    free = solutions[:, moduli == 0]
    modulus = 0 if free.size else int(moduli.max())
    if modulus == 1:
        return None
    if modulus:
        charges = solutions[:, np.argmax(moduli)] % modulus
    else:
        charges = free @ _FACTOR_BASE ** np.arange(free.shape[1], dtype=object)
    virtual, physical = (tuple(map(int, part)) for part in np.split(charges, [dim]))
    return ConservedCharge(virtual, physical, modulus) if len(set(virtual)) > 1 else None


def _diagonalised(equations: Array) -> tuple[Array, Array]:
    """Moduli, and for each an integer column that solves the equations; modulo 0 is exactly."""
    matrix = equations.astype(object)
    size = matrix.shape[1]
    columns, moduli = np.eye(size, dtype=int).astype(object), np.zeros(size, int)
    for k in range(size):
        while (rest := np.abs(matrix[k:, k:])).any():
            row, column = k + np.argwhere(rest == rest[rest > 0].min())[0]
            matrix[[k, row]] = matrix[[row, k]]
            for array in (matrix, columns):
                array[:, [k, column]] = array[:, [column, k]]
            matrix[k + 1 :] -= np.outer(matrix[k + 1 :, k] // matrix[k, k], matrix[k])
            quotients = matrix[k, k + 1 :] // matrix[k, k]
            for array in (columns, matrix):
                array[:, k + 1 :] -= np.outer(array[:, k], quotients)
            if not (matrix[k + 1 :, k].any() or matrix[k, k + 1 :].any()):
                moduli[k] = abs(matrix[k, k])
                break
    return moduli, columns
