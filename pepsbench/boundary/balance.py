"""A gauge in which the transfer matrix is as near to Hermitian as its bonds allow.

Fidelities depend on the gauge of the vertical bonds. A skewed one can make a boundary drift into
whichever ordered phase it magnifies, and that is a different phase from above and from below.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from pepsbench.arrays import Array
from pepsbench.environment.assemble import assemble
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.canonical import canonical
from pepsbench.environment.mps import UniformMPS
from pepsbench.linalg.decompositions import normalized
from pepsbench.network.cell import Network

_SWEEPS = 200
_FLOOR = 1e-4
"""Added to the Gram matrices, which keeps the gauge of a singular bond bounded."""


@dataclass(frozen=True, eq=False)
class Balanced:
    """`network` is `original` with G and its inverse on each bond, and the least norm."""

    original: Network
    network: Network
    gauges: dict[tuple[int, int], Array]
    """The G on each site's up leg."""

    @classmethod
    def of(cls, original: Network) -> "Balanced":
        kets = {at: original.site(*at).ket for at in original.positions()}
        gauges = {at: np.eye(ket.shape[1]) for at, ket in kets.items()}
        for _ in range(_SWEEPS):
            largest = 0.0
            for y, x in original.positions():
                above, before = ((y - 1) % original.rows, x), (y, (x - 1) % original.columns)
                for leg, other in ((1, above), (2, before)):
                    skew = _log_gram(kets[other].conj(), leg + 2) - _log_gram(kets[y, x], leg)
                    step = scipy.linalg.expm(skew / 6)
                    kets[y, x] = normalized(_acted(step, kets[y, x], leg))
                    kets[other] = normalized(_acted(np.linalg.inv(step).T, kets[other], leg + 2))
                    if leg == 1:
                        gauges[y, x] = step @ gauges[y, x]
                    largest = max(largest, float(np.linalg.norm(skew)))
            if largest < 1e-11:
                break
        tensors = [
            [kets[y, x] if original.is_peps else kets[y, x][0] for x in range(original.columns)]
            for y in range(original.rows)
        ]
        return cls(original, Network.of(tensors), gauges)

    def restored(self, environment: BoundaryEnvironment, tol: float) -> BoundaryEnvironment:
        """The environment of `original`, from that of `network`."""
        above = [self._moved(mps, y, invert=False) for y, mps in enumerate(environment.above)]
        below = [self._moved(mps, y + 1, invert=True) for y, mps in enumerate(environment.below)]
        return assemble(self.original, above, below, tol).solved(tol)

    def _moved(self, mps: UniformMPS, row: int, *, invert: bool) -> UniformMPS:
        tensors = []
        for x, tensor in enumerate(mps.left):
            gauge = self.gauges[row % self.original.rows, x]
            matrix = np.linalg.inv(gauge) if invert else gauge.T
            fused = np.kron(matrix, matrix.conj()) if self.original.is_peps else matrix
            tensors.append(fused @ tensor)
        return canonical(tensors)


def _log_gram(ket: Array, leg: int) -> Array:
    rows = np.moveaxis(ket, leg, 0).reshape(ket.shape[leg], -1)
    values, vectors = np.linalg.eigh(rows @ rows.conj().T)
    return vectors * np.log(values + _FLOOR) @ vectors.conj().T


def _acted(matrix: Array, ket: Array, leg: int) -> Array:
    return np.moveaxis(np.tensordot(matrix, ket, (1, leg)), 0, leg)
