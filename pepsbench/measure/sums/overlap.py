"""Overlaps of a window MPS with the next row, summed over all its columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.kernels.channel import apply_channel, apply_channel_leftward, bra_environment
from pepsbench.measure.sums.row import Row
from pepsbench.measure.sums.series import Series
from pepsbench.measure.sums.window import Window, uniform_tensors
from pepsbench.network.site import Site


@dataclass(frozen=True, eq=False)
class Profile:
    """⟨M|T(operator at column x)|window⟩ for every x, with the operator's mean taken off."""

    columns: range
    inside: Array
    left: Array
    """Overlaps with the basis of the probe's left tail."""
    right: Array
    plain: complex
    """⟨M|T|window⟩."""


@dataclass(frozen=True, eq=False)
class Probe:
    """An operator of mean zero, with its two infinite tails along the measuring row."""

    operator: Array
    left: Series
    right: Series

    @classmethod
    def of(cls, row: Row, operator: Array, tol: float) -> Probe:
        operator = row.centred(operator)
        return cls(operator, row.tail(operator, tol), row.mirrored.tail(operator, tol))

    @property
    def converged(self) -> bool:
        return self.left.converged and self.right.converged

    def measure(self, window: Window, row: Row, sites: Mapping[int, Site] | None = None) -> Profile:
        under = window.sites(row, sites)
        bottoms = uniform_tensors(row.below, len(under))
        rights = _right_environments(window, row, under, bottoms)
        left, inside = row.left, []
        for top, site, bottom, right in zip(
            window.tensors, under, bottoms, rights[1:], strict=True
        ):
            left, probed = _with_and_without(left, top, site, bottom, self.operator)
            inside.append(np.vdot(probed.conj(), right))
        return Profile(
            window.columns,
            window.norm * np.array(inside, np.result_type(inside[0], np.float64)),
            window.norm * self.left.overlaps(rights[0]),
            window.norm * self.right.overlaps(left),
            window.norm * np.sum(left * row.right).item(),
        )

    def fourier(self, profiles: Sequence[Profile], momenta: Array) -> Array:
        """Σₓ exp(ikx)·profile(x), as `[profile, k]`."""
        left, right = self.left.summed(-momenta), self.right.summed(momenta)
        sums = []
        for profile in profiles:
            phases = np.exp(1j * np.outer(profile.columns, momenta))
            tails = phases[0] * (left @ profile.left) + phases[-1] * (right @ profile.right)
            sums.append(profile.inside @ phases + tails)
        return np.array(sums)

    def values(self, profile: Profile, radius: int) -> Array:
        """profile(x) for x from −radius to radius."""
        left = self.left.terms(radius) @ profile.left
        right = self.right.terms(radius) @ profile.right
        origin = radius - profile.columns[0]
        line = np.concatenate([left[::-1], profile.inside, right])
        return line[origin - radius : origin + radius + 1]


def overlap(window: Window, row: Row, sites: Mapping[int, Site] | None = None) -> complex:
    """⟨M|T|window⟩, with `sites` in place of the measuring row's own."""
    under = window.sites(row, sites)
    rights = _right_environments(window, row, under, uniform_tensors(row.below, len(under)))
    return window.norm * np.sum(row.left * rights[0]).item()


class OpenBraSum:
    """Σ ⟨M|T(bra open at column x)|window⟩ over all x and over windows, less the fixed point's.

    The tails are linear in the window's outer environments, so they are solved once, at the end.
    """

    def __init__(self, row: Row) -> None:
        self._row = row
        self._uniform = bra_environment(
            row.left, row.above.centre(), row.site, row.below.centre(), row.right
        )
        self._inside = np.zeros_like(self._uniform)
        self._after, self._before = np.zeros_like(row.left), np.zeros_like(row.right)
        self.last = 0.0
        """The norm of what the last window gave in its own columns."""

    def add(self, window: Window, sites: Mapping[int, Site] | None = None) -> complex:
        """Add one row's share, and return ⟨M|T|window⟩."""
        row, under = self._row, window.sites(self._row, sites)
        bottoms = uniform_tensors(row.below, len(under))
        rights = _right_environments(window, row, under, bottoms)
        plain = np.sum(row.left * rights[0]).item()
        left, share = row.left, -len(under) * plain * self._uniform
        for top, site, bottom, right in zip(
            window.tensors, under, bottoms, rights[1:], strict=True
        ):
            share = share + bra_environment(left, top, site, bottom, right)
            left = apply_channel(left, top, site, bottom)
        self._inside = self._inside + window.norm * share
        self._after = self._after + window.norm * left
        self._before = self._before + window.norm * rights[0]
        self.last = window.norm * float(np.linalg.norm(share))
        return window.norm * plain

    def result(self, tol: float = 1e-10) -> Array:
        """The sum so far, `[s,u,l,d,r]`."""
        row = self._row
        above, below, upper, lower = row.above, row.below, row.above.bonds[0], row.below.bonds[0]
        after = Series.of(
            lambda g: apply_channel(g, above.right[0], row.site, below.right[0]),
            self._after,
            np.tensordot(upper, row.left @ lower, (0, 0)),
            row.right,
            tol,
        ).total()
        before = Series.of(
            lambda g: apply_channel_leftward(g, above.left[0], row.site, below.left[0]),
            self._before,
            row.closing,
            row.left,
            tol,
        ).total()
        return (
            self._inside
            + bra_environment(after, above.right[0], row.site, below.right[0], row.right)
            + bra_environment(row.left, above.left[0], row.site, below.left[0], before)
        )


def _right_environments(
    window: Window, row: Row, sites: Sequence[Site], bottoms: Sequence[Edge]
) -> list[Edge]:
    """One at each of the window's bonds, from left to right."""
    rights = [row.right]
    for top, site, bottom in zip(window.tensors[::-1], sites[::-1], bottoms[::-1], strict=True):
        rights.append(apply_channel_leftward(rights[-1], top, site, bottom))
    return rights[::-1]


def _with_and_without(
    left: Edge, top: Edge, site: Site, bottom: Edge, operator: Array
) -> tuple[Edge, Edge]:
    """The channel without and with the operator. Two bras side by side share the early stages."""
    if top.real.dtype == np.float32:
        operator = operator.astype(np.complex64 if np.iscomplexobj(operator) else np.float32)
    probed = operator.T @ site.bra.reshape(len(operator), -1)  # An ancilla is left alone.
    bras = np.concatenate([site.bra, probed.reshape(site.bra.shape)], axis=4)
    both = apply_channel(left, top, Site(site.ket, bras), bottom)
    both = both.reshape(len(both), site.ket.shape[4], 2, -1, both.shape[2])
    shape = (len(both), -1, both.shape[4])
    return both[:, :, 0].reshape(shape), both[:, :, 1].reshape(shape)
