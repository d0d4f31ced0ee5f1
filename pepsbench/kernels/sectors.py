"""The parity sectors of a fused index (χ, ket, bra), in compact coordinates.

An enlarged corner is block diagonal in these sectors, so products and decompositions of it cost
a quarter. See `kernels.packing`.
"""

from dataclasses import dataclass
from math import isqrt

import numpy as np

from pepsbench.arrays import Array


@dataclass(frozen=True, eq=False)
class Sector:
    """An orthonormal basis of the vectors `v[a, m]` of one total parity.

    Such a vector is fixed by its entries with ket ≤ bra: `rows` lists them, `partners` their
    exchanged twins, which equal them times `signs`.
    """

    parity: int
    size: int
    rows: Array
    partners: Array
    signs: Array
    weights: Array

    def compress(self, vectors: Array) -> Array:
        """Coordinates of columns that lie in the sector."""
        return vectors[self.rows] * self.weights.astype(vectors.real.dtype)[:, None]

    def expand(self, coordinates: Array) -> Array:
        real = coordinates.real.dtype
        vectors = np.zeros((self.size, coordinates.shape[1]), coordinates.dtype)
        entries = coordinates / self.weights.astype(real)[:, None]
        vectors[self.partners] = entries * self.signs.astype(real)[:, None]
        vectors[self.rows] = entries
        return vectors

    def block(self, matrix: Array) -> Array:
        """The sector's block of a matrix that commutes with parity."""
        return self.project_columns(self.compress(matrix))

    def project_columns(self, matrix: Array) -> Array:
        """`matrix` times the basis."""
        halves = (self.weights / 2).astype(matrix.real.dtype)
        block = matrix.take(self.partners, axis=1)
        block *= self.signs.astype(halves.dtype)
        block += matrix.take(self.rows, axis=1)
        block *= halves
        return block


def sectors(chi: int, middle: int, parity: Array | None) -> list[Sector]:
    """The even and the odd sector; without `parity`, one sector that holds everything."""
    size = chi * middle
    index = np.arange(size)
    if parity is None:
        return [Sector(1, size, index, index, np.ones(size), np.ones(size))]
    dim = isqrt(middle)
    twin = index.reshape(chi, dim, dim).swapaxes(1, 2).ravel()
    found = []
    for total in (1, -1):
        signs = total * np.repeat(parity, middle)
        rows = np.flatnonzero((index < twin) | ((index == twin) & (signs > 0)))
        weights = np.where(rows == twin[rows], 1, np.sqrt(2))
        found.append(Sector(total, size, rows, twin[rows], signs[rows], weights))
    return [sector for sector in found if len(sector.rows)]
