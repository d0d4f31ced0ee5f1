"""Symmetric CTMRG: one corner C and one edge T stand for all four (eq:ctmrg1 of the paper).

    C ─── T ──                          ┌─ T ──┐
    T ── site ─  =  Q  ≈  U·C′·U†      U†     U  =  T′
    │     │                             └ site ┘
                                            │

The site must have the symmetries eq:rotation and eq:PT, which make the enlarged corner Q
Hermitian. The isometry U holds its χ strongest eigenvectors.

`move` is that step as it stands, in O(χ³D⁶). `ritz` finds U from one application of Q, in
O(χ³D⁴ + χ²D⁶). `eigh`, `subspace` and `qr` are the methods made of them.
Source: Nishino and Okunishi, J. Phys. Soc. Jpn. 65, 891 (1996).
"""
