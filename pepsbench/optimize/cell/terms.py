"""A Hamiltonian on the plaquettes of a tiling, in as few one-site operators as span it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.decompositions import svd
from pepsbench.optimize.cell.tiling import Tiling
from pepsbench.optimize.hamiltonian import Hamiltonian

_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class CellTerms:
    tiling: Tiling
    operators: Array
    """`[k, bra state, ket state]`: real and orthogonal, the identity first. Any S·S needs four."""
    weights: Array
    """`[site, k, k, k, k]`, for the plaquette that has that site at its top left. The expectation
    values of all these products add up to the energy per site."""
    scale: float
    """The width of the term's spectrum."""

    @classmethod
    def of(cls, hamiltonian: Hamiltonian, tiling: Tiling) -> CellTerms:
        dim, terms = hamiltonian.physical_dim, hamiltonian.terms
        paired = np.array(terms).transpose(0, 1, 5, 2, 6, 3, 7, 4, 8).reshape(2, *[dim * dim] * 4)
        operators = _spanning_operators(paired, dim)
        duals = operators.reshape(len(operators), -1) / dim
        by_parity = np.einsum("pabcd,ia,jb,kc,ld->pijkl", paired, *[duals] * 4, optimize=True)
        by_parity[np.abs(by_parity) < _ROUNDING * np.abs(by_parity).max()] = 0
        # Where the pattern has an odd period, one site stands for both sublattices.
        rows, columns = (math.lcm(size, 2) for size in tiling.shape)
        shares = np.zeros((len(tiling.sites), 2))
        for y, x in np.ndindex(rows, columns):
            shares[tiling.site_index((y, x)), (y + x) % 2] += 1 / (rows * columns)
        scale = float(np.ptp(np.linalg.eigvalsh(terms[0].reshape(dim**4, -1))))
        return cls(tiling, operators, np.tensordot(shares, by_parity, 1), scale)


def _spanning_operators(paired: Array, dim: int) -> Array:
    rows = np.hstack([np.moveaxis(paired, axis, 0).reshape(dim * dim, -1) for axis in range(1, 5)])
    rows, identity = np.hstack([rows.real, rows.imag]), np.eye(dim).ravel()
    vectors, values, _ = svd(rows - np.outer(identity, identity @ rows) / dim)
    traceless = vectors[:, values > _ROUNDING * np.linalg.norm(rows)].T * dim**0.5
    return np.vstack([identity, traceless]).reshape(-1, dim, dim)
