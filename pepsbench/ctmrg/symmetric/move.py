"""The plain step of symmetric CTMRG: enlarge the corner, diagonalise it, and renormalise."""

from dataclasses import dataclass

from pepsbench.ctmrg.symmetric.cut import Cut, CutRule
from pepsbench.environment.symmetric import CornerAndEdge
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.network.site import Site


@dataclass(frozen=True, eq=False)
class Move:
    """The next C and T, in the eigenbasis of C, and what was seen at the cut."""

    new: CornerAndEdge
    overlap: BlockTensor
    """U†·C·T, which maps the old χ states onto the new."""
    cut: Cut
    spares: BlockTensor
    """The best guess at the first dropped eigenvectors."""
    residuals: sectors.Spectrum | None = None
    """Of the spares, where those are not exact."""


def ctmrg_step(old: CornerAndEdge, site: Site, rule: CutRule) -> Move:
    """Q = C·T·T·site ≈ U·C′·U†, and T′ = U†·(T·site)·U."""
    Q = old.enlarged_corner(site).stored()
    eigenvalues, vectors = sectors.eigh(Q)
    cut = Cut(eigenvalues, rule)
    U = sectors.columns(vectors, cut.kept)
    new = renormalized(old, eigenvalues, cut, projected_edge(old, site, U))
    return Move(new, U.H @ old.span, cut, sectors.columns(vectors, cut.with_spares, cut.kept))


def projected_edge(old: CornerAndEdge, site: Site, U: BlockTensor) -> BlockTensor:
    """U†·(T·site)·U, clockwise.

    ┌─ U ───
    T ─ site ─
    └─ Ū ───
    """
    isometry = old.space.unfuse(U)
    return old.symmetry.channel(old.T.conj(), isometry, site, isometry.conj()).T


def renormalized(
    old: CornerAndEdge, eigenvalues: BlockTensor, cut: Cut, T: BlockTensor
) -> CornerAndEdge:
    """Both of norm 1. Rounding would pile up in the part of T that is not Hermitian."""
    C = sectors.columns(sectors.columns(eigenvalues, cut.kept).T, cut.kept)
    return CornerAndEdge(C.normalized(), (T + T.H).normalized(), old.symmetry)
