"""Finding the sectors of a boundary MPS that has, or nearly has, a symmetry of its network.

         ┌─ A_L ─       The heaviest state is taken as neutral. Passed on through A_L, its
    P_q  │   │m         projector spreads into one P_q for each sector of the bond, and
         └─ Ā_L ─       Σ q·P_q has the states of the sectors as its eigenvectors.

Nothing is imposed: a boundary that breaks the symmetry is left dense. Once its states are sorted,
every factorisation keeps the sectors apart by itself, and only the kernel needs to know them.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.boundary.state import Boundary
from pepsbench.environment.canonical import Truncation, from_left
from pepsbench.environment.grading import MPS_TENSOR, Cut, EdgeSpace, Grading, diagonal_blocks
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.edges import rotated
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.linalg.blocks import Sizes, spans
from pepsbench.linalg.decompositions import qr_positive, svd

_PURITY = 0.8
"""The share of its weight that each state, and each G, must have within its sector."""
_RESOLVED = 1e-8
"""A QR mixes the sectors of a state by the rounding over its Schmidt value."""
_EVEN_SPREAD, _MAX_PASSES = 0.3, 50
"""The projectors have reached all states once their sum is this close to a multiple of 1."""
_EMPTY_SECTOR = 1e-6
"""A projector with a smaller share of the trace has only what an imperfect symmetry leaks."""


class _Sorted(NamedTuple):
    change: Truncation
    sizes: list[Sizes]
    """Of each bond, and of the first again."""
    dropped: float
    """The norm of what the symmetry forbade in A_C."""


def in_sectors(
    near: Boundary, states: Sequence[UniformMPS], symmetry: Symmetry, expected_error: float
) -> Boundary | None:
    """The boundary of `states`, which are in the gauge of `near`; `None` if it has no sectors."""
    found = [result for state in states if (result := _sorted(state, symmetry, near.inner_tol))]
    if len(found) < len(states):
        return None
    gradings = [
        Grading(symmetry, tuple(map(Cut, top.sizes, target.sizes)))
        for top, target in zip(found, found[1:] + found[:1], strict=True)
    ]
    guesses = near.guesses_after([result.change for result in found])
    for grading, guess in zip(gradings, guesses, strict=True):
        if any(grading.space(0, G.shape[1]).blocks(G).norm() ** 2 < _PURITY for G in guess):
            return None
    error = max(expected_error, *(result.dropped for result in found))
    states = [result.change.mps for result in found]
    return Boundary.solve(near.rows, states, guesses, error, near.mixed_precision, gradings)


def _sorted(state: UniformMPS, symmetry: Symmetry, tol: float) -> _Sorted | None:
    factors = [svd(C) for C in state.bonds]
    if min(schmidt[-1] for _, schmidt, _ in factors) < _RESOLVED:
        return None
    projectors = _projectors(state.left, factors[0][0][:, :1], symmetry)
    if projectors is None:
        return None
    bases, sizes = zip(*(_eigenstates(bond, symmetry) for bond in projectors), strict=True)
    bases, sizes = (*bases, bases[0]), (*sizes, sizes[0])
    left, bonds, dropped = [], [], 0.0
    for x, (A_L, (u, schmidt, _)) in enumerate(zip(state.left, factors, strict=True)):
        space = EdgeSpace(symmetry, sizes[x], A_L.shape[1], sizes[x + 1], MPS_TENSOR)
        turned = rotated(bases[x].conj().T, A_L, bases[x + 1])
        allowed = space.edge(space.blocks(turned))
        if np.sum(np.abs(allowed) ** 2, axis=(0, 1)).min() < _PURITY:
            return None
        left.append(qr_positive(allowed.reshape(-1, A_L.shape[2]))[0].reshape(A_L.shape))
        axes = bases[x].conj().T @ u
        bonds.append(diagonal_blocks(axes * schmidt @ axes.conj().T, sizes[x]).dense())
        after = bases[x + 1].conj().T @ state.bonds[(x + 1) % len(factors)]
        dropped = max(dropped, float(np.linalg.norm((turned - allowed) @ after)))
    u, _, vh = factors[0]
    change = Truncation(from_left(left, bonds, tol), bases[0], bases[0].conj().T @ u @ vh)
    return _Sorted(change, list(sizes), dropped)


def _projectors(
    left: Sequence[Edge], heaviest: Array, symmetry: Symmetry
) -> list[dict[int, Array]] | None:
    """For each bond, a positive matrix within each sector; together they reach every state."""
    tensors = [symmetry.to_sector_basis(A_L) for A_L in left]
    bond = {0: heaviest @ heaviest.conj().T}
    for _ in range(_MAX_PASSES):
        bonds = []
        for tensor in tensors:
            bonds.append(bond)
            bond = _passed_on(bond, tensor, symmetry)
        spectra = (np.linalg.eigvalsh(np.sum(list(b.values()), axis=0)) for b in bonds)
        if all(values[0] > _EVEN_SPREAD * values[-1] for values in spectra):
            return bonds
    return None


def _passed_on(bond: dict[int, Array], tensor: Edge, symmetry: Symmetry) -> dict[int, Array]:
    following: dict[int, Array] = defaultdict(lambda: np.zeros(()))
    for m, span in spans(symmetry.bond(tensor.shape[1])).items():
        part = np.ascontiguousarray(tensor[:, span])
        columns = part.reshape(-1, tensor.shape[2])
        for q, projector in bond.items():
            moved = (projector @ part.reshape(len(part), -1)).reshape(columns.shape)
            sector = symmetry.sector(-q - m)
            following[sector] = following[sector] + columns.conj().T @ moved
    traces = {q: np.trace(projector).real for q, projector in following.items()}
    return {q: following[q] for q in traces if traces[q] > _EMPTY_SECTOR * sum(traces.values())}


def _eigenstates(bond: dict[int, Array], symmetry: Symmetry) -> tuple[Array, Sizes]:
    """A unitary whose columns are sorted by sector, and how many each sector has."""
    values, axes = np.linalg.eigh(np.sum(list(bond.values()), axis=0))
    root = axes / np.sqrt(values) @ axes.conj().T
    charges, basis = np.linalg.eigh(root @ np.sum([q * P for q, P in bond.items()], axis=0) @ root)
    labels = np.rint(charges).astype(int)
    return basis, {sector: int(np.sum(labels == sector)) for sector in symmetry.sectors(labels)}
