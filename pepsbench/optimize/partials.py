"""The energy of a symmetric plaquette, and its partial derivatives at a fixed environment.

With Qᵢ the enlarged corner that holds operator i, a symmetric matrix, the energy is
Σ h[i,j,k,l] ⟨Qₖ·Qₗ|Qᵢ·Qⱼ⟩ / tr(Q₀⁴). J1-J2 takes four products of χD² matrices for the energy,
and seven more for the derivatives.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from pepsbench.arrays import Array
from pepsbench.environment.symmetric import CornerAndEdge
from pepsbench.kernels.spaces import FusedSpace
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.measure.plaquette import PLAIN, Plaquette
from pepsbench.measure.plaquette import Product as OperatorProduct
from pepsbench.network.site import Site
from pepsbench.optimize.double_layer import elbow, join_layer, split_layer
from pepsbench.optimize.hamiltonian import Hamiltonian


class Partials(NamedTuple):
    """The energy, and its derivatives by C as a full matrix, by T, and by the tensor A."""

    energy: float
    C: BlockTensor
    T: BlockTensor
    A: Array


def operator_products(hamiltonian: Hamiltonian) -> list[OperatorProduct]:
    """`Hamiltonian.products`, which run clockwise, as a plaquette takes them."""
    operators = hamiltonian.basis
    return [
        (weight, {site: operators[i] for site, i in zip((0, 1, 3, 2), term, strict=True) if i})
        for term, weight in hamiltonian.products.items()
    ]


def partials(
    tensors: CornerAndEdge, site: Site, hamiltonian: Hamiltonian, dtype: DTypeLike
) -> tuple[Partials, BlockTensor]:
    """And the plain enlarged corner. The derivatives' large products run in `dtype`."""
    symmetry, plaquette = tensors.symmetry, Plaquette.symmetric(tensors, site)
    energy, by_corners = _by_corners(plaquette, hamiltonian, dtype)
    joined = elbow(tensors.T, tensors.CT).astype(dtype).transpose(2, 3, 0, 1)
    rows = site.ket.reshape(len(site.ket), -1)
    by_A, by_elbow = np.zeros_like(rows), BlockTensor({})
    for index in list(by_corners):
        charge, operator = plaquette.operators[index] if index else (0, np.eye(len(rows)))
        by_Q = _with_four_legs(by_corners.pop(index), tensors.space)
        layer = split_layer(symmetry, site.with_operator(operator), charge).astype(dtype)
        _add(by_elbow, by_Q.tensordot(layer.transpose(2, 3, 0, 1), 2))
        by_layer = join_layer(symmetry, joined.tensordot(by_Q, 2), site.ket.shape[1])
        by_A += operator @ rows @ by_layer + operator.T @ rows @ by_layer.T

    # The elbow is symmetric in its two edges, so one of them stands for both.
    both = (by_elbow.transpose(3, 0, 2, 1) + by_elbow.transpose(2, 1, 3, 0)).astype(np.float64)
    by_top = tensors.T.tensordot(both, 2)
    by_C = by_top.tensordot(tensors.T.transpose(1, 2, 0), 2) * 0.5
    found = Partials(energy, by_C, tensors.C @ by_top, by_A.reshape(site.ket.shape))
    return found, plaquette.corner(0, 0)


def _by_corners(
    plaquette: Plaquette, hamiltonian: Hamiltonian, dtype: DTypeLike
) -> tuple[float, dict[int, BlockTensor]]:
    """The energy, and its derivative by each enlarged corner up to an antisymmetric matrix."""
    terms = {PLAIN: 0.0} | plaquette.terms(operator_products(hamiltonian))
    values = plaquette.values(list(terms), keep=True)
    norm = float(values[0])
    energy = float(values @ list(terms.values())) / norm
    terms[PLAIN] -= energy

    by_half: dict[tuple[int, ...], BlockTensor] = {}
    for term, weight in terms.items():
        for half, other in ((term[:2], term[2:]), (term[2:], term[:2])):
            if half[0] > half[1]:
                half, other = half[::-1], other[::-1]
            derivative = plaquette.half(0, *other).astype(dtype) * float(weight.real / norm)
            _add(by_half.setdefault(half, BlockTensor({})), derivative)
    Q = {index: plaquette.corner(0, index).astype(dtype) for index in set().union(*by_half)}
    by_corner = {index: BlockTensor({}) for index in Q}
    for (i, j), derivative in by_half.items():
        if i == j:
            _add(by_corner[i], (derivative + derivative.T) @ Q[i])
        else:
            _add(by_corner[i], derivative @ Q[j])
            _add(by_corner[j], Q[i] @ derivative)
    return energy, by_corner


def _with_four_legs(Q: BlockTensor, space: FusedSpace) -> BlockTensor:
    """`[b, a', d, r]` from the matrix `[(b d), (a' r)]`."""
    blocks = {}
    for ((b, d), row), ((a, r), column) in product(space.pieces.items(), repeat=2):
        if (matrix := Q.blocks.get((row.sector, column.sector))) is not None:
            block = matrix[row.rows, column.rows].reshape(row.shape + column.shape)
            blocks[b, a, d, r] = np.ascontiguousarray(block.swapaxes(1, 2))
    return BlockTensor(blocks)


def _add(total: BlockTensor, addend: BlockTensor) -> None:
    """In place, since these matrices are the largest; `addend` is used up."""
    for key, block in addend.blocks.items():
        if key in total.blocks:
            total.blocks[key] += block
        else:
            total.blocks[key] = block
