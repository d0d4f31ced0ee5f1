"""A plaquette between the exact fixed points of the two-row channel (paper, App. A).

    ┌── edge ──        ┌──
    F ─ site ──  =  λ  F ─      The two steps of eq:plaq and CTMRG's 2×2 patch both take F to be two
    F ─ site ──        F ─      edges joined by a bond of size χ. Here F is one tensor, so only the
    └── edge ──        └──      MPS above and the MPS below are approximate.

F has χ²D⁴ entries, and a column takes 4χ³D⁶ + 8χ²D⁸d flops: D² times the channel of one row.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.environment.base import Environment
from pepsbench.environment.channel import composed
from pepsbench.environment.densities import checked_norm
from pepsbench.kernels.channel import bra_first, flip
from pepsbench.linalg.decompositions import normalized
from pepsbench.linalg.krylov import dominant_eigenpair
from pepsbench.measure.plaquette import Product
from pepsbench.measure.two_rows import two_rows
from pepsbench.network.limits import check_memory
from pepsbench.network.site import Site

HELD_VECTORS = 26
"""The halves of a J1-J2 plaquette, the fixed points and their guesses. Arnoldi's basis is freed."""


class Column(NamedTuple):
    """One column of the channel, which it crosses from left to right."""

    top: Edge
    upper: Site
    lower: Site
    bottom: Edge

    def mirrored(self) -> Column:
        upper, lower = self.upper.permuted("urdl"), self.lower.permuted("urdl")
        return Column(flip(self.top), upper, lower, flip(self.bottom))

    def apply(self, F: Array) -> Array:
        """To `F[above, upper row, lower row, below]`, in slices that hold χD⁶ entries."""
        top = bra_first(self.top, self.upper.ket.shape[1]).transpose(3, 1, 2, 0)
        closing = bra_first(self.bottom, self.lower.ket.shape[3]).transpose(1, 2, 0, 3)
        closing, F = closing.reshape(-1, self.bottom.shape[2]), F.reshape(len(F), -1)
        images = []
        for edge in top:
            joined = _through(self.upper, edge.reshape(-1, len(F)) @ F, 1)
            joined = _through(self.lower, joined, self.upper.dims[3])
            images.append(joined.reshape(-1, len(closing)) @ closing)
        return np.reshape(images, (len(top), self.upper.dims[3], self.lower.dims[3], -1))


class ExactPlaquette(NamedTuple):
    """Two columns, the east one mirrored, each with the fixed point on its outer side."""

    columns: tuple[Column, Column]
    ends: tuple[Array, Array]

    def expectation(self, products: Iterable[Product]) -> complex:
        """As `Plaquette.expectation`."""
        operators: dict[bytes, Array] = {}

        def marked(site: Site, key: bytes) -> Site:
            return site.with_operator(operators[key]) if key else site

        @cache
        def half(side: int, above: bytes, below: bytes) -> Array:
            top, upper, lower, bottom = self.columns[side]
            column = Column(top, marked(upper, above), marked(lower, below), bottom)
            return column.apply(self.ends[side]).ravel()

        total: complex = 0
        for weight, by_site in products:
            keys = [b""] * 4
            for site, operator in by_site.items():
                unit = 1 if operator.real.any() else 1j  # Sʸ need not make a real network complex.
                matrix = np.real_if_close(operator / unit)
                keys[site], weight = matrix.tobytes(), weight * unit
                operators[keys[site]] = matrix
            total += weight * (half(0, *keys[::2]) @ half(1, *keys[1::2]))
        return total / checked_norm(np.dot(half(0, b"", b""), half(1, b"", b"")))


def exact_plaquettes(env: Environment, row: int, tol: float) -> list[ExactPlaquette]:
    """Those whose top left site is in each column of `row`; F is solved to the residual `tol`."""
    upper, lower = two_rows(env, row)
    columns = [
        Column(above.edge, above.site, below.site.permuted("dlur"), below.edge)
        for above, below in zip(upper, lower, strict=True)
    ]
    mirrored = [column.mirrored() for column in columns]
    west, east = (upper[0].left, lower[0].left), (upper[-1].right, lower[-1].right)
    entries = math.prod(n for edge in west for n in edge.shape[:2]) * (
        HELD_VECTORS + 2 * len(columns)
    )
    check_memory(entries * np.result_type(*west).itemsize, "the channel of two rows")
    lefts = _fixed_points(columns, _joined(*west), tol)
    rights = _fixed_points(mirrored[::-1], _joined(*east), tol)[::-1]
    following = [*range(1, len(columns)), 0]
    return [
        ExactPlaquette((columns[x], mirrored[after]), (lefts[x], rights[after]))
        for x, after in enumerate(following)
    ]


def _joined(upper: Edge, lower: Edge) -> Array:
    """What the 2×2 patch has in place of F."""
    return np.tensordot(upper, flip(lower), 1)


def _fixed_points(columns: Sequence[Column], guess: Array, tol: float) -> list[Array]:
    """Before each column."""
    pair = dominant_eigenpair(composed([column.apply for column in columns]), guess, tol)
    if not pair.converged:
        raise ArithmeticError("the channel of two rows has no clear fixed point")
    found = [pair.vector]
    for column in columns[:-1]:
        found.append(normalized(column.apply(found[-1])))
    return found


def _through(site: Site, joined: Array, batch: int) -> Array:
    """`[batch, U, u, l, L, rest]` → `[batch, r, R, D, d, rest]`; capitals are the bra's legs.

    The legs are ordered as in `kernels.blocks`, so one site's result is the next one's input.
    """
    _, up, west, down, right = site.ket.shape
    _, up_bra, _, down_bra, right_bra = site.bra.shape
    ket = site.ket.transpose(4, 3, 0, 1, 2).reshape(-1, up * west)
    bra = site.bra.transpose(4, 3, 0, 1, 2).reshape(right_bra * down_bra, -1)
    source, dtype = joined.reshape(batch, up_bra, up * west, -1), np.result_type(joined, site.dtype)
    with_ket = np.empty((batch, len(ket), up_bra, source.shape[3]), dtype)
    np.matmul(ket, source, out=with_ket.swapaxes(1, 2))
    with_ket = with_ket.reshape(batch, right, down, bra.shape[1], -1)
    result = np.empty((batch, right, len(bra), down, with_ket.shape[4]), dtype)
    np.matmul(bra, with_ket, out=result.swapaxes(2, 3))
    return result
