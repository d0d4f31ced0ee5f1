"""The step of symmetric CTMRG without forming the enlarged corner Q.

At the fixed point the columns of C·T span the kept states. So Q is diagonalised only within that
span and a few spare vectors (Rayleigh–Ritz). With B a basis of both, one kernel application gives
the new edge and Q·B:

    W = B†·(T·site)·B        Q·B = (B†·C·T)†·W,   because B spans C·T
"""

import numpy as np

from pepsbench.ctmrg.symmetric.cut import Cut, CutRule
from pepsbench.ctmrg.symmetric.move import Move, projected_edge, renormalized
from pepsbench.environment.symmetric import CornerAndEdge
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.truncation import shared_out
from pepsbench.network.site import Site


def ritz_step(old: CornerAndEdge, site: Site, rule: CutRule, spares: BlockTensor) -> Move:
    B = _basis(old, spares)
    W, overlap = projected_edge(old, site, B), B.H @ old.span
    QB = old.space.fuse(overlap.H @ W)
    projected = B.H @ QB
    eigenvalues, vectors = sectors.eigh(projected)
    cut = Cut(eigenvalues, rule)
    kept = sectors.columns(vectors, cut.kept)
    spare = sectors.columns(vectors, cut.with_spares, cut.kept)
    images = QB @ spare
    residuals = sectors.column_norms(images - B @ (projected @ spare))
    new = renormalized(old, eigenvalues, cut, kept.H @ W @ kept)
    return Move(new, kept.H @ overlap, cut, sectors.side_by_side(images), residuals)


def topped_up(
    old: CornerAndEdge, spares: BlockTensor | None, count: int, rng: np.random.Generator
) -> BlockTensor:
    """About `count` vectors: the best of the spares, then random ones."""
    dims, states = old.space.dims, old.C.sizes(0)
    wanted = shared_out(count, {sector: states.get(sector, 0) for sector in dims})
    known = BlockTensor({}) if spares is None else sectors.columns(spares, wanted)
    missing = {sector: wanted[sector] - known.sizes(1).get(sector, 0) for sector in dims}
    fresh = sectors.random_vectors(rng, dims, missing, old.T.dtype)
    return sectors.side_by_side(known.astype(old.T.dtype), fresh)


def sharpened(old: CornerAndEdge, site: Site, spares: BlockTensor) -> BlockTensor:
    """One power step on the part of the spares that C·T does not span."""
    spanned = sectors.side_by_side(old.span).sizes(1)
    outside = sectors.columns(_basis(old, spares), None, spanned)
    if not any(outside.sizes(1).values()):
        return spares
    return sectors.side_by_side(old.enlarged_corner(site) @ outside)


def transported(
    spares: BlockTensor, old: CornerAndEdge, new: CornerAndEdge, gauge: BlockTensor
) -> BlockTensor:
    """The same vectors with their χ leg in the new basis."""
    return new.space.fuse(gauge @ old.space.unfuse(spares))


def _basis(old: CornerAndEdge, spares: BlockTensor) -> BlockTensor:
    """Orthonormal columns that span C·T first, and then the spares."""
    return sectors.qr(sectors.side_by_side(old.span, spares))[0]
