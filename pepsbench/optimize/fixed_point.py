"""One step of symmetric CTMRG, linearised at its fixed point and transposed.

With Q the enlarged corner and U the isometry onto its dominant subspace, the step is

    C′ = Uᵀ·Q·U / μ,        T′ = Uᵀ·(T·site)·U / ν.

In the gauge Uᵀ·dU = 0 the corner is a full matrix, and dU solves a Sylvester equation that holds
only gaps between kept and dropped eigenvalues, so degenerate kept ones do no harm. At the fixed
point C·T = κ U·C, unless the boundary state is a mixture. This merges the two channel applications
of the transpose into one.
"""

import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from pepsbench.arrays import Array
from pepsbench.environment.symmetric import CornerAndEdge
from pepsbench.kernels.channel import bra_environment
from pepsbench.kernels.corner import EnlargedCorner
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.network.site import Site

CUT_WIDTH = 1e-7
"""A relative gap at the cut below this is a split multiplet, whose rotation is left out."""

_ROUNDING, _MISMATCH_PER_RESIDUAL = 1e-12, 30
"""C·T = κ U·C counts as holding if it is off by no more than these explain."""


class Cotangent(NamedTuple):
    """Derivatives by C and by T."""

    C: BlockTensor
    T: BlockTensor


class LinearisedStep:
    """Costs one dense diagonalisation of Q, and about 1.5 kernels for each `pull_back`."""

    def __init__(self, tensors: CornerAndEdge, site: Site, Q: BlockTensor) -> None:
        self._symmetry, self._space, self._site = tensors.symmetry, tensors.space, site
        self._C, self._T, self._CT = C, T, _ = tensors.C, tensors.T, tensors.CT
        self._find_isometry(Q, tensors.span)
        U = self._U
        self._isometry = self._space.unfuse(U)
        self._open = EnlargedCorner(self._symmetry, T, self._isometry, site).stored()
        """T·site·U, which the last U closes."""
        new_C, new_T = U.T @ Q @ U, self._space.unfuse(self._open.T @ U)
        self._mu, self._nu = new_C.vdot(C), new_T.vdot(T)
        self.residual = Cotangent(new_C * (1 / self._mu) - C, new_T * (1 / self._nu) - T)
        """How far one more step would move the environment."""
        self._kappa = tensors.span.vdot(U @ C).real
        mismatch = (tensors.span - U @ C * self._kappa).norm() / self._kappa
        self._merges = mismatch < _ROUNDING + _MISMATCH_PER_RESIDUAL * self.residual.T.norm()

    def astype(self, dtype: DTypeLike) -> Self:
        other = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, BlockTensor | Site):
                setattr(other, name, value.astype(dtype))
        return other

    def pull_back(self, later: Cotangent) -> Cotangent:
        """Derivatives by C and T before the step, from those after it."""
        by_product, channels = self._sources(later)
        fuse, unfuse = self._space.fuse, self._space.unfuse
        by_top = unfuse(self._open @ fuse(by_product.T))
        by_T = self._C @ by_top
        for top, by_channel in channels:
            by_T += self._symmetry.channel(by_channel, top.T, self._site, self._isometry.T)
        return symmetrized(by_top.tensordot(self._T.transpose(1, 2, 0), 2), by_T)

    def by_tensor(self, later: Cotangent) -> Array:
        """The derivative by the PEPS tensor, to be projected onto its symmetry."""
        join = self._symmetry.join_edge
        T, U = join(self._T), join(self._isometry)
        rings = [
            bra_environment(T, join(top), self._site, U, join(by_channel))
            for top, by_channel in self._sources(later)[1]
        ]
        return 2 * np.sum(rings, axis=0)

    def _sources(
        self, later: Cotangent
    ) -> tuple[BlockTensor, list[tuple[BlockTensor, BlockTensor]]]:
        """The derivative by Q·U; and for each channel (T, top, site, U), its top and derivative."""
        by_C = (later.C - self._C * later.C.vdot(self._C)) * (1 / self._mu)
        by_T = (later.T - self._T * later.T.vdot(self._T)) * (1 / self._nu)
        mixing = self._dropped.T @ (self._open @ self._space.fuse(by_T)) @ self._rotation.T
        for key, block in mixing.blocks.items():
            block *= 2 * self._inverse_gaps.blocks[key]
        by_product = self._space.unfuse(self._dropped @ (mixing @ self._rotation) + self._U @ by_C)
        if self._merges:
            return by_product, [(self._isometry, by_T + self._C * self._kappa @ by_product)]
        return by_product, [(self._isometry, by_T), (self._CT, by_product)]

    def _find_isometry(self, Q: BlockTensor, span: BlockTensor) -> None:
        """Diagonalise Q, and turn its dominant vectors to match `span`, which is C·T."""
        eigenvalues, vectors = sectors.eigh(Q)
        kept, inverse_gaps = self._C.sizes(0), {}
        inverse = {sector: 1 / values for sector, values in sectors.diagonal(self._C).items()}
        dominant, self._dropped = (
            sectors.columns(vectors, kept),
            sectors.columns(vectors, None, kept),
        )
        self._rotation = sectors.polar(sectors.scaled_columns(dominant.T @ span, inverse))
        self._U = dominant @ self._rotation
        for sector, values in sectors.diagonal(eigenvalues).items():
            large, small = np.split(values, [kept[sector]])
            gaps = large - small[:, None]
            inverse_gaps[sector, sector] = gaps / (gaps**2 + (CUT_WIDTH * large) ** 2)
        self._inverse_gaps = BlockTensor(inverse_gaps)


def symmetrized(C: BlockTensor, T: BlockTensor) -> Cotangent:
    return Cotangent((C + C.T) * 0.5, (T + T.T) * 0.5)
