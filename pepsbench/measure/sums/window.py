"""The window MPS, and how a row of the network acts on it (paper, Sec. V.A, eq:Tnpsi).

… A_L ─ N₁ ─ N₂ ─ N₃ ─ A_R …
… ─ O ── O ── O ── O ── O ─ …    ≈    … A_L ─ N₁′ ─ N₂′ ─ N₃′ ─ A_R …

The new tensors maximise the overlap, one at a time. A pass costs O(χ³D⁴ + χ²D⁶) for each column.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from pepsbench.arrays import Array, Edge
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.channel import (
    apply_centre,
    apply_channel,
    apply_channel_leftward,
    enlarged_corner,
    flip,
)
from pepsbench.linalg.decompositions import tall_qr
from pepsbench.measure.sums.channel import Channel
from pepsbench.measure.sums.series import to_single
from pepsbench.network.site import Site

MAX_CORNER_ENTRIES = 2**25
"""Up to this size an enlarged corner is kept, and serves both products of a sweep step."""

FULL_PASSES = 4
"""Two sweeps there and back, for the rows that carry the sum."""

FULL_PASSES_TOL = 1e-8
"""They serve down to this tolerance. Sweeps converge too slowly to be run until one is met."""

SMALL_ROW = 2e-3
"""Below this share of its first norm the window barely changes shape, and one pass follows it."""


def full_passes(tol: float) -> int:
    """Twice as many for each factor of 100 below `FULL_PASSES_TOL`."""
    return FULL_PASSES * 2 ** max(0, round(math.log10(FULL_PASSES_TOL / tol)) // 2)


def passes_for(norm: float, first_norm: float, full: int = FULL_PASSES) -> int:
    return full if norm > SMALL_ROW * first_norm else 1


@dataclass(frozen=True, eq=False)
class Window:
    """`norm` · (… A_L A_L, tensors, A_R A_R …).

    The tensors are in centre gauge, with the centre, of norm 1, at one end.
    """

    tensors: tuple[Edge, ...]
    first: int
    """The column of `tensors[0]`."""
    norm: float
    centre_is_first: bool = True

    @classmethod
    def embed(cls, mps: UniformMPS, columns: range, at: int, block: Edge | None = None) -> Window:
        """With `block` in place of A_C in column `at`."""
        tensors = [mps.left[x] if x < at else mps.right[x] for x in columns]
        tensors[at - columns[0]] = mps.centre(at) if block is None else block
        for i in range(at - columns[0], 0, -1):
            isometry, bond = left_isometry(flip(tensors[i]))
            tensors[i - 1 : i + 1] = tensors[i - 1] @ bond.T, flip(isometry)
        return cls.of(tensors, columns[0])

    @classmethod
    def of(cls, tensors: Sequence[Edge], first: int, factor: float = 1) -> Window:
        """From a centre and the right isometries after it."""
        norm = float(np.linalg.norm(tensors[0]))
        return cls((tensors[0] / (norm or 1), *tensors[1:]), first, factor * norm)

    @property
    def columns(self) -> range:
        return range(self.first, self.first + len(self.tensors))

    def mirrored(self) -> Window:
        """Reflected about column 0."""
        return Window(
            _mirrored(self.tensors), -self.columns[-1], self.norm, not self.centre_is_first
        )

    def in_single_precision(self) -> Window:
        return replace(self, tensors=tuple(to_single(tensor) for tensor in self.tensors))

    def scrambled(self) -> Window:
        """A random window of the same shape and precision."""
        if not self.centre_is_first:
            return self.mirrored().scrambled().mirrored()
        rng = np.random.default_rng(0)
        noise = (rng.standard_normal(t.shape[::-1]).astype(t.dtype) for t in self.tensors)
        return Window(tuple(flip(left_isometry(tensor)[0]) for tensor in noise), self.first, 1.0)

    def sites(self, channel: Channel, replaced: Mapping[int, Site] | None = None) -> list[Site]:
        """The sites under the window."""
        replaced = replaced or {}
        if not set(replaced) <= set(self.columns):
            raise ValueError(f"columns {sorted(replaced)} are not all in {self.columns}")
        return [replaced.get(x, channel.sites[x]) for x in self.columns]


def apply_row(
    window: Window,
    channel: Channel,
    sites: Mapping[int, Site] | None = None,
    remove: complex = 0.0,
    passes: int = FULL_PASSES,
    start: Window | int | None = None,
) -> Window:
    """The window nearest to T·window − remove·|M⟩, by `passes` one-way sweeps.

    `channel` is an evolving one, and `sites` replaces its site in some columns. The sweeps start
    from an earlier window below the same row of the cell, by default `window` itself. A number in
    its place asks for a new window of that bond dimension.
    """
    if window.norm == 0:
        return window
    start = window if start is None else start
    if not (window if isinstance(start, int) else start).centre_is_first:
        turned = {-column: site.permuted("urdl") for column, site in (sites or {}).items()}
        start = start if isinstance(start, int) else start.mirrored()
        moved = apply_row(window.mirrored(), channel.mirrored, turned, remove, passes, start)
        return moved.mirrored()

    # A Python number keeps single precision single.
    target = _Target.of(window, channel, window.sites(channel, sites), np.asarray(remove).item())
    if isinstance(start, int):
        target, ahead, passes = target.mirrored(), target.zipped(start)[::-1], passes + 1
        done = 1
    else:
        ahead, done = target.environments_right_of(start.tensors), 0
    for index in range(done, passes):
        tensors, behind = target.sweep(ahead)
        if index + 1 < passes:
            target, ahead = target.mirrored(), behind[::-1]
    if passes % 2:
        return Window.of(_mirrored(tensors), -window.columns[-1], window.norm).mirrored()
    return Window.of(_mirrored(tensors), window.first, window.norm)


_Pair = tuple[Edge, Array]
"""The environments of the new window with T·window, and with |M⟩."""


@dataclass(frozen=True, eq=False)
class _Target:
    """The state to approximate: `sites` on `tops`, less `weight` times the MPS `uniform`."""

    G_L: Edge
    G_R: Edge
    tops: Sequence[Edge]
    sites: Sequence[Site]
    uniform: Sequence[Edge]
    weight: complex

    @classmethod
    def of(
        cls, window: Window, channel: Channel, sites: Sequence[Site], remove: complex
    ) -> _Target:
        columns = window.columns
        uniform = [tensor.conj() for tensor in uniform_tensors(channel.below, columns)]
        G_L, G_R = channel.G_L[columns[0]], channel.G_R[columns[-1]]
        return cls(G_L, G_R, window.tensors, sites, uniform, remove / window.norm)

    def mirrored(self) -> _Target:
        sites = [site.permuted("urdl") for site in reversed(self.sites)]
        tops, uniform = _mirrored(self.tops), _mirrored(self.uniform)
        return _Target(self.G_R, self.G_L, tops, sites, uniform, self.weight)

    def environments_right_of(self, guess: Sequence[Edge]) -> list[_Pair]:
        """For each column, with a guess whose centre is first."""
        pairs = [_outermost(self.G_R)]
        for i in range(len(guess) - 1, 0, -1):
            (right, overlap), bottom = pairs[-1], guess[i].conj()
            right = apply_channel_leftward(right, self.tops[i], self.sites[i], bottom)
            pairs.append((right, _rows(self.uniform[i] @ overlap) @ _rows(bottom).T))
        return pairs[::-1]

    def sweep(self, ahead: Sequence[_Pair]) -> tuple[list[Edge], list[_Pair]]:
        """Optimise from left to right; the new tensors, and the environments left of each."""
        tensors: list[Edge] = []
        behind = [_outermost(self.G_L)]
        for i, (right, right_overlap) in enumerate(ahead):
            column = _Column(behind[-1], self.tops[i], self.sites[i], self.uniform[i])
            centre = column.centre(right) - self.weight * (column.uniform @ right_overlap)
            if i + 1 == len(ahead):
                return [*tensors, centre], behind
            tensors.append(left_isometry(centre)[0])
            behind.append(column.moved(tensors[-1].conj()))
        raise ValueError("a window needs at least one site")

    def zipped(self, bond_dim: int) -> list[_Pair]:
        """The environments left of each column, for a first guess that needs no earlier one.

        Each isometry holds the strongest states of the enlarged corner, as if its open legs on
        the right were orthonormal: the zip-up of Stoudenmire and White. It costs O(χ³D⁶).
        """
        behind = [_outermost(self.G_L)]
        for i in range(len(self.tops) - 1):
            corner = enlarged_corner(behind[-1][0], self.tops[i], self.sites[i])
            Q = corner.reshape(-1, corner.shape[2] * corner.shape[3])
            size = Q.shape[1]
            kept = (size - min(bond_dim, *Q.shape), size - 1)
            _, states = scipy.linalg.eigh(Q.T @ Q.conj(), subset_by_index=kept, check_finite=False)
            column = _Column(behind[-1], self.tops[i], self.sites[i], self.uniform[i])
            behind.append(column.moved(states.conj().reshape(*corner.shape[2:], -1)))
        return behind


class _Column:
    """A left environment, a top and a site, to be closed on the right and then from below."""

    def __init__(self, behind: _Pair, top: Edge, site: Site, uniform: Edge) -> None:
        left, overlap = behind
        self.uniform = (overlap.T @ _rows(uniform)).reshape(-1, *uniform.shape[1:])
        self._parts = left, top, site
        self._right, self._down = (top.shape[2], site.dims[3]), (left.shape[2], site.dims[2])
        self._corner = None
        if np.prod(self._right + self._down) <= MAX_CORNER_ENTRIES:
            self._corner = enlarged_corner(*self._parts).reshape(-1, left.shape[2] * site.dims[2])

    def centre(self, right: Edge) -> Edge:
        if self._corner is None:
            return apply_centre(*self._parts, right)
        return (self._corner.T @ _columns(right)).reshape(*self._down, -1)

    def moved(self, bottom: Edge) -> _Pair:
        overlap = _columns(self.uniform).T @ _columns(bottom)
        if self._corner is None:
            return apply_channel(*self._parts, bottom), overlap
        return (self._corner @ _columns(bottom)).reshape(*self._right, -1), overlap


def uniform_tensors(mps: UniformMPS, columns: range) -> list[Edge]:
    """The uniform MPS itself as the tensors of a window."""
    return [mps.centre(columns[0]), *(mps.right[x] for x in columns[1:])]


def left_isometry(tensor: Edge) -> tuple[Edge, Array]:
    """And the bond to its right."""
    isometry, bond = tall_qr(_columns(tensor))
    return isometry.reshape(*tensor.shape[:2], -1), bond


def _mirrored(tensors: Sequence[Edge]) -> tuple[Edge, ...]:
    return tuple(flip(tensor) for tensor in reversed(tensors))


def _outermost(G: Edge) -> _Pair:
    return G, np.eye(G.shape[2], dtype=G.dtype)


def _rows(edge: Edge) -> Array:
    return edge.reshape(len(edge), -1)


def _columns(edge: Edge) -> Array:
    return edge.reshape(-1, edge.shape[2])
