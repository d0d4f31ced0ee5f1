"""One site of the network that is contracted, kept as two layers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from pepsbench.arrays import Array


@dataclass(frozen=True, eq=False)
class Site:
    """`O[u,l,d,r] = Σ_s ket[s,u,l,d,r] ⊗ bra[s,u,l,d,r]`; `bra` is stored already conjugated.

    This is the double layer of eq:norm.
    A classical tensor is a ket with one physical state over a bra that is the number 1.
    """

    ket: Array
    bra: Array

    @classmethod
    def of(cls, tensor: Array) -> Site:
        """The site of a PEPS tensor (rank 5) or of a classical one (rank 4)."""
        if tensor.ndim == 5:
            return cls(tensor, tensor.conj())
        return cls(tensor[None], np.ones((1,) * 5, tensor.dtype))

    @cached_property
    def dims(self) -> tuple[int, ...]:
        """Sizes of the fused legs up, left, down, right."""
        return tuple(k * b for k, b in zip(self.ket.shape[1:], self.bra.shape[1:], strict=True))

    @cached_property
    def dtype(self) -> np.dtype:
        return np.result_type(self.ket, self.bra)

    @cached_property
    def fused(self) -> Array:
        """`O[u,l,d,r]`. It has D⁸ entries: for tests and small tensors only."""
        return np.einsum("suldr,sULDR->uUlLdDrR", self.ket, self.bra).reshape(self.dims)

    def permuted(self, legs: str) -> Site:
        """The site whose legs up, left, down, right are the named legs of this one."""
        if legs not in self._permutations:
            axes = (0, *("suldr".index(leg) for leg in legs))
            self._permutations[legs] = Site(self.ket.transpose(axes), self.bra.transpose(axes))
        return self._permutations[legs]

    def turned(self, quarter_turns: int = 1) -> Site:
        """Rotated anticlockwise: after one turn the right leg points up."""
        return self.permuted(("uldr", "ruld", "drul", "ldru")[quarter_turns % 4])

    def conj(self) -> Site:
        return Site(self.ket.conj(), self.bra.conj())

    def astype(self, dtype: DTypeLike) -> Site:
        return Site(self.ket.astype(dtype), self.bra.astype(dtype))

    def scaled(self, factor: complex) -> Site:
        return Site(self.ket * factor, self.bra)

    def with_operator(self, operator: Array) -> Site:
        """`operator[bra state, ket state]` put between the layers. It leaves an ancilla alone."""
        ket = operator @ self.ket.reshape(len(operator), -1)
        return Site(ket.reshape(self.ket.shape), self.bra)

    @cached_property
    def _permutations(self) -> dict[str, Site]:
        return {}
