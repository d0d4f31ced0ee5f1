"""Overlaps of a window MPS with the next row, with an operator summed over all its columns.

           ┌─ N₁ ── N₂ ─┐
Σₓ e^(ikx) G_L ─ A ── O ─ G_R        Outside the window the sum is a geometric series.
           └─ B_C ─ B_R ┘
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.kernels.blocks import is_fused
from pepsbench.kernels.channel import apply_channel, apply_channel_leftward
from pepsbench.measure.sums.channel import Channel, Periodic
from pepsbench.measure.sums.series import Series, is_single, to_single
from pepsbench.measure.sums.window import Window, uniform_tensors
from pepsbench.network.site import Site


@dataclass(frozen=True, eq=False)
class Profile:
    """⟨M|T(operator at column x)|window⟩ for every x, with the operator's mean taken off."""

    probe: Probe
    columns: Array
    """Of the window, counted from the origin."""
    inside: Array
    left: Array
    """Overlaps with the basis of the probe's left tail."""
    right: Array
    plain: complex
    """⟨M|T|window⟩."""

    def fourier(self, momenta: Array) -> Array:
        """Σₓ exp(ikx)·profile(x)."""
        left, right = self.probe.tails(momenta)
        phases = np.exp(1j * np.outer(self.columns, momenta))
        return (
            self.inside @ phases
            + phases[0] * (left @ self.left)
            + phases[-1] * (right @ self.right)
        )

    def values(self, radius: int) -> Array:
        """profile(x) for x from −radius to radius."""
        left = self.probe.left.terms(radius) @ self.left
        right = self.probe.right.terms(radius) @ self.right
        origin = radius - self.columns[0]
        return np.concatenate([left[::-1], self.inside, right])[origin - radius :][: 2 * radius + 1]


class Probe:
    """An operator on each site of a row, less its mean, with its two infinite tails."""

    def __init__(self, channel: Channel, marked: Sequence[Site], tol: float) -> None:
        self.channel = channel
        self.means = Periodic(channel.mean(site, x) for x, site in enumerate(marked))
        self.sites = Periodic(map(channel.centred, marked, channel.columns, self.means))
        self.left: Series = channel.tail(self.sites, tol)
        images = Periodic(site.permuted("urdl") for site in self.sites.mirrored())
        self.right = channel.mirrored.tail(images, tol)
        self._tails: dict[bytes, tuple[Array, Array]] = {}

    @property
    def converged(self) -> bool:
        return self.left.converged and self.right.converged

    def tails(self, momenta: Array) -> tuple[Array, Array]:
        if (key := momenta.tobytes()) not in self._tails:
            self._tails[key] = self.left.summed(-momenta), self.right.summed(momenta)
        return self._tails[key]

    def measure(self, window: Window, origin: int) -> Profile:
        channel, probed = self.channel, self.sites
        if is_single(window.tensors[0]):
            channel, probed = channel.single_precision, self._single_sites
        under, columns = window.sites(channel), window.columns
        bottoms = uniform_tensors(channel.below, columns)
        rights = right_environments(window, channel, under, bottoms)
        left, inside = channel.G_L[columns[0]], []
        for i, (x, top) in enumerate(zip(columns, window.tensors, strict=True)):
            left, moved = _without_and_with(left, top, under[i], probed[x], bottoms[i])
            inside.append(np.vdot(moved.conj(), rights[i + 1]).item())
        return Profile(
            self,
            np.array(columns) - origin,
            window.norm * np.array(inside),
            window.norm * self.left.overlaps(rights[0], columns[0]),
            window.norm * self.right.overlaps(left, -columns[-1]),
            window.norm * np.sum(left * rights[-1]).item(),
        )

    def beside(self, site: Site, x: int, on_site: complex) -> Profile:
        """The profile in the very row where `site` stands, in column x."""
        channel = self.channel
        A_C, B_C = channel.above.centre(x), channel.below.centre(x)
        left = self.left.overlaps(apply_channel_leftward(channel.G_R[x], A_C, site, B_C), x)
        right = self.right.overlaps(apply_channel(channel.G_L[x], A_C, site, B_C), -x)
        return Profile(self, np.zeros(1, int), np.array([on_site]), left, right, 0)

    @cached_property
    def _single_sites(self) -> Periodic[Site]:
        return Periodic(Site(to_single(site.ket), to_single(site.bra)) for site in self.sites)


def overlap(window: Window, channel: Channel, sites: Mapping[int, Site] | None = None) -> complex:
    """⟨M|T|window⟩, with `sites` in place of the measuring channel's own."""
    bottoms = uniform_tensors(channel.below, window.columns)
    rights = right_environments(window, channel, window.sites(channel, sites), bottoms)
    return window.norm * np.sum(channel.G_L[window.first] * rights[0]).item()


def right_environments(
    window: Window, channel: Channel, sites: Sequence[Site], bottoms: Sequence[Edge]
) -> list[Edge]:
    """One at each of the window's bonds, from left to right."""
    rights = [channel.G_R[window.columns[-1]]]
    for top, site, bottom in zip(window.tensors[::-1], sites[::-1], bottoms[::-1], strict=True):
        rights.append(apply_channel_leftward(rights[-1], top, site, bottom))
    return rights[::-1]


def _without_and_with(
    left: Edge, top: Edge, site: Site, probed: Site, bottom: Edge
) -> tuple[Edge, Edge]:
    """The channel through either site. Two bras side by side share the ket's stages."""
    if is_fused(site) or not np.array_equal(site.ket, probed.ket):
        return apply_channel(left, top, site, bottom), apply_channel(left, top, probed, bottom)
    both = apply_channel(
        left, top, Site(site.ket, np.concatenate([site.bra, probed.bra], 4)), bottom
    )
    both = both.reshape(len(both), site.ket.shape[4], 2, -1, both.shape[2])
    shape = (len(both), -1, both.shape[4])
    return both[:, :, 0].reshape(shape), both[:, :, 1].reshape(shape)
