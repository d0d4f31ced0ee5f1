"""⟨Ψ_∂(M)|window⟩ of the paper's App. A: one row with its bra left open, in every column."""

from collections.abc import Mapping

import numpy as np

from pepsbench.arrays import Array
from pepsbench.kernels.channel import apply_channel, bra_environment
from pepsbench.measure.sums.channel import Channel
from pepsbench.measure.sums.overlap import right_environments
from pepsbench.measure.sums.series import Series
from pepsbench.measure.sums.window import Window, uniform_tensors
from pepsbench.network.site import Site


class OpenBraSum:
    """Σ ⟨M|T(bra open at column x)|window⟩ over all x and over windows, less the fixed point's.

    It is for a cell of one site. The tails are linear in the window's outer environments, so they
    are solved once, at the end.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel = c = channel
        self._uniform = bra_environment(
            c.G_L[0], c.above.centre(), c.sites[0], c.below.centre(), c.G_R[0]
        )
        self._inside = np.zeros_like(self._uniform)
        self._after, self._before = np.zeros_like(c.G_L[0]), np.zeros_like(c.G_R[0])
        self.last = 0.0
        """The norm of what the last window gave in its own columns."""

    def add(self, window: Window, sites: Mapping[int, Site] | None = None) -> complex:
        """Add one row's share, and return ⟨M|T|window⟩."""
        under = window.sites(self._channel, sites)
        bottoms = uniform_tensors(self._channel.below, window.columns)
        left, rights = (
            self._channel.G_L[0],
            right_environments(window, self._channel, under, bottoms),
        )
        plain = np.sum(left * rights[0]).item()
        share = -len(under) * plain * self._uniform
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

    def result(self, tol: float = 1e-10) -> tuple[Array, bool]:
        """The sum so far, `[s,u,l,d,r]`, and whether the series of both tails converged."""
        after, converged = _right_of_window(self._channel, self._after, tol)
        before, also = _right_of_window(self._channel.mirrored, self._before, tol)
        return self._inside + after + before.swapaxes(2, 4), converged and also


def _right_of_window(c: Channel, start: Array, tol: float) -> tuple[Array, bool]:
    top, site, bottom = c.above.right[0], c.sites[0], c.below.right[0]
    fixed = np.tensordot(c.above.bonds[0], c.G_L[0] @ c.below.bonds[0], (0, 0))
    series = Series.of(
        lambda lefts: [apply_channel(lefts[0], top, site, bottom)], [start], [fixed], c.G_R, tol
    )
    return bra_environment(series.total()[0], top, site, bottom, c.G_R[0]), series.converged
