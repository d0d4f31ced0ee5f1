"""Drop the χ states that carry no weight.

Where χ exceeds the rank of the fixed point, the surplus states hold whatever rounding left there.
No expectation value sees them, but the spectrum of a transfer matrix does.
"""

from collections.abc import Sequence

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.environment.base import Environment
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.mps import UniformMPS
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.kernels.edges import rotated
from pepsbench.linalg.decompositions import svd

NEGLIGIBLE = 1e-13
"""Relative to the largest corner eigenvalue or Schmidt value."""

DOUBTFUL = 1e-6
"""A lighter state may be left over from the start: a tolerance barely constrains it."""

SKETCH_STATES = 32
_CLEAR_GAP = 1.001
"""Keeps a sketch from cutting a multiplet."""


def trimmed(env: Environment, cutoff: float = NEGLIGIBLE) -> Environment:
    """The same environment without the states lighter than `cutoff`.

    Directional CTMRG keeps no surplus states, so its environment is returned as it is.
    """
    if isinstance(env, BoundaryEnvironment):
        return trimmed_boundary(env, cutoff)
    if isinstance(env, SymmetricEnvironment):
        rank = _rank(np.abs(env.corner), cutoff)
        parity, charges = (None if s is None else s[:rank] for s in (env.parity, env.charges))
        edge = np.ascontiguousarray(env.edge[:rank, :, :rank])
        return SymmetricEnvironment(env.network, env.corner[:rank], edge, parity, charges)
    return env


def sketch(env: Environment) -> Environment:
    """A symmetric environment with its heaviest states only, for a check that needs no more.

    Other methods cost so much more than a look at their result that it is returned whole.
    """
    if not isinstance(env, SymmetricEnvironment) or len(env.corner) <= SKETCH_STATES:
        return env
    return trimmed(env, _CLEAR_GAP * abs(env.corner[SKETCH_STATES] / env.corner[0]))


def trimmed_boundary(env: BoundaryEnvironment, cutoff: float = NEGLIGIBLE) -> BoundaryEnvironment:
    """In the Schmidt basis of each MPS, up to its rank."""
    above = [_Schmidt(mps, cutoff) for mps in env.above]
    below = [_Schmidt(mps, cutoff) for mps in env.below]
    lefts, rights = [], []
    for up, down, row_lefts, row_rights in zip(above, below, env.lefts, env.rights, strict=True):
        lefts.append(tuple(rotated(up.u[x].T, edge, down.u[x]) for x, edge in enumerate(row_lefts)))
        rights.append(
            tuple(
                rotated(up.vh[x + 1], edge, down.vh[x + 1].T) for x, edge in enumerate(row_rights)
            )
        )
    return type(env)(
        env.network,
        tuple(basis.mps for basis in above),
        tuple(basis.mps for basis in below),
        tuple(lefts),
        tuple(rights),
        env.log_cell_value,
    )


class _Schmidt:
    """`u[x]` and `vh[x]` span the support of bond x; both lists repeat their first entry."""

    def __init__(self, mps: UniformMPS, cutoff: float) -> None:
        self.u: list[Array] = []
        self.vh: list[Array] = []
        bonds = []
        for bond in mps.bonds:
            u, values, vh = svd(bond)
            rank = _rank(values, cutoff)
            self.u.append(u[:, :rank])
            self.vh.append(vh[:rank])
            bonds.append(np.diag(values[:rank]))
        self.u.append(self.u[0])
        self.vh.append(self.vh[0])
        self.mps = UniformMPS(
            _in_bases(mps.left, self.u),
            _in_bases(mps.right, [vh.conj().T for vh in self.vh]),
            tuple(bonds),
        )


def _in_bases(edges: Sequence[Edge], bases: Sequence[Array]) -> tuple[Edge, ...]:
    return tuple(rotated(bases[x].conj().T, edge, bases[x + 1]) for x, edge in enumerate(edges))


def _rank(values: Array, cutoff: float) -> int:
    return max(1, int(np.sum(values > cutoff * values[0])))
