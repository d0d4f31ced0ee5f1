"""Whether a PEPS is a spin singlet by construction.

It is one if each spin operator, acting on a tensor's physical leg, equals a sum of matrices on its
virtual legs, and the matrices of neighbours cancel on every bond. Where a tensor leaves those
matrices open, as RVB's does, they are found only if its gauge is unitary.
"""

from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.network.cell import Network, unit_norm
from pepsbench.network.operators import spin_operators

_TOLERANCE = 1e-6


class SpinSymmetry(NamedTuple):
    """`rotated` is the frame in which the symmetry holds, whatever the network claims."""

    rotated: bool
    defect: float


def spin_symmetry(network: Network) -> SpinSymmetry | None:
    """The SU(2) symmetry of the tensors, or `None` if they have none."""
    if not network.is_peps or network.ancilla > 1 or network.physical_dim() == 1:
        return None
    matrices, defect = {}, 0.0
    for at in network.positions():
        matrices[at], residual = _virtual_generators(unit_norm(network.tensor(*at)))
        if (defect := max(defect, residual)) > _TOLERANCE:
            return None
    for rotated in (False, True):
        signs = np.array([-1, 1, -1] if rotated else [1, 1, 1])[:, None, None]
        mismatch = 0.0
        for (y, x), (_, _, down, right) in matrices.items():
            below, beside = (
                matrices[(y + 1) % network.rows, x],
                matrices[y, (x + 1) % network.columns],
            )
            for mine, theirs in ((down, below[0]), (right, beside[1])):
                mismatch = max(mismatch, np.abs(mine + signs * theirs.swapaxes(1, 2)).max())
        if mismatch < _TOLERANCE:
            return SpinSymmetry(rotated, max(defect, mismatch))
    return None


def _virtual_generators(tensor: Array) -> tuple[list[Array], float]:
    """For each leg the least-squares matrices `[Sˣ Sʸ Sᶻ, new, old]`, and the residual."""
    dims = tensor.shape[1:]
    gram = np.block([[_overlaps(tensor, i, j) for j in range(1, 5)] for i in range(1, 5)])
    # The pseudo-inverse picks the smallest solution: traceless, and zero on unused states.
    inverse = np.linalg.pinv(gram, 1e-12, hermitian=True)
    spins = np.array(list(spin_operators(len(tensor)).values()))
    rest = np.tensordot(spins, tensor, 1)
    matrices = [np.zeros((3, dim, dim), complex) for dim in dims]
    for _ in range(2):  # the second pass wins back the digits that the Gram matrix loses
        sources = [
            _unfolded(rest, leg + 2, 1) @ _unfolded(tensor, leg + 1, 0).conj().T for leg in range(4)
        ]
        flat = inverse @ np.hstack([source.reshape(3, -1) for source in sources]).T
        for leg, part in enumerate(np.split(flat, np.cumsum(np.square(dims))[:-1])):
            change = part.T.reshape(matrices[leg].shape)
            matrices[leg] += change
            rest = rest - np.moveaxis(np.tensordot(change, tensor, (2, leg + 1)), 1, leg + 2)
        if np.linalg.norm(rest) > 1e-3:
            break
    return matrices, float(np.linalg.norm(rest))


def _overlaps(tensor: Array, first: int, second: int) -> Array:
    """Between the tensor with a matrix unit on leg `first`, and with one on leg `second`."""
    size, other = tensor.shape[first], tensor.shape[second]
    if first == second:
        rows = _unfolded(tensor, first, 0)
        return np.kron(np.eye(size), rows.conj() @ rows.T)
    rows = np.moveaxis(tensor, (first, second), (0, 1)).reshape(size * other, -1)
    overlaps = (rows.conj() @ rows.T).reshape(size, other, size, other)
    return overlaps.transpose(2, 0, 1, 3).reshape(size * size, -1)


def _unfolded(array: Array, axis: int, kept: int) -> Array:
    """The first `kept` axes, then `axis`, then all the others as one."""
    moved = np.moveaxis(array, axis, kept)
    return moved.reshape(*moved.shape[: kept + 1], -1)
