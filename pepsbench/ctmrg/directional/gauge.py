"""Successive iterates in one basis of the χ bonds, as vectors to extrapolate in.

    ─ W ─ T′ ─ W† ─  ≈  ─ T ─        one unitary W for each bond

The singular vectors fix a new bond up to such a W, which turns quickly where singular values are
close. Any other change of basis would alter the next truncation, and so is no freedom.
"""

from dataclasses import replace
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.directional.geometry import corner_ends, edge_ends
from pepsbench.environment.corners import CornersAndEdges
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.decompositions import distance_up_to_phase, normalized
from pepsbench.linalg.precision import in_precision
from pepsbench.network.sides import SideKey

_CLOSE = 0.2
"""Only states whose singular values are this close, relatively, turn far into one another."""
_SWEEPS = 2
_UNSEEN = 40
"""In a tail that is worth extrapolating, tensors move by less than this times the error."""
_REACH = 0.2
"""Times the root of the error. Extrapolation errs by the square of its length."""

Frame = dict[SideKey, BlockTensor]
"""A unitary for each bond, by the cut that makes it."""


class State(NamedTuple):
    tensors: CornersAndEdges
    spectra: dict[SideKey, sectors.Spectrum]
    """The singular values of the cuts that made the bonds."""
    frame: Frame | None = None
    """`[common basis, own basis]`, if the two differ."""
    is_extrapolated: bool = False
    error: float = 1.0
    """Of the step that made it."""


def aligned(new: State, old: State, guess: Frame) -> State | None:
    """`new` in the common basis of `old`, from a rough `[old, new]` on each bond.

    `None` if the tensors have moved mostly in ways that change nothing, as a skewed gauge drifts.
    """
    dtype = in_precision(new.tensors.dtype, single=False)  # rounding would pile up in the frame
    turns = {key: _among_close(W.astype(dtype), new.spectra[key]) for key, W in guess.items()}
    pairs = list(zip(_ends(new.tensors), _weighted(old, dtype), _weighted(new, dtype), strict=True))
    at_bond: dict[SideKey, list[tuple[SideKey, BlockTensor, BlockTensor]]] = {k: [] for k in turns}
    for (first, last), target, tensor in pairs:
        at_bond[first].append((last, target, tensor))
        at_bond[last].append((first, target.H, tensor.H))
    for _ in range(_SWEEPS):  # Procrustes' problem, one bond at a time
        for key, touching in at_bond.items():
            overlaps = [_overlap(target @ turns[far], tensor) for far, target, tensor in touching]
            pulls = (M * np.sign(M.vdot(turns[key])) for M in overlaps)
            turns[key] = sectors.polar(reduce(add, pulls))
    for (first, last), target, tensor in pairs:
        turned = turns[first] @ tensor @ turns[last].H
        moved = distance_up_to_phase(normalized(target.flat()), normalized(turned.flat()))
        if moved > _UNSEEN * new.error:
            return None
    if old.frame is not None:
        turns = {key: old.frame[key] @ W for key, W in turns.items()}
    return new._replace(frame=turns)


def _among_close(turn: BlockTensor, values: sectors.Spectrum) -> BlockTensor:
    close = {s: abs(np.log(S[:, None] / S)) < _CLOSE for s, S in values.items()}
    return sectors.polar(BlockTensor({key: W * close[key[1]] for key, W in turn.blocks.items()}))


def _overlap(target: BlockTensor, tensor: BlockTensor) -> BlockTensor:
    """Summed over all legs but the first."""
    count = tensor.ndim - 1
    return target.tensordot(tensor.conj().transpose(*range(1, tensor.ndim), 0), count)


def _weighted(state: State, dtype: np.dtype) -> list[BlockTensor]:
    """Corners as they are, and edges with the root of a corner on either side."""
    C, T, ends = state.tensors.C, state.tensors.T, _ends(state.tensors)

    def scaled(edge: BlockTensor, first: SideKey, last: SideKey) -> BlockTensor:
        a, b = state.spectra[first], state.spectra[last]
        return BlockTensor(
            {
                k: (a[k[0]][:, None, None] * b[k[2]]) ** 0.125 * block
                for k, block in edge.blocks.items()
            }
        )

    edges = [scaled(edge, *at) for edge, at in zip(T.values(), ends[len(C) :], strict=True)]
    return [tensor.astype(dtype) for tensor in (*C.values(), *edges)]


class Coordinates:
    """All corners, edges and spectra as one vector. Entries between weak states count little."""

    def __init__(self, near: State) -> None:
        self._ends = _ends(near.tensors)
        precise = near.tensors.astype(in_precision(near.tensors.dtype, single=False))
        self._like = self._turned(_listed(precise), near.frame)
        self._weights = [
            _weights(tensor, near.spectra[first], near.spectra[last])
            for (first, last), tensor in zip(self._ends, self._like, strict=True)
        ]
        self._duals = [t.flat() * w for t, w in zip(self._like, self._weights, strict=True)]

    def vector(self, state: State) -> Array:
        turned = self._turned(_listed(state.tensors), state.frame)
        parts = [tensor.flat() * w for tensor, w in zip(turned, self._weights, strict=True)]
        # The norm and the phase of each tensor are free.
        parts = [part / np.vdot(dual, part) for dual, part in zip(self._duals, parts, strict=True)]
        return np.concatenate([*parts, *map(np.sqrt, _values(state))])

    def moved_to(self, state: State, vector: Array) -> State:
        """Or towards it, as far as is safe."""
        here = self.vector(state)
        if (distance := np.linalg.norm(vector - here)) > (reach := _REACH * state.error**0.5):
            vector = here + (vector - here) * (reach / distance)
        parts = np.split(vector, np.cumsum([*map(len, (*self._weights, *_values(state)))])[:-1])
        tensors = [
            like.like(part / weights).normalized()
            for like, part, weights in zip(self._like, parts, self._weights, strict=False)
        ]
        own = iter(self._turned(tensors, state.frame and {k: W.H for k, W in state.frame.items()}))
        C, T = ({key: next(own) for key in part} for part in (state.tensors.C, state.tensors.T))
        roots = iter(parts[len(tensors) :])
        spectra: dict[SideKey, sectors.Spectrum] = {
            key: {s: next(roots).real ** 2 for s in sorted(S)} for key, S in state.spectra.items()
        }
        return State(replace(state.tensors, C=C, T=T), spectra, state.frame, is_extrapolated=True)

    def _turned(self, tensors: list[BlockTensor], frame: Frame | None) -> list[BlockTensor]:
        if frame is None:
            return tensors
        pairs = zip(self._ends, tensors, strict=True)
        return [frame[first] @ tensor @ frame[last].H for (first, last), tensor in pairs]


def _listed(tensors: CornersAndEdges) -> list[BlockTensor]:
    return [*tensors.C.values(), *tensors.T.values()]


def _ends(tensors: CornersAndEdges) -> list[tuple[SideKey, SideKey]]:
    """The first and the last bond of each tensor of `_listed`."""
    corners = [corner_ends(tensors.network, key[0], key[1:]) for key in tensors.C]
    return corners + [edge_ends(tensors.network, key[0], key[1:]) for key in tensors.T]


def _values(state: State) -> list[Array]:
    return [spectrum[s] for spectrum in state.spectra.values() for s in sorted(spectrum)]


def _weights(tensor: BlockTensor, first: sectors.Spectrum, last: sectors.Spectrum) -> Array:
    """For its flat entries: those of a corner count alike, and those of an edge as in C·T."""

    def of_block(key: tuple[int, ...], shape: tuple[int, ...]) -> Array:
        if len(shape) == 2:
            return np.ones(shape)
        return np.broadcast_to((first[key[0]][:, None, None] + last[key[2]]) ** 0.25, shape)

    weights = BlockTensor({key: of_block(key, b.shape) for key, b in tensor.blocks.items()}).flat()
    return weights / np.linalg.norm(weights * tensor.flat())
