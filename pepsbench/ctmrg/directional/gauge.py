"""Successive iterates in one basis of the χ bonds, as vectors to extrapolate in.

    ─ W ─ T′ ─ W† ─  ≈  ─ T ─        one unitary W for each bond

The singular vectors fix a new bond up to such a W, which turns quickly where singular values are
close. Any other change of basis would alter the next truncation, and so is no freedom.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.directional.geometry import corner_ends, edge_ends
from pepsbench.environment.corners import CornersAndEdges
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.precision import in_precision
from pepsbench.network.sides import SideKey

Frame = dict[SideKey, BlockTensor]
"""A unitary for each bond, by the cut that makes it."""


class State(NamedTuple):
    tensors: CornersAndEdges
    spectra: tuple[Array, ...] = ()
    """The singular values of the cuts that made the bonds."""
    frame: Frame | None = None
    """`[common basis, own basis]`, if the two differ."""
    is_extrapolated: bool = False

    def after(self, old: "State", turns: Frame) -> "State":
        """In the common basis of `old`, the state before it. `turns` are `[old, new]`."""
        if (precise := in_precision(self.tensors.dtype, single=False)) != self.tensors.dtype:
            # A frame that is unitary only to float32 would move every later state by as much.
            turns = {key: sectors.polar(W.astype(precise)) for key, W in turns.items()}
        if old.frame is None:
            return self._replace(frame=dict(turns))
        return self._replace(frame={key: old.frame[key] @ W for key, W in turns.items()})


class Coordinates:
    """All corners, edges and spectra as one vector. Entries between weak states count little."""

    def __init__(self, near: State) -> None:
        C, T, network = near.tensors.C, near.tensors.T, near.tensors.network
        self._ends = [corner_ends(network, key[0], key[1:]) for key in C]
        self._ends += [edge_ends(network, key[0], key[1:]) for key in T]
        precise = near.tensors.astype(in_precision(near.tensors.dtype, single=False))
        self._like = self._turned(_listed(precise), near.frame)
        corners = zip(self._ends, self._like[: len(C)], strict=False)
        sizes = {last: sectors.column_norms(corner) for (_, last), corner in corners}
        self._weights = [
            _weights(tensor, sizes[first], sizes[last])
            for (first, last), tensor in zip(self._ends, self._like, strict=True)
        ]
        self._duals = [t.flat() * w for t, w in zip(self._like, self._weights, strict=True)]

    def vector(self, state: State) -> Array:
        turned = self._turned(_listed(state.tensors), state.frame)
        parts = [tensor.flat() * w for tensor, w in zip(turned, self._weights, strict=True)]
        # The norm and the phase of each tensor are free.
        parts = [part / np.vdot(dual, part) for dual, part in zip(self._duals, parts, strict=True)]
        return np.concatenate([*parts, *map(np.sqrt, state.spectra)])

    def moved_to(self, state: State, vector: Array) -> State:
        parts = np.split(vector, np.cumsum([*map(len, (*self._weights, *state.spectra))])[:-1])
        tensors = [
            like.like(part / weights).normalized()
            for like, part, weights in zip(self._like, parts, self._weights, strict=False)
        ]
        own = iter(self._turned(tensors, state.frame and {k: W.H for k, W in state.frame.items()}))
        C, T = ({key: next(own) for key in part} for part in (state.tensors.C, state.tensors.T))
        spectra = tuple(part.real**2 for part in parts[len(tensors) :])
        return State(replace(state.tensors, C=C, T=T), spectra, state.frame, is_extrapolated=True)

    def _turned(self, tensors: list[BlockTensor], frame: Frame | None) -> list[BlockTensor]:
        if frame is None:
            return tensors
        pairs = zip(self._ends, tensors, strict=True)
        return [frame[first] @ tensor @ frame[last].H for (first, last), tensor in pairs]


def _listed(tensors: CornersAndEdges) -> list[BlockTensor]:
    return [*tensors.C.values(), *tensors.T.values()]


def _weights(tensor: BlockTensor, first: sectors.Spectrum, last: sectors.Spectrum) -> Array:
    """For its flat entries: those of a corner count alike, and those of an edge as in C·T."""
    blocks = {
        key: np.broadcast_to(np.hypot(first[key[0]][:, None, None], last[key[2]]), block.shape)
        if block.ndim == 3
        else np.ones(block.shape)
        for key, block in tensor.blocks.items()
    }
    weights = BlockTensor(blocks).flat()
    return weights / np.linalg.norm(weights * tensor.flat())
