"""Factorising a matrix in sectors: a `BlockTensor` that joins each sector to at most one other.

A set of vectors is such a matrix too, with the vectors of each sector as the columns of a block.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg import decompositions
from pepsbench.linalg.blocks import BlockTensor, Key, Sizes
from pepsbench.linalg.threads import parallel_map

Spectrum = Mapping[int, Array]
"""The values of each sector, largest magnitude first."""

_Factors = TypeVar("_Factors")


def eigh(matrix: BlockTensor) -> tuple[BlockTensor, BlockTensor]:
    """Λ and V of a Hermitian `matrix = V·Λ·V†`; V keeps sectors apart and Λ has diagonal blocks.

    Where the matrix joins two different sectors, Λ does too. Both its blocks then hold the
    singular values σ, which stand for the pairs of eigenvalues ±σ.
    """

    def factorise(key: Key) -> tuple[Array, Array, Array]:
        if key[0] == key[1]:
            values, vectors = decompositions.eigh_by_magnitude(matrix.blocks[key])
            return vectors, values, vectors
        hermitian = (matrix.blocks[key] + matrix.blocks[key[::-1]].conj().T) / 2
        u, values, vh = decompositions.svd(hermitian)
        return u, values, vh.conj().T

    upper = [key for key in matrix.blocks if key[0] <= key[1]]
    eigenvalues: dict[Key, Array] = {}
    basis: dict[Key, Array] = {}
    for (row, column), (u, values, v) in zip(upper, parallel_map(factorise, upper), strict=True):
        eigenvalues[row, column] = eigenvalues[column, row] = np.diag(values).astype(u.dtype)
        basis[row, row], basis[column, column] = u, v
    return BlockTensor(eigenvalues), BlockTensor(basis)


def svd(
    matrix: BlockTensor,
    routine: Callable[[Array], tuple[Array, Array, Array]] = decompositions.svd,
) -> tuple[BlockTensor, Spectrum, BlockTensor]:
    """U, S and V of `matrix = U·S·V†`. Singular vectors take the sector of their column."""
    factors = _each_block(routine, matrix)
    return (
        BlockTensor({key: u for key, (u, _, _) in factors.items()}),
        {column: values for (_, column), (_, values, _) in factors.items()},
        BlockTensor({(c, c): vh.conj().T for (_, c), (_, _, vh) in factors.items()}),
    )


def qr(matrix: BlockTensor) -> tuple[BlockTensor, BlockTensor]:
    """The first k columns of each block of Q span the first k of the matrix, whatever its rank."""
    factors = _each_block(decompositions.tall_qr, matrix)
    return (
        BlockTensor({key: q for key, (q, _) in factors.items()}),
        BlockTensor({(column, column): r for (_, column), (_, r) in factors.items()}),
    )


def polar(matrix: BlockTensor) -> BlockTensor:
    """The nearest isometry."""
    return matrix.map(lambda block: decompositions.polar_isometry(block) if block.size else block)


def side_by_side(*vectors: BlockTensor) -> BlockTensor:
    """All the columns, each named by the sector that it lies in."""
    found: dict[int, list[Array]] = {}
    for matrix in vectors:
        for (row, _), block in matrix.blocks.items():
            found.setdefault(row, []).append(block)
    return BlockTensor({(row, row): np.hstack(blocks) for row, blocks in found.items()})


def columns(matrix: BlockTensor, stop: Sizes | None, start: Sizes | None = None) -> BlockTensor:
    """`matrix[:, start:stop]` in each sector; a sector that is not listed counts as zero."""

    def span(sector: int) -> slice:
        return slice(start and start.get(sector, 0), None if stop is None else stop.get(sector, 0))

    return BlockTensor({key: block[:, span(key[1])] for key, block in matrix.blocks.items()})


def scaled_columns(matrix: BlockTensor, factors: Spectrum) -> BlockTensor:
    """The first columns of each sector times `factors`; the others are left out."""
    real = np.finfo(matrix.dtype).dtype
    return BlockTensor(
        {
            key: block[:, : len(factors[key[1]])] * factors[key[1]].astype(real)
            for key, block in matrix.blocks.items()
        }
    )


def diagonal(matrix: BlockTensor) -> Spectrum:
    return {key[1]: np.diagonal(block).real for key, block in matrix.blocks.items()}


def ranked(spectrum: Spectrum) -> Array:
    """The values of all sectors, largest first."""
    return np.sort(np.concatenate(list(spectrum.values())))[::-1]


def column_norms(matrix: BlockTensor) -> Spectrum:
    return {key[1]: np.linalg.norm(block, axis=0) for key, block in matrix.blocks.items()}


def random_vectors(
    rng: np.random.Generator, dims: Sizes, counts: Sizes, dtype: np.dtype
) -> BlockTensor:
    """Real Gaussian columns, `counts` of them in sectors of `dims`."""
    shapes = {sector: (dim, max(counts.get(sector, 0), 0)) for sector, dim in dims.items()}
    return BlockTensor({(s, s): rng.standard_normal(n).astype(dtype) for s, n in shapes.items()})


def _each_block(work: Callable[[Array], _Factors], matrix: BlockTensor) -> dict[Key, _Factors]:
    return dict(zip(matrix.blocks, parallel_map(work, list(matrix.blocks.values())), strict=True))
