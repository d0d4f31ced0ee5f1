"""Bra-ket parity: half the work for a real double layer.

Exchanging ket and bra leaves a real double layer unchanged. Each χ state then has a parity ±1,
and an edge `[a, m, b]` is symmetric or antisymmetric in m = (ket, bra) as p(a)·p(b) says.
A linear map that respects this can take an even and an odd column as their sum, because the two
results are told apart afterwards by their symmetry.
"""

from math import isqrt

import numpy as np

from pepsbench.arrays import Array, Edge


def exchanged(edge: Edge) -> Edge:
    """Ket and bra exchanged on the middle leg."""
    dim = isqrt(edge.shape[1])
    return edge[:, np.arange(dim * dim).reshape(dim, dim).T.ravel()]


def project_parity(edge: Edge, first: Array, last: Array) -> Edge:
    """The part of `edge` that agrees with the parities of its first and last leg."""
    mirror = exchanged(edge)
    mirror *= np.outer(first, last).astype(edge.dtype)[:, None, :]
    mirror += edge
    mirror *= 0.5
    return mirror


def pack(edge: Edge, parity: Array) -> Edge:
    """Add up the even and odd states of the last leg in pairs."""
    columns = edge.transpose(2, 0, 1)
    sectors = [np.flatnonzero(parity > 0), np.flatnonzero(parity < 0)]
    fewer, more = sorted(sectors, key=len)
    packed = columns[more]
    packed[: len(fewer)] += columns[fewer]
    return packed.transpose(1, 2, 0)


def unpack(packed: Edge, first: Array, last: Array) -> Edge:
    """Undo `pack` on the first leg of a result, given the parities of both its χ legs."""
    even = first > 0
    pair = np.where(even, np.cumsum(even), np.cumsum(~even)) - 1
    return project_parity(packed[pair], first, last)
