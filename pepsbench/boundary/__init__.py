"""Boundary-MPS methods: the fixed point of the row-to-row transfer matrix T as a uniform MPS.

    … ─ A ─ A ─ A ─ …
        │   │   │          … ─ A ─ A ─ A ─ …
    … ─ O ─ O ─ O ─ …  ≈ Λ     │   │   │              (eq:eigEq of the paper)
        │   │   │

`channel` has one row between two MPSs and `state` one such channel for each row of the cell.
`vumps`, `direct`, `hybrid`, `power` and `itebd` each lead from one such state to the next, and
`base` reports their steps. `acceleration`, `sectors` and `watch` are the shortcuts that they share.
"""
