"""Tensors stored as their bra-ket parity blocks, which makes a product four times cheaper.

Each leg splits into sector 0 (even) and sector 1 (odd); see `kernels.packing`. A block is keyed
by the sector of each leg, and only the keys of one total parity are present.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import DTypeLike

from pepsbench.arrays import Array

Key = tuple[int, ...]
Sectors = tuple[Array, Array]
"""The indices of a leg's even and odd states."""


def sectors_of(parity: Array) -> Sectors:
    return np.flatnonzero(parity > 0), np.flatnonzero(parity < 0)


def exchange_basis(dim: int) -> tuple[Array, Array]:
    """Orthonormal symmetric, then antisymmetric, matrices as rows; and their parities."""
    unit = np.eye(dim * dim).reshape(dim, dim, -1)
    upper = list(itertools.combinations(range(dim), 2))
    even = [unit[i, i] for i in range(dim)] + [(unit[i, j] + unit[j, i]) / 2**0.5 for i, j in upper]
    odd = [(unit[i, j] - unit[j, i]) / 2**0.5 for i, j in upper]
    return np.array(even + odd), np.repeat([1, -1], [len(even), len(odd)])


@dataclass(frozen=True, eq=False)
class Graded:
    """A real block-sparse tensor. Blocks may be empty."""

    blocks: dict[Key, Array]

    @classmethod
    def split(cls, dense: Array, legs: Sequence[Sectors], odd: bool = False) -> Graded:
        """The blocks of `dense` that have the given total parity."""
        keys = (key for key in itertools.product((0, 1), repeat=len(legs)) if sum(key) % 2 == odd)
        return cls({key: dense[_indices(legs, key)] for key in keys})

    def dense(self, legs: Sequence[Sectors]) -> Array:
        result = np.zeros([len(even) + len(odd) for even, odd in legs], self.dtype)
        for key, block in self.blocks.items():
            result[_indices(legs, key)] = block
        return result

    @property
    def dtype(self) -> np.dtype:
        return next(iter(self.blocks.values())).dtype

    def contract(self, other: Graded, mine: Sequence[int], theirs: Sequence[int]) -> Graded:
        """As `np.tensordot`. Leading or trailing legs, in order, are summed without a copy."""
        result: dict[Key, Array] = {}
        columns = other._matrices(theirs)
        for inner, row_key, row_shape, left in self._matrices(mine):
            for other_inner, column_key, column_shape, right in columns:
                if inner == other_inner:
                    product = (left.T @ right).reshape(row_shape + column_shape)
                    if row_key + column_key in result:
                        result[row_key + column_key] += product
                    else:
                        result[row_key + column_key] = product
        return Graded(result)

    def transpose(self, *axes: int) -> Graded:
        return Graded(
            {
                tuple(key[axis] for axis in axes): np.ascontiguousarray(block.transpose(axes))
                for key, block in self.blocks.items()
            }
        )

    def weighted(self, axis: int, weights: Sequence[Array]) -> Graded:
        """Multiplied along one leg by a vector, given for each sector."""
        return Graded(
            {
                key: block * weights[key[axis]].reshape(-1, *[1] * (block.ndim - axis - 1))
                for key, block in self.blocks.items()
            }
        )

    def map(self, function: Callable[[Array], Array]) -> Graded:
        return Graded({key: function(block) for key, block in self.blocks.items()})

    def astype(self, dtype: DTypeLike) -> Graded:
        return self.map(lambda block: block.astype(dtype, copy=False))

    def dot(self, other: Graded) -> float:
        return sum(float(np.vdot(block, other.blocks[key])) for key, block in self.blocks.items())

    def flat(self) -> Array:
        return np.concatenate([self.blocks[key].ravel() for key in sorted(self.blocks)])

    def like(self, flat: Array) -> Graded:
        """Undo `flat`."""
        keys = sorted(self.blocks)
        pieces = np.split(flat, np.cumsum([self.blocks[key].size for key in keys])[:-1])
        return Graded(
            {k: p.reshape(self.blocks[k].shape) for k, p in zip(keys, pieces, strict=True)}
        )

    def __add__(self, other: Graded) -> Graded:
        return Graded({key: block + other.blocks[key] for key, block in self.blocks.items()})

    def __sub__(self, other: Graded) -> Graded:
        return Graded({key: block - other.blocks[key] for key, block in self.blocks.items()})

    def __mul__(self, factor: float | Graded) -> Graded:
        if isinstance(factor, Graded):
            return Graded({key: block * factor.blocks[key] for key, block in self.blocks.items()})
        return self.map(lambda block: block * float(factor))

    def _matrices(self, summed: Sequence[int]) -> list[tuple[Key, Key, tuple[int, ...], Array]]:
        """Per block: the summed and free sectors, the free shape, and `[summed, free]`."""
        matrices = []
        for key, block in self.blocks.items():
            free = [axis for axis in range(block.ndim) if axis not in summed]
            shape = tuple(block.shape[axis] for axis in free)
            rows = prod(block.shape[axis] for axis in summed)
            matrix = block.transpose(*summed, *free).reshape(rows, prod(shape))
            matrices.append(
                (tuple(key[a] for a in summed), tuple(key[a] for a in free), shape, matrix)
            )
        return matrices


def _indices(legs: Sequence[Sectors], key: Key) -> tuple[Array, ...]:
    return np.ix_(*(leg[sector] for leg, sector in zip(legs, key, strict=True)))
