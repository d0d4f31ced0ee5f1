"""Finds the conserved charge of a PEPS from its zeros.

    A[s,u,l,d,r] ≠ 0   only if   p[s] + q[u] + q[l] ± q[d] ± q[r] = 0      (modulo n, for Zn)

On one symmetric tensor all signs are +, and the next site is the same with its arrows reversed. On
a cell they are −, and each bond has a q of its own. Each non-zero entry is one equation for the
integers p and q. Smith's normal form solves them all.
"""

from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.network.cell import Network

ARROWS = (1, 1, -1, -1)
"""Of the legs up, left, down and right of a site in a cell: 1 points in."""

_ROUNDING = 1e-14
"""Smaller entries, relative to the largest, count as zeros."""
_ROUNDING_IN_A_GAUGE = 1e-12
"""A cell has been through the search for its canonical form."""
_MOST_FACTORS = 8
"""So many digits fit a machine's integer. Some of the charges are a symmetry too."""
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
    modulus, charges = _chosen(moduli, solutions)
    virtual, physical = tuple(charges[:dim]), tuple(charges[dim:])
    return ConservedCharge(virtual, physical, modulus) if len(set(virtual)) > 1 else None


def bond_charges(network: Network) -> tuple[int, Grid[tuple[tuple[int, ...], ...]]] | None:
    """The modulus, and the charges on the four legs of each site of a cell."""
    if not network.is_peps or all(_used(network.tensor(*at)).all() for at in network.positions()):
        return None
    places, count = _places(network)
    # Adding a constant to the q of a bond changes nothing, so each first state gets none.
    anchors = [leg[0] for legs in places.values() for leg in legs]
    solutions = np.delete(np.eye(count, dtype=np.int8), anchors, axis=1)
    moduli, is_met = np.zeros(solutions.shape[1], int), np.zeros(solutions.shape[1], bool)
    for at, legs in places.items():  # site by site, so that few unknowns are open at a time
        involved = solutions[np.concatenate(legs)].astype(object)
        active = involved.astype(bool).any(axis=0)
        equations = _site_equations(network.tensor(*at)) @ involved[:, active]
        is_bound = equations.astype(bool).any(axis=0)
        equations, active[active] = equations[:, is_bound], is_bound
        found, turn = _diagonalised(np.vstack([np.diag(moduli[active]), equations]))
        merged = (solutions[:, active] @ turn[:, found != 1]).astype(np.int64)
        solutions = np.hstack([solutions[:, ~active], merged])
        moduli = np.concatenate([moduli[~active], found[found != 1]])
        is_met = np.concatenate([is_met[~active], np.ones(merged.shape[1], bool)])
    modulus, charges = _chosen(moduli[is_met], solutions[:, is_met])
    if not any(charges):
        return None

    def around(*at: int) -> tuple[tuple[int, ...], ...]:
        return tuple(tuple(charges[state] for state in leg) for leg in places[at])

    columns = range(network.columns)
    return modulus, tuple(tuple(around(y, x) for x in columns) for y in range(network.rows))


def _places(network: Network) -> tuple[dict[tuple[int, ...], list[Array]], int]:
    """The numbers of the unknown charges on the four legs of each site, and their count."""
    own, count = {}, 0
    for at in network.positions():
        up, left = network.tensor(*at).shape[1:3]
        own[at] = count + np.arange(up), count + up + np.arange(left)
        count += up + left
    rows, columns = network.rows, network.columns
    return {
        (y, x): [*legs, own[(y + 1) % rows, x][0], own[y, (x + 1) % columns][1]]
        for (y, x), legs in own.items()
    }, count


def _used(tensor: Array) -> Array:
    return np.abs(tensor) > _ROUNDING_IN_A_GAUGE * np.abs(tensor).max()


def _site_equations(tensor: Array) -> Array:
    """For the q of its legs in turn: entries with the same s have the same total."""
    equations = [np.zeros((0, sum(tensor.shape[1:])), int)]
    for allowed in _used(tensor):
        legs = zip(ARROWS, allowed.shape, np.nonzero(allowed), strict=True)
        totals = np.hstack([arrow * np.eye(dim, dtype=int)[states] for arrow, dim, states in legs])
        equations.append(np.diff(totals, axis=0))
    return np.unique(np.vstack(equations), axis=0)


def _chosen(moduli: Array, solutions: Array) -> tuple[int, list[int]]:
    """The U(1) charges as one if there are any, or else the largest Zn; zeros if there is none."""
    free = solutions[:, moduli == 0][:, :_MOST_FACTORS]
    if free.size:
        return 0, [*map(int, free @ _FACTOR_BASE ** np.arange(free.shape[1], dtype=object))]
    if not moduli.size:
        return 1, [0] * len(solutions)
    return int(moduli.max()), [*map(int, solutions[:, np.argmax(moduli)] % moduli.max())]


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
