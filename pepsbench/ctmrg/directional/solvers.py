"""Two ways to the projectors: recycled subspaces, and the full SVD that checks them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.directional.completion import completed
from pepsbench.ctmrg.directional.halves import Quadrant, Triplets, full_triplets, subspace_triplets
from pepsbench.ctmrg.directional.projectors import Projectors, projectors_of
from pepsbench.kernels.spaces import FusedSpace
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor, Sizes
from pepsbench.linalg.decompositions import polar_isometry
from pepsbench.linalg.truncation import shared_out
from pepsbench.network.cell import Network
from pepsbench.network.sides import SideKey, outward, side_key

MIN_SPARES = 16
COLD_PASSES = 3
"""For a subspace that is new, or has just been given many random vectors."""
_MOSTLY_KNOWN = 0.9
"""With a smaller share of recycled vectors, a subspace counts as new."""


class Cut(NamedTuple):
    """One cut, with the quadrants `Q[s−1]` to `Q[s+2]` and the spaces that each leads into."""

    key: SideKey
    ring: Sequence[Quadrant]
    spaces: Sequence[FusedSpace]
    dtype: np.dtype

    def narrowest(self) -> Sizes:
        """Of the sectors that all four spaces have."""
        shared = (s for s in self.spaces[0].dims if all(s in space.dims for space in self.spaces))
        return {sector: min(space.dims[sector] for space in self.spaces) for sector in shared}


class Care(NamedTuple):
    """How the projectors of one iteration are found."""

    chi: int
    single_precision: bool = False
    passes: int = 1
    probe: bool = False
    """Add random vectors, to find any large singular value that the subspace has missed."""
    multiplet_width: float = 1e-2
    """Singular values this close, relatively, are kept or dropped together."""


class FullSolver:
    def projectors(self, cut: Cut, care: Care) -> Projectors:
        ring = [Q if isinstance(Q, BlockTensor) else Q.stored() for Q in cut.ring]
        return _projectors(full_triplets(ring), cut, care)

    def finish_iteration(self, spaces: dict[SideKey, FusedSpace]) -> None:
        """Nothing is carried over."""


class _Subspace(NamedTuple):
    vectors: BlockTensor
    is_u: bool
    space: FusedSpace
    kept: Sizes
    """How many of the vectors, which come largest first, became states of the new bond."""
    resized: bool = False
    """The bond that the vectors refer to has just gained or lost states."""


@dataclass
class RecyclingSolver:
    """Starts each cut from its singular vectors of the iteration before.

    Those refer to χ bonds that the iteration has since replaced. The overlap of a cut's old and
    new singular vectors is the change of basis on the bond that it makes, so they can follow.
    """

    network: Network
    spare_fraction: float
    rng: np.random.Generator
    gauges: dict[SideKey, BlockTensor] = field(default_factory=dict)
    """`[old, new]` on the bond that each cut has just made."""
    _subspaces: dict[SideKey, _Subspace] = field(default_factory=dict)
    _completed: set[SideKey] = field(default_factory=set)
    """Cuts with states from completion. Those have no singular vectors for a gauge to follow."""

    def projectors(self, cut: Cut, care: Care) -> Projectors:
        space = cut.spaces[3]
        if (old := self._subspaces.get(cut.key)) is None:
            nothing = sectors.random_vectors(self.rng, space.dims, {}, cut.dtype)
            old = _Subspace(nothing, False, space, nothing.sizes(1))
        narrowest, known = cut.narrowest(), old.vectors.sizes(1)
        widths = self._widths(narrowest, old.kept, care)
        missing = {sector: width - known.get(sector, 0) for sector, width in widths.items()}
        recycled = {key: block for key, block in old.vectors.blocks.items() if key[0] in widths}
        start = sectors.side_by_side(
            sectors.columns(BlockTensor(recycled), widths).astype(cut.dtype),
            sectors.random_vectors(
                self.rng, {s: space.dims[s] for s in widths}, missing, cut.dtype
            ),
        )
        is_cold = self._completed or sum(known.values()) < _MOSTLY_KNOWN * sum(widths.values())
        passes = care.passes
        if is_cold or (old.resized and not care.single_precision):
            passes = max(passes, COLD_PASSES)
        if any(space.dims[s] > width == narrowest[s] for s, width in widths.items()):
            passes = max(passes, 2)  # A narrow cut bounds the rank, and two passes are exact.
        triplets = subspace_triplets(cut.ring, start, from_u=old.is_u, passes=passes)
        projectors = _projectors(triplets, cut, care)
        (self._completed.add if projectors.completed_states else self._completed.discard)(cut.key)

        following = triplets.U if old.is_u else triplets.V
        self.gauges[cut.key] = _gauge(old.vectors, old.kept, following, projectors.sizes)
        is_u = old.is_u ^ (passes % 2 == 1)
        vectors = triplets.U if is_u else triplets.V
        self._subspaces[cut.key] = _Subspace(vectors, is_u, space, projectors.sizes)
        return projectors

    def finish_iteration(self, spaces: dict[SideKey, FusedSpace]) -> None:
        """Carry every subspace over to the new bonds, which give each cut one of `spaces`."""
        for key, old in self._subspaces.items():
            opposite = key[0] + 2
            bond = side_key(self.network, opposite, outward(opposite, key[1:]))
            space = spaces[side_key(self.network, opposite, key[1:])]
            gauge = {
                # The first iteration has no earlier vectors; states keep their order then.
                (a, b): change if len(change) == size else np.eye(size, change.shape[1])
                for (a, b), change in self.gauges[bond].blocks.items()
                for size in [old.space.states.get(a, 0)]
            }
            turn = BlockTensor(gauge).astype(old.vectors.dtype).H
            vectors = space.fuse(turn @ old.space.unfuse(old.vectors))
            resized = space.states != old.space.states
            self._subspaces[key] = _Subspace(vectors, old.is_u, space, old.kept, resized)

    def _widths(self, narrowest: Sizes, kept: Sizes, care: Care) -> dict[int, int]:
        """Vectors per sector: the kept ones, a share of those still to come, and spares."""
        spares = max(MIN_SPARES, self.spare_fraction * care.chi) * (2 if care.probe else 1)
        kept = {sector: kept.get(sector, 0) for sector in narrowest}
        extra = shared_out(spares + max(0, care.chi - sum(kept.values())), kept)
        return {sector: min(kept[sector] + extra[sector], dim) for sector, dim in narrowest.items()}


def _gauge(old: BlockTensor, was: Sizes, new: BlockTensor, now: Sizes) -> BlockTensor:
    """`[old, new]` on the bond that a cut makes, from the overlap of its singular vectors."""

    def nearest_unitary(sector: int, overlap: Array) -> Array:
        matrix = np.eye(was.get(sector, 0), now.get(sector, 0), dtype=new.dtype)
        matrix[: len(overlap), : overlap.shape[1]] = overlap
        return polar_isometry(matrix)

    overlaps = sectors.columns(old, was).H @ sectors.columns(new, now)
    return BlockTensor({key: nearest_unitary(key[0], b) for key, b in overlaps.blocks.items()})


def _projectors(triplets: Triplets, cut: Cut, care: Care) -> Projectors:
    projectors = projectors_of(triplets, care.chi, care.multiplet_width)
    if not projectors.exhausted or care.single_precision:
        return projectors
    dims = cut.spaces[1].dims, cut.spaces[2].dims
    return completed(projectors, cut.ring[1], cut.ring[2], dims, care.chi)
