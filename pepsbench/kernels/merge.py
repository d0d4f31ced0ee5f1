"""Two tensors of a column merged into one, and the derivatives of that.

          u
          │
       ┌─ A ─┐
  L ─ P   │m  Q ─ R         P[l₁,l₂,L] and Q[r₁,r₂,R] truncate the doubled bonds.
       └─ B ─┘
          │
          d

A loop over m keeps the memory at χ⁴, for 2χ⁷ flops.
"""

from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.kernels.counter import count_application


class Pair(NamedTuple):
    A: Array
    B: Array
    P: Array
    Q: Array

    def merged(self) -> Array:
        """`[u,L,d,R]`."""
        count_application()
        total = sum(np.tensordot(*self._halves(m), ((1, 2), (2, 0))) for m in range(len(self.B)))
        return np.asarray(total)

    def holes(self, hole: Array) -> tuple[Array, Array]:
        """What surrounds A, and B, if `hole` surrounds the merged tensor."""
        count_application()
        upper, lower = [], []
        for m in range(len(self.B)):
            AP, BQ = self._halves(m)
            round_AP = np.tensordot(hole, BQ, ((2, 3), (1, 3)))  # [u,L,l₂,r₁]
            round_BQ = np.tensordot(AP, hole, ((0, 3), (0, 1)))  # [r₁,l₂,d,R]
            upper.append(np.tensordot(round_AP, self.P, ((2, 1), (1, 2))).swapaxes(1, 2))
            lower.append(np.tensordot(round_BQ, self.Q, ((0, 3), (0, 2))))
        return np.stack(upper, axis=2), np.stack(lower)

    def _halves(self, m: int) -> tuple[Array, Array]:
        """`[u,r₁,l₂,L]` and `[l₂,d,r₁,R]`."""
        return np.tensordot(self.A[:, :, m], self.P, (1, 0)), np.tensordot(
            self.B[m], self.Q, (2, 1)
        )


def reduced_matrix(A: Array, B: Array, axis: int) -> Array:
    """M·M†, where M is the pair with its doubled left (1) or right (3) bond as the row index."""
    other = 4 - axis
    upper = np.tensordot(A, A.conj(), ((0, other),) * 2)
    lower = np.tensordot(B, B.conj(), ((2, other),) * 2)  # [m,b,m′,b′]
    shared = (1, 3) if axis == 1 else (0, 2)
    matrix = np.tensordot(upper, lower, (shared, (0, 2))).swapaxes(1, 2)
    return matrix.reshape(A.shape[axis] * B.shape[axis], -1)
