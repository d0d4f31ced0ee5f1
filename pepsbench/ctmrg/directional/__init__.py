"""Directional CTMRG: four corners and four edges for each site of any cell (eq:ctmrg1).

    C0 ─ T0 ─┊─ T0 ─ C1         Q0 ─ ▷◁ ─ Q1        Four enlarged corners Q meet at each vertex.
    T3 ─ O ──┊─ O ── T1    →    ▽          ▽        Each cut between them is truncated by a pair
    ┈┈┈┈┈┈┈┈┈┼┈┈┈┈┈┈┈┈┈         △          △        of oblique projectors, from the singular
    T3 ─ O ──┊─ O ── T1         Q3 ─ ▷◁ ─ Q2        values of the two halves of the lattice.
    C3 ─ T2 ─┊─ T2 ─ C2

`move` is the step, `halves` the decomposition and `projectors` the truncation. A step costs
O(χ³D⁶) a site by full SVD, and O(χ³D⁴ + χ²D⁶) with the subspaces that `solvers` recycles.

Sources: Corboz, Rice and Troyer, Phys. Rev. Lett. 113, 046402 (2014). Recycling the subspaces
appears to be the idea of Zhang and Corboz, arXiv:2607.15158.
"""
