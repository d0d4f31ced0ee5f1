"""How far one iteration moved the environment, in terms that no basis of the χ bonds changes."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from pepsbench.arrays import Array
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
    tensors: CornersAndEdges

    @classmethod
    def of(cls, state: State) -> "Fingerprint":
        new, positions = state.tensors, list(state.tensors.network.positions())
        return cls(
            [ranked(spectrum) for spectrum in state.spectra.values()],
            [_open_bond(new, side, site) for site in positions for side in (0, 1)],
            new,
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
        corner, vertices = self.tensors.dense_corner, self.tensors.network.positions()
        fours = ([corner(s, quadrant_site(s + 2, vertex)) for s in SIDES] for vertex in vertices)
        rings = (reduce(np.matmul, four) for four in fours)
        return [np.sort(np.abs(np.linalg.eigvals(ring)))[::-1] for ring in rings]


def _open_bond(tensors: CornersAndEdges, side: int, site: Position) -> Array:
    near, far = _half(tensors, side, site), _half(tensors, side + 2, outward(side, site))
    closed = near.transpose(1, 0, 2).tensordot(far.transpose(2, 0, 1), 2)
    return normalized(closed.dense([tensors.bond(side, site)] * 2))


def _half(tensors: CornersAndEdges, side: int, site: Position) -> BlockTensor:
    first, last = tensors.corner(side, site), tensors.corner(side + 1, site)
    return first @ tensors.edge(side, site) @ last


def _largest_change(first: list[Array], second: list[Array], floor: float) -> float:
    """Between square roots, which are the Schmidt values of the boundary."""
    padded = np.zeros((2, len(first), max(map(len, first + second))))
    for rows, spectra in zip(padded, (first, second), strict=True):
        for row, values in zip(rows, spectra, strict=True):
            row[: len(values)] = values
    roots = np.sqrt(padded / padded.sum(axis=2, keepdims=True) + floor)
    return float(np.linalg.norm(roots[0] - roots[1], axis=1).max())
