"""Directional CTMRG on a tape, in a gauge in which it has a fixed point.

    C ─ T ─ a       Tensors run clockwise, as in `environment.corners`. With side s turned up,
    T ─ O ─ r       this quadrant leads through cut s into the quadrant s+1 of the next site.
    b   d

The move is that of `ctmrg.directional`, with the double layer O as one tensor. It costs O(χ³D⁴ +
χ²D⁸) for each site that the pattern tells apart.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.driver.shortcuts import Plateau
from pepsbench.network.sides import Position
from pepsbench.optimize.cell.projectors import Cut
from pepsbench.optimize.cell.tape import Node, contracted
from pepsbench.optimize.cell.tiling import Tiling

FREE_ITERATIONS = 20
"""After these a bond may only shrink, or a state at the cutoff would come and go for ever."""

PATIENCE = 10
"""Keeping one state can make its rival the stronger, in a cycle. After so many moves that gain
nothing, every bond gives up its weakest state."""
_GAIN = 1e-3
"""The least relative fall of the error in a move that counts as a gain."""

_TURNED = ("uldr", "ruld", "drul", "ldru")


class CellEnvironment(NamedTuple):
    """Each list runs over `Tiling.sides`."""

    corners: list[Array]
    edges: list[Array]
    closings: list[Array]
    subspaces: list[Array]
    dropped: list[Array]
    """Of the cuts that made it, like the two before."""

    @classmethod
    def traced(cls, tiling: Tiling, bond_dim: int, dtype: np.dtype) -> CellEnvironment:
        """Each ket joined to its bra."""
        one, edge = np.ones((1, 1), dtype), np.eye(bond_dim, dtype=dtype).reshape(1, -1, 1)
        return cls(*([part] * len(tiling.sides) for part in (one, edge, one, one, np.ones(1))))


@dataclass(frozen=True, eq=False)
class Patch:
    """An environment and the double layers `[u,l,d,r]` of the tensors, as the leaves of a tape."""

    tiling: Tiling
    tensors: list[Node]
    """The corners, and then the edges."""
    layers: list[Node]

    @classmethod
    def of(cls, tiling: Tiling, environment: CellEnvironment, layers: Sequence[Array]) -> Patch:
        tensors = [*environment.corners, *environment.edges]
        return cls(tiling, list(map(Node, tensors)), list(map(Node, layers)))

    def corner(self, side: int, site: Position) -> Node:
        return self.tensors[self.tiling.index(side, site)]

    def edge(self, side: int, site: Position) -> Node:
        return self.tensors[len(self.tiling.sides) + self.tiling.index(side, site)]

    def elbow(self, side: int, site: Position) -> Node:
        """A quadrant without its site, `[b, a, u, l]`."""
        left = contracted("blx,xy->bly", self.edge(side - 1, site), self.corner(side, site))
        return contracted("bly,yua->baul", left, self.edge(side, site))

    def quadrant(self, side: int, site: Position, layers: Sequence[Node] | None = None) -> Node:
        """`[(b d), (a r)]`, after a leading axis of `layers` if they have one."""
        layer = (layers or self.layers)[self.tiling.label(site)]
        k = "k" * (layer.value.ndim - 4)
        Q = contracted(f"baul,{k}{_legs(side)}->{k}bdar", self.elbow(side, site), layer)
        return Q.reshaped(*Q.value.shape[:-4], -1, math.prod(Q.value.shape[-2:]))


class Move(NamedTuple):
    """One iteration, from `patch` to the `tensors` of the environment `new`."""

    patch: Patch
    tensors: list[Node]
    new: CellEnvironment

    @property
    def error(self) -> float:
        pairs = [(a.value, b.value) for a, b in zip(self.patch.tensors, self.tensors, strict=True)]
        if any(old.shape != new.shape for old, new in pairs):
            return math.inf
        return float(np.max([np.linalg.norm(new - old) for old, new in pairs]))


def last_move(
    tiling: Tiling,
    layers: Sequence[Array],
    start: CellEnvironment,
    chi: int,
    tol: float,
    limit: int,
) -> Move:
    """The first whose error is below `tol`; after `limit` moves, the first that keeps its shape."""
    plateau, spared = Plateau(PATIENCE), 0
    for done in range(2 * limit):
        sizes = [max(P.shape[1] - spared, 1) for P in start.closings]
        move = _move(
            Patch.of(tiling, start, layers),
            start,
            sizes if done >= FREE_ITERATIONS else [chi] * len(sizes),
        )
        if move.error < (tol if done < limit else math.inf):
            return move
        start, spared = move.new, 0
        if FREE_ITERATIONS <= done < limit and plateau.is_stuck(move.error * (1 + _GAIN) ** done):
            plateau, spared = Plateau(PATIENCE), 1
    raise FloatingPointError("the bonds of the environment keep changing")


def _move(patch: Patch, old: CellEnvironment, sizes: Sequence[int]) -> Move:
    tiling, index = patch.tiling, patch.tiling.index
    Q = [patch.quadrant(s, at) for s, at in tiling.sides]
    cuts, closings, openings = [], [], []
    for k, (s, at) in enumerate(tiling.sides):
        ring = [Q[index(s - 1, at, s + 2)], Q[k], Q[index(s + 1, at, s + 1)]]
        ring.append(Q[index(s + 2, at, s + 1, s + 2)])
        cut = Cut.of([node.value for node in ring], sizes[k], old.subspaces[k], old.closings[k])
        pair = Node(np.stack([cut.closing, cut.opening]), ring, cut.pull)
        cuts.append(cut)
        closings.append(pair[0])
        openings.append(pair[1])

    corners, edges = {}, {}
    for k, (s, at) in enumerate(tiling.sides):
        corner = contracted("xy,yc->xc", Q[k], closings[k])
        corner = contracted("xb,xc->bc", openings[index(s - 1, at, s + 2)], corner)
        corners[index(s, at, s + 1, s + 2)] = corner

        top, opening = patch.edge(s, at), openings[index(s, at, s - 1)]
        first, width, last = top.value.shape
        edge = contracted("xlb,xua->baul", opening.reshaped(first, width, -1), top)
        edge = contracted(f"baul,{_legs(s)}->bdar", edge, patch.layers[tiling.label(at)])
        edge = contracted("bdar,arc->bdc", edge, closings[k].reshaped(last, width, -1))
        edges[index(s, at, s + 2)] = edge

    grown = [part[k] for part in (corners, edges) for k in range(len(Q))]
    tensors = [new.normalized(was.value) for new, was in zip(grown, patch.tensors, strict=True)]
    values = [node.value for node in tensors]
    kept = map(list, zip(*((cut.closing, cut.subspace, cut.dropped) for cut in cuts), strict=True))
    return Move(patch, tensors, CellEnvironment(values[: len(Q)], values[len(Q) :], *kept))


def _legs(side: int) -> str:
    """What a layer's legs up, left, down and right are called once `side` is turned up."""
    return _TURNED[-side % 4]
