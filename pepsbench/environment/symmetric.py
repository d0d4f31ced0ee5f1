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
from pepsbench.kernels.channel import flip
from pepsbench.kernels.charges import ChargeSymmetry, charge_symmetry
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
    holds each χ state's bra-ket parity ±1, where that is known. With a conserved charge, the
    states of q and −q pair up into eigenvectors: `charges` is q for their sum, and −q for their
    difference.
    """

    network: Network
    corner: Array
    edge: Edge
    parity: Array | None = None
    charges: Array | None = None

    @property
    def symmetry(self) -> Symmetry:
        if self.charges is not None and (symmetry := charge_symmetry(self.network)):
            return symmetry
        return NO_SYMMETRY if self.parity is None else PARITY

    def in_sectors(self, wanted: Symmetry | None = None) -> CornerAndEdge:
        """In the blocks of whatever symmetry is known, unless another is wanted."""
        if wanted in (None, self.symmetry):
            return self._in_sectors
        return replace(self, parity=None, charges=None)._in_sectors

    @cached_property
    def _in_sectors(self) -> CornerAndEdge:
        symmetry, labels = self.symmetry, np.zeros(len(self.corner), int)
        C, T = np.diag(self.corner).astype(self.edge.dtype), self.edge
        if symmetry == PARITY:
            labels = sectors_from_signs(np.asarray(self.parity))
        elif symmetry != NO_SYMMETRY:
            labels = np.asarray(self.charges)
            C, T = (_with_pairs_mixed(tensor, labels, symmetry) for tensor in (C, T))
        blocks = symmetry.split_corner(C, labels, labels), symmetry.split_edge(T, labels, labels)
        return CornerAndEdge(*blocks, symmetry)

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
        value = tensors.ring_value(self.network.site())
        kappa = value * np.sum(self.corner**4) / tensors.CTC.norm() ** 4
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
    def width(self) -> int:
        """Of the network's bond. With charges, T may lack some of its sectors."""
        return sum(self.symmetry.bond(sum(self.T.sizes(1).values())).values())

    @property
    def states(self) -> Sizes:
        return {sector: size for sector, size in self.C.sizes(0).items() if size}

    @cached_property
    def space(self) -> FusedSpace:
        """The space (χ, m) that the enlarged corner acts on."""
        return self.symmetry.space(self.C.sizes(0), self.width)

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

    def ring_value(self, site: Site) -> complex:
        """Of the site within all four corners and edges."""
        moved = self.symmetry.channel(self.CTC.T, self.T, site, self.T.T)
        return self.CTC.conj().vdot(moved)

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
        symmetry, labels = self.symmetry, labels_of(diagonal.sizes(0))
        legs = [diagonal.sizes(0), symmetry.bond(self.width), diagonal.sizes(0)]
        T = symmetry.from_sector_basis((basis.H @ precise.T @ basis).dense(legs))
        C, T = (_with_pairs_mixed(t, labels, symmetry) for t in (diagonal.dense(), T))
        values = np.diagonal(C).real
        order = np.argsort(-np.abs(values), kind="stable")
        return SymmetricEnvironment(
            network,
            normalized(values[order]),
            np.ascontiguousarray(T[order][:, :, order]),
            signs_from_sectors(labels[order]) if symmetry == PARITY else None,
            labels[order] if isinstance(symmetry, ChargeSymmetry) else None,
        )


def _with_pairs_mixed(tensor: Array, labels: Array, symmetry: Symmetry) -> Array:
    """The k-th states of q and −q replaced by their sum and difference; it is its own inverse."""
    first, second = [], []
    for sector in np.unique(labels):
        if (partner := symmetry.sector(-sector)) < sector:
            own, other = np.flatnonzero(labels == sector), np.flatnonzero(labels == partner)
            first += list(own[: len(other)])
            second += list(other[: len(own)])
    if not first:
        return tensor
    mixed = tensor.copy()
    for view in (mixed, mixed.T):
        one, two = view[first] * 0.5**0.5, view[second] * 0.5**0.5
        view[first], view[second] = one + two, one - two
    return mixed
