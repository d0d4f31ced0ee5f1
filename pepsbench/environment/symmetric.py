"""The environment of symmetric CTMRG: one corner C and one edge T (eq:ctmrg1 of the paper).

C ─ T ─ C
T ─site─ T      C[a,b] and T[a,m,b] are Hermitian in a and b, and run clockwise.
C ─ T ─ C
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from pepsbench.arrays import Array, Edge
from pepsbench.environment.base import Environment, Ring
from pepsbench.environment.corners import CornerEnvironment
from pepsbench.kernels.channel import Parities, flip
from pepsbench.kernels.corner import EnlargedCorner
from pepsbench.kernels.parity import PARITY, sectors_from_signs, signs_from_sectors
from pepsbench.kernels.spaces import FusedSpace
from pepsbench.kernels.symmetry import NO_SYMMETRY, Symmetry
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor, Sizes, labels_of
from pepsbench.linalg.decompositions import normalized
from pepsbench.network.cell import Network
from pepsbench.network.site import Site


@dataclass(frozen=True, eq=False)
class SymmetricEnvironment(Environment):
    """Dense, in the eigenbasis of C.

    `corner` holds the real eigenvalues of C, largest magnitude first, and `edge` is T. `parity`
    holds each χ state's bra-ket parity ±1, where that is known.
    """

    network: Network
    corner: Array
    edge: Edge
    parity: Array | None = None

    @property
    def parities(self) -> Parities | None:
        """The kernels' argument for a result with two of this environment's χ legs."""
        return None if self.parity is None else (self.parity, self.parity)

    def in_sectors(self, wanted: Symmetry | None = None) -> CornerAndEdge:
        """In the blocks of whatever symmetry is known, unless another is wanted."""
        symmetry, labels = NO_SYMMETRY, np.zeros(len(self.corner), int)
        if self.parity is not None and wanted in (None, PARITY):
            symmetry, labels = PARITY, sectors_from_signs(self.parity)
        C = symmetry.split_corner(np.diag(self.corner).astype(self.edge.dtype), labels, labels)
        return CornerAndEdge(C, symmetry.split_edge(self.edge, labels, labels), symmetry)

    def ring(self, row: int = 0, column: int = 0) -> Ring:
        side = self.corner[:, None, None] * self.edge * self.corner
        return Ring(flip(side), self.edge, flip(self.edge), side)

    def as_corners(self) -> CornerEnvironment:
        def everywhere(item: Array) -> tuple[tuple[tuple[Array]], ...]:
            return (((item,),),) * 4

        corner = np.diag(self.corner).astype(self.edge.dtype)
        parities = None if self.parity is None else everywhere(self.parity)
        return CornerEnvironment(self.network, everywhere(corner), everywhere(self.edge), parities)

    def log_lambda(self) -> float:
        """By Baxter's ratio Z(1×1)·Z(0×0) / (Z(1×0)·Z(0×1))."""
        tensors = self.in_sectors()
        T, side = tensors.T, tensors.CTC
        moved = tensors.symmetry.channel(side.T, T, self.network.site(), T.T)
        kappa = side.conj().vdot(moved) * np.sum(self.corner**4) / side.norm() ** 4
        return self.network.log_lambda(float(np.log(abs(kappa))))


@dataclass(frozen=True, eq=False)
class CornerAndEdge:
    """C and T in the blocks of a symmetry, in any basis of the χ states."""

    C: BlockTensor
    T: BlockTensor
    symmetry: Symmetry

    @property
    def chi(self) -> int:
        return sum(self.C.sizes(0).values())

    @property
    def states(self) -> Sizes:
        return {sector: size for sector, size in self.C.sizes(0).items() if size}

    @cached_property
    def space(self) -> FusedSpace:
        """The space (χ, m) that the enlarged corner acts on."""
        return self.symmetry.space(self.C.sizes(0), sum(self.T.sizes(1).values()))

    @cached_property
    def CT(self) -> BlockTensor:
        return self.C @ self.T

    @cached_property
    def span(self) -> BlockTensor:
        """C·T as vectors in `space`. At the fixed point they span the kept states."""
        return self.space.fuse(self.CT)

    @cached_property
    def CTC(self) -> BlockTensor:
        return self.CT @ self.C

    def enlarged_corner(self, site: Site, charge: int = 0) -> EnlargedCorner:
        """Hermitian, if the site is symmetric and any operator on it is real."""
        return EnlargedCorner(self.symmetry, self.T.T, self.CT, site, charge)

    def astype(self, dtype: DTypeLike) -> CornerAndEdge:
        if self.T.dtype == dtype:
            return self
        return replace(self, C=self.C.astype(dtype), T=self.T.astype(dtype))

    def in_basis(self, basis: BlockTensor) -> CornerAndEdge:
        """Seen from the states in the columns of `basis`."""
        return replace(self, C=basis.H @ self.C @ basis, T=basis.H @ self.T @ basis)

    def environment(self, network: Network) -> SymmetricEnvironment:
        precise = self.astype(network.dtype)
        diagonal, basis = sectors.eigh(precise.C)
        values = np.diagonal(diagonal.dense()).real
        order = np.argsort(-np.abs(values), kind="stable")
        edge = self.symmetry.join_edge(basis.H @ precise.T @ basis)[order][:, :, order]
        labels = labels_of(diagonal.sizes(0))[order]
        parity = signs_from_sectors(labels) if self.symmetry == PARITY else None
        return SymmetricEnvironment(
            network, normalized(values[order]), np.ascontiguousarray(edge), parity
        )
