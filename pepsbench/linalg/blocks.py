"""Tensors in sectors: only the blocks that a symmetry allows are stored.

The states of each leg are split into sectors, which integers name, and a block is keyed by one
sector for each leg. Nothing here knows the symmetry: a product sums over the blocks whose keys
match. A tensor without symmetry is the one block `(0, …, 0)`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from pepsbench.arrays import Array
from pepsbench.linalg.threads import matmul, products

Key = tuple[int, ...]

Sizes = Mapping[int, int]
"""How many states a leg has in each sector. Written out densely, sectors come in rising order."""


def spans(sizes: Sizes) -> dict[int, slice]:
    """Where each sector lies on a dense leg."""
    sectors = sorted(sizes)
    ends = accumulate(sizes[sector] for sector in sectors)
    return {s: slice(end - sizes[s], end) for s, end in zip(sectors, ends, strict=True)}


def labels_of(sizes: Sizes) -> Array:
    """The sector of each state of a dense leg."""
    return np.repeat(sorted(sizes), [sizes[sector] for sector in sorted(sizes)])


@dataclass(frozen=True, eq=False)
class BlockTensor:
    """A block may be empty, and one that is missing is zero."""

    blocks: dict[Any, Array]
    """By `Key`."""

    @classmethod
    def split(cls, dense: Array, legs: Sequence[Array], keys: Iterable[Key]) -> BlockTensor:
        """Those blocks of `dense`, whose `legs` give the sector of each state, in any order."""

        def block(key: Key) -> Array:
            states = [labels == sector for labels, sector in zip(legs, key, strict=True)]
            return dense if all(chosen.all() for chosen in states) else dense[np.ix_(*states)]

        return cls({key: block(key) for key in keys})

    def dense(self, legs: Sequence[Sizes] | None = None) -> Array:
        """As one array. `legs` is needed where a whole sector may be missing from the blocks."""
        places = [spans(sizes) for sizes in legs or map(self.sizes, range(self.ndim))]
        shape = tuple(max(span.stop for span in leg.values()) for leg in places)
        if len(self.blocks) == 1 and self._any.shape == shape:
            return self._any
        result = np.zeros(shape, self.dtype)
        for key, block in self.blocks.items():
            if block.size:
                result[tuple(leg[sector] for leg, sector in zip(places, key, strict=True))] = block
        return result

    def sizes(self, axis: int) -> dict[int, int]:
        return {key[axis]: block.shape[axis] for key, block in self.blocks.items()}

    @property
    def ndim(self) -> int:
        return self._any.ndim

    @property
    def dtype(self) -> np.dtype:
        return self._any.dtype

    @property
    def _any(self) -> Array:
        return next(iter(self.blocks.values()))

    def __matmul__(self, other: BlockTensor) -> BlockTensor:
        """The sum over this tensor's last leg and the other's first."""
        if len(self.blocks) == len(other.blocks) == 1:  # small dense problems feel the bookkeeping
            ((key, first),), ((other_key, last),) = self.blocks.items(), other.blocks.items()
            if key[-1] == other_key[0] and len(last):
                product = matmul(first.reshape(-1, len(last)), last.reshape(len(last), -1))
                shape = first.shape[:-1] + last.shape[1:]
                return BlockTensor({key[:-1] + other_key[1:]: product.reshape(shape)})
        following: dict[int, list[tuple[Key, Key, Array]]] = {}
        for key, block in other.blocks.items():
            matrix = block.reshape(len(block), math.prod(block.shape[1:]))
            following.setdefault(key[0], []).append((key[1:], block.shape[1:], matrix))
        places, factors = [], []
        for key, block in self.blocks.items():
            matrix = block.reshape(math.prod(block.shape[:-1]), block.shape[-1])
            for last_key, last_shape, last in following.get(key[-1], ()):
                places.append((key[:-1] + last_key, block.shape[:-1] + last_shape))
                factors.append((matrix, last))
        result: dict[Key, Array] = {}
        for (key, shape), product in zip(places, products(factors), strict=True):
            if key in result:
                result[key] += product.reshape(shape)
            else:
                result[key] = product.reshape(shape)
        return BlockTensor(result)

    def tensordot(self, other: BlockTensor, count: int) -> BlockTensor:
        """The sum over this tensor's last `count` legs and the other's first."""
        first: dict[Any, Array] = {
            (*key[:-count], key[-count:]): b.reshape(*b.shape[:-count], math.prod(b.shape[-count:]))
            for key, b in self.blocks.items()
        }
        last: dict[Any, Array] = {
            (key[:count], *key[count:]): b.reshape(math.prod(b.shape[:count]), *b.shape[count:])
            for key, b in other.blocks.items()
        }
        return BlockTensor(first) @ BlockTensor(last)

    def transpose(self, *axes: int) -> BlockTensor:
        return BlockTensor(
            {tuple(key[a] for a in axes): b.transpose(axes) for key, b in self.blocks.items()}
        )

    @property
    def T(self) -> BlockTensor:
        """With the legs in reverse order: an edge read in the other direction."""
        return BlockTensor({key[::-1]: block.T for key, block in self.blocks.items()})

    @property
    def H(self) -> BlockTensor:
        return self.T.conj()

    def conj(self) -> BlockTensor:
        return self.map(np.conj) if self.dtype.kind == "c" else self

    def map(self, function: Callable[[Array], Array]) -> BlockTensor:
        return BlockTensor({key: function(block) for key, block in self.blocks.items()})

    def astype(self, dtype: DTypeLike) -> BlockTensor:
        return self.map(lambda block: block.astype(dtype, copy=False))

    def vdot(self, other: BlockTensor) -> complex:
        shared = self.blocks.keys() & other.blocks.keys()
        return sum(np.vdot(self.blocks[key], other.blocks[key]).item() for key in sorted(shared))

    def norm(self) -> float:
        return math.hypot(*(np.linalg.norm(block) for block in self.blocks.values()))

    def normalized(self) -> BlockTensor:
        norm = self.norm()
        return self.map(lambda block: block / norm)

    def flat(self) -> Array:
        return np.concatenate([self.blocks[key].ravel() for key in sorted(self.blocks)])

    def like(self, flat: Array) -> BlockTensor:
        """Undo `flat`."""
        places = spans({n: self.blocks[key].size for n, key in enumerate(sorted(self.blocks))})
        pairs = zip(sorted(self.blocks), places.values(), strict=True)
        return BlockTensor({key: flat[at].reshape(self.blocks[key].shape) for key, at in pairs})

    def __add__(self, other: BlockTensor) -> BlockTensor:
        return self._combined(np.add, other)

    def __sub__(self, other: BlockTensor) -> BlockTensor:
        return self._combined(np.subtract, other)

    def __mul__(self, factor: complex) -> BlockTensor:
        return self.map(lambda block: block * factor)

    def _combined(self, operation: np.ufunc, other: BlockTensor) -> BlockTensor:
        mine, theirs = self.blocks, other.blocks
        return BlockTensor({k: operation(mine.get(k, 0), theirs.get(k, 0)) for k in mine | theirs})
