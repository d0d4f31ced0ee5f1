"""The double layer of a real C4v tensor in sectors, for derivatives by the tensor.

It has D⁸ entries, but turns each derivative of an enlarged corner into one matrix product.
"""

from itertools import product

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.symmetric import CornerAndEdge, SymmetricEnvironment
from pepsbench.environment.trimming import trimmed
from pepsbench.errors import InputError
from pepsbench.kernels.parity import PARITY
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.linalg.blocks import BlockTensor, labels_of
from pepsbench.network.site import Site

NEGLIGIBLE = 1e-9
"""States with a smaller corner eigenvalue, relative to the largest, are left out."""


def real_tensors(environment: SymmetricEnvironment) -> CornerAndEdge:
    """C and T of norm 1, with C diagonal and safe to invert."""
    if not environment.network.is_peps or environment.network.dtype.kind == "c":
        raise InputError("the energy gradient needs a real C4v PEPS tensor")
    kept = trimmed(environment, NEGLIGIBLE)
    assert isinstance(kept, SymmetricEnvironment)
    found = kept.in_sectors(PARITY)
    return CornerAndEdge(found.C.normalized(), found.T.normalized(), found.symmetry)


def split_layer(symmetry: Symmetry, site: Site, charge: int = 0) -> BlockTensor:
    """`O[u,l,d,r]`."""
    bond, layer = symmetry.bond(site.dims[0]), site.fused
    keys = (key for key in product(bond, repeat=4) if not symmetry.sector(sum(key) - charge))
    basis = symmetry.to_sector_basis(np.eye(len(layer))[None])[0]
    return BlockTensor.split(_on_every_leg(basis, layer), [labels_of(bond)] * 4, keys)


def join_layer(symmetry: Symmetry, layer: BlockTensor, dim: int) -> Array:
    """A tensor on the legs of the double layer, as a matrix `[ket legs, bra legs]`."""
    basis = symmetry.from_sector_basis(np.eye(dim * dim)[None])[0]
    dense = _on_every_leg(basis, layer.dense([symmetry.bond(dim * dim)] * 4))
    return dense.reshape([dim] * 8).transpose(0, 2, 4, 6, 1, 3, 5, 7).reshape(dim**4, -1)


def elbow(left: BlockTensor, top: BlockTensor) -> BlockTensor:
    """An enlarged corner without its site, `[b, a', u, l]`.

      ┌── top ── a'
    left─ l   u
      b
    """
    return (left.T @ top).transpose(0, 3, 2, 1).map(np.ascontiguousarray)


def site_metric(environment: SymmetricEnvironment) -> Array:
    """The ring round one site as a matrix `[ket legs, bra legs]`, with ⟨ψ|ψ⟩ = 1."""
    tensors, A = real_tensors(environment), environment.network.site().ket
    near, far = elbow(tensors.T, tensors.CT), elbow(tensors.T @ tensors.C, tensors.CTC)
    ring = near.transpose(2, 3, 0, 1).tensordot(far, 2).transpose(0, 1, 3, 2)
    matrix, rows = join_layer(tensors.symmetry, ring, A.shape[1]), A.reshape(len(A), -1)
    return matrix / np.vdot(rows @ matrix, rows)


def _on_every_leg(matrix: Array, tensor: Array) -> Array:
    for _ in range(tensor.ndim):
        tensor = np.tensordot(tensor, matrix, (0, 1))
    return tensor
