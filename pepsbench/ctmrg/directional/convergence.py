"""How far one iteration moved the environment, in terms that no basis of the χ bonds changes."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.ctmrg.directional.gauge import State
from pepsbench.ctmrg.directional.geometry import quadrant_site
from pepsbench.environment.corners import CornersAndEdges
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.decompositions import distance_up_to_phase, normalized
from pepsbench.linalg.sectors import ranked
from pepsbench.network.sides import SIDES, Position, outward

_LAGGING = 3
"""Singular values that move this much more than the bonds may only show a drifting gauge."""


@dataclass(frozen=True)
class Fingerprint:
    """Spectra alone miss decoupled chains, whose corners have rank one from the start."""

    spectra: list[Array]
    """Singular values of every cut."""
    bonds: list[Array]
    """The whole lattice with one bond cut open, for every bond of the cell."""
    corners: list[list[BlockTensor]]
    """The four that meet at each vertex."""

    @classmethod
    def of(cls, state: State) -> "Fingerprint":
        new, positions = state.tensors, list(state.tensors.network.positions())
        return cls(
            [ranked(spectrum) for spectrum in state.spectra.values()],
            [_open_bond(new, side, site) for site in positions for side in (0, 1)],
            [[new.corner(s, quadrant_site(s + 2, vertex)) for s in SIDES] for vertex in positions],
        )

    def distance(self, other: "Fingerprint", floor: float) -> float:
        """The largest change. Values below `floor` count for less, being noisy.

        A skewed gauge of the χ bonds can drift long after all else has settled. That moves the
        singular values, but not the eigenvalues, which in turn are noisier. So either may show
        that a spectrum has settled.
        """
        bonds = float(np.max(list(map(distance_up_to_phase, self.bonds, other.bonds))))
        spectra = _largest_change(self.spectra, other.spectra, floor)
        if spectra > _LAGGING * bonds:
            spectra = min(spectra, _largest_change(self._eigenvalues, other._eigenvalues, floor))
        return float(np.max([bonds, spectra]))

    @cached_property
    def _eigenvalues(self) -> list[Array]:
        rings = (reduce(np.matmul, (C.dense() for C in four)) for four in self.corners)
        return [np.sort(np.abs(np.linalg.eigvals(ring)))[::-1] for ring in rings]


def _open_bond(tensors: CornersAndEdges, side: int, site: Position) -> Array:
    near, far = _half(tensors, side, site), _half(tensors, side + 2, outward(side, site))
    return normalized(np.tensordot(near, far, ((0, 2), (2, 0))))


def _half(tensors: CornersAndEdges, side: int, site: Position) -> Edge:
    first, last = tensors.corner(side, site), tensors.corner(side + 1, site)
    return (first @ tensors.edge(side, site) @ last).dense()


def _largest_change(first: list[Array], second: list[Array], floor: float) -> float:
    """Between square roots, which are the Schmidt values of the boundary."""
    padded = np.zeros((2, len(first), max(map(len, first + second))))
    for rows, spectra in zip(padded, (first, second), strict=True):
        for row, values in zip(rows, spectra, strict=True):
            row[: len(values)] = values
    roots = np.sqrt(padded / padded.sum(axis=2, keepdims=True) + floor)
    return float(np.linalg.norm(roots[0] - roots[1], axis=1).max())
