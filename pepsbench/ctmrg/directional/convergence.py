"""How far one iteration moved the environment, in terms that no gauge on the χ bonds changes."""

from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.ctmrg.directional.move import Move
from pepsbench.environment.corners import CornersAndEdges
from pepsbench.linalg.decompositions import normalized
from pepsbench.network.sides import Position, outward


@dataclass(frozen=True)
class Fingerprint:
    """Spectra alone miss decoupled chains, whose corners have rank one from the start."""

    spectra: list[Array]
    """Singular values of every cut."""
    bonds: list[Array]
    """The whole lattice with one bond cut open, for every bond of the cell."""
    completed: int
    """How many states, over all cuts, `completion` has added."""

    @classmethod
    def of(cls, move: Move) -> "Fingerprint":
        sites = move.new.network.positions()
        return cls(
            [cut.values for cut in move.projectors],
            [_open_bond(move.new, side, site) for site in sites for side in (0, 1)],
            sum(cut.completed_states for cut in move.projectors),
        )

    def distance(self, other: "Fingerprint", floor: float) -> float:
        """The largest change. Singular values below `floor` count for less, being noisy."""
        spectra = zip(self.spectra, other.spectra, strict=True)
        bonds = zip(self.bonds, other.bonds, strict=True)
        changes = [_spectrum_change(a, b, floor) for a, b in spectra]
        return float(np.max(changes + [_change_up_to_phase(a, b) for a, b in bonds]))


def _open_bond(tensors: CornersAndEdges, side: int, site: Position) -> Array:
    near, far = _half(tensors, side, site), _half(tensors, side + 2, outward(side, site))
    return normalized(np.tensordot(near, far, ((0, 2), (2, 0))))


def _half(tensors: CornersAndEdges, side: int, site: Position) -> Edge:
    first, last = tensors.corner(side, site), tensors.corner(side + 1, site)
    return (first @ tensors.edge(side, site) @ last).dense()


def _spectrum_change(first: Array, second: Array, floor: float) -> float:
    """Between square roots, which are the Schmidt values of the boundary."""
    padded = np.zeros((2, max(len(first), len(second))))
    padded[0, : len(first)], padded[1, : len(second)] = first / first.sum(), second / second.sum()
    roots = np.sqrt(padded + floor)
    return float(np.linalg.norm(roots[0] - roots[1]))


def _change_up_to_phase(first: Array, second: Array) -> float:
    phase = np.sign(np.vdot(first, second)) or 1
    return float(np.linalg.norm(phase * first - second))
