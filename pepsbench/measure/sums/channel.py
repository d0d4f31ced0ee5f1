"""One row between two uniform MPS, normalised so that any stretch of it is worth 1.

 ┌─ A_L ─ A_C ─┐
G_L ─ O ── O ─ G_R  =  1        (eq:GL and eq:GR of the paper, with λ taken into O)
 └─ B_L ─ B_C ─┘
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from pepsbench.arrays import Edge
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.channel import (
    Accuracy,
    Guess,
    channel_fixed_points,
    gains_from_mixed_precision,
)
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.channel import apply_channel, flip
from pepsbench.measure.sums.operators import less_mean
from pepsbench.measure.sums.series import Parts, Series, is_single, to_single
from pepsbench.network.lattice import row_of
from pepsbench.network.site import Site

FIXED_POINT_TOLERANCE = 1e-12

_Item = TypeVar("_Item")


class Periodic(tuple[_Item, ...]):
    """Indexed by any column or row of the lattice."""

    def __getitem__(self, index: Any) -> _Item:  # type: ignore[override]
        return super().__getitem__(index % len(self))

    def mirrored(self) -> Periodic[_Item]:
        """Reflected about index 0."""
        return Periodic(self[-index] for index in range(len(self)))


@dataclass(frozen=True, eq=False)
class Channel:
    """`G_L[x]` stands left of site x and `G_R[x]` right of it. Every index is periodic."""

    above: UniformMPS
    sites: Periodic[Site]
    below: UniformMPS
    G_L: Periodic[Edge]
    G_R: Periodic[Edge]
    scales: Periodic[complex]
    """What the network's sites were multiplied by."""
    residual: float = 0.0

    @classmethod
    def between(
        cls, above: UniformMPS, row: Sequence[Site], below: UniformMPS, guess: Guess | None = None
    ) -> Channel:
        accuracy = Accuracy(FIXED_POINT_TOLERANCE, mixed_precision=True)
        lefts, rights, residual = channel_fixed_points(above, row, below, accuracy, guess)
        above, below = (_periodic(mps.left, mps.right, mps.bonds) for mps in (above, below))
        G_L, G_R, scales = Periodic(lefts), [], []
        for x, (site, right) in enumerate(zip(row, rights, strict=True)):
            closing = _through_bonds(above, right, below, x)
            norm = np.sum(G_L[x + 1] * closing)
            value = np.sum(apply_channel(G_L[x], above.left[x], site, below.left[x]) * closing)
            if not (abs(norm) > 0 and abs(value) > 0):
                raise FloatingPointError("the upper and the lower boundary MPS have no overlap")
            G_R.append(right / norm)
            scales.append((norm / value).item())
        sites = Periodic(map(Site.scaled, row, scales))
        return cls(above, sites, below, G_L, Periodic(G_R), Periodic(scales), residual)

    @cached_property
    def mirrored(self) -> Channel:
        """Reflected about column 0."""
        sites = Periodic(site.permuted("urdl") for site in self.sites.mirrored())
        above, below = mirrored_mps(self.above), mirrored_mps(self.below)
        G_L, G_R = self.G_R.mirrored(), self.G_L.mirrored()
        return Channel(above, sites, below, G_L, G_R, self.scales.mirrored())

    @cached_property
    def upside_down(self) -> Channel:
        sites = Periodic(site.permuted("dlur") for site in self.sites)
        G_L, G_R = Periodic(map(flip, self.G_L)), Periodic(map(flip, self.G_R))
        return Channel(self.below, sites, self.above, G_L, G_R, self.scales, self.residual)

    @cached_property
    def single_precision(self) -> Channel:
        return self._mapped(to_single, self.scales)

    def conj(self) -> Channel:
        return self._mapped(np.conj, Periodic(scale.conjugate() for scale in self.scales))

    @property
    def guess(self) -> Guess:
        return self.G_L[0], self.G_R[-1]

    @property
    def columns(self) -> range:
        return range(len(self.sites))

    def closing(self, x: int) -> Edge:
        """`G_R[x]` as it stands right of the two MPS's left isometries."""
        return _through_bonds(self.above, self.G_R[x], self.below, x)

    def step(self, left: Edge, x: int, site: Site | None = None) -> Edge:
        """Move a left environment over column x."""
        return apply_channel(left, self.above.left[x], site or self.sites[x], self.below.left[x])

    def scaled(self, marked: Site, x: int) -> Site:
        """A site of the network with an operator, at the scale of this row's own."""
        return marked.scaled(self.scales[x])

    def mean(self, marked: Site, x: int) -> complex:
        return np.sum(self.step(self.G_L[x], x, self.scaled(marked, x)) * self.closing(x)).item()

    def centred(self, marked: Site, x: int, mean: complex) -> Site:
        """`scaled`, for the operator less `mean`."""
        return less_mean(self.scaled(marked, x), self.sites[x], mean)

    def series(self, start: Parts, tol: float) -> Series:
        """A left environment before each column, moved ever further to the right."""

        def step(lefts: Parts) -> Parts:
            channel = self.single_precision if is_single(lefts[0]) else self
            return [channel.step(lefts[x - 1], x - 1) for x in self.columns]

        duals = [self.closing(x - 1) for x in self.columns]
        mixed = gains_from_mixed_precision([self.sites[0]])
        return Series.of(step, start, self.G_L, duals, tol, mixed)

    def tail(self, sites: Periodic[Site], tol: float) -> Series:
        """The left environments that hold one of `sites`, 1, 2, … columns away."""
        return self.series(
            [self.step(self.G_L[x - 1], x - 1, sites[x - 1]) for x in self.columns], tol
        )

    def _mapped(self, function: Any, scales: Periodic[complex]) -> Channel:
        above, below = (
            _periodic(*(map(function, part) for part in (mps.left, mps.right, mps.bonds)))
            for mps in (self.above, self.below)
        )
        sites = Periodic(Site(function(site.ket), function(site.bra)) for site in self.sites)
        G_L, G_R = Periodic(map(function, self.G_L)), Periodic(map(function, self.G_R))
        return Channel(above, sites, below, G_L, G_R, scales, self.residual)


def measuring_channels(env: BoundaryEnvironment) -> Periodic[Channel]:
    """Each row between the MPS from above and the one from below."""
    return Periodic(
        Channel.between(above, row_of(env.network, y), below, (env.lefts[y][0], env.rights[y][-1]))
        for y, (above, below) in enumerate(zip(env.above, env.below, strict=True))
    )


def evolving_channels(measuring: Periodic[Channel]) -> Periodic[Channel]:
    """Each row projected on the MPS above the next: the same for a Hermitian transfer matrix."""
    channels = []
    for y, channel in enumerate(measuring):
        target = measuring[y + 1].above.conj()
        if not _is_same(target, channel.below):
            row = [
                site.scaled(1 / s) for site, s in zip(channel.sites, channel.scales, strict=True)
            ]
            channel = Channel.between(channel.above, row, target)
        channels.append(channel)
    return Periodic(channels)


def mirrored_mps(mps: UniformMPS) -> UniformMPS:
    """Reflected about column 0."""
    left, right = (map(flip, Periodic(part).mirrored()) for part in (mps.right, mps.left))
    return _periodic(left, right, (Periodic(mps.bonds)[1 - x].T for x in range(len(mps.bonds))))


def _periodic(*parts: Iterable[Edge]) -> UniformMPS:
    return UniformMPS(*map(Periodic, parts))


def _is_same(first: UniformMPS, second: UniformMPS) -> bool:
    pairs = zip((*first.left, *first.right), (*second.left, *second.right), strict=True)
    return all(a.shape == b.shape and np.allclose(a, b, 0, 1e-13) for a, b in pairs)


def _through_bonds(above: UniformMPS, G_R: Edge, below: UniformMPS, x: int) -> Edge:
    return np.tensordot(above.bonds[x + 1], G_R @ below.bonds[x + 1].T, 1)
