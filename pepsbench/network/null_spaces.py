"""The gauge that drops the states of a bond which one of its ends never uses."""

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.decompositions import qr_positive, svd
from pepsbench.network.cell import Network
from pepsbench.network.gauge import Gauge, bonds, unfolded
from pepsbench.network.sides import SideKey

_ROUNDING = 1e-13
"""Singular values below this share are exact zeros, once rows and columns have equal norms."""

_WELL_MATCHED = 1e-6
"""The least overlap at which the ranges of a bond's two ends are taken to pair up."""


def without_null_spaces(network: Network) -> Gauge:
    gauge, current = Gauge.identity(network), network
    while matrices := _reductions(current):  # one reduction can bring others to light
        gauge = gauge.then(matrices)
        current = gauge.applied()
    return gauge


def _reductions(network: Network) -> dict[SideKey, Array]:
    matrices: dict[SideKey, Array] = {}
    for ends in bonds(network):
        first, second = (_range(unfolded(network.tensor(*key[1:]), key[0])) for key in ends)
        smaller = min(first, second, key=lambda basis: basis.shape[1])
        if smaller.shape[1] == len(smaller):
            continue
        u, overlaps, vh = svd(first.T @ second)
        if first.shape == second.shape and overlaps[-1] > _WELL_MATCHED:
            # Each end keeps all that the other can send, so impurities stay exact.
            scale = overlaps[:, None] ** -0.5
            pair = scale * (vh.conj() @ second.T), scale * (u.conj().T @ first.T)
        elif network.is_peps and overlaps[0] > _WELL_MATCHED:
            # No operator on a physical leg can read a state that the tensor does not.
            pair = (first.conj().T, first.T) if smaller is first else (second.T, second.conj().T)
        else:
            continue
        matrices.update(zip(ends, pair, strict=True))
    return matrices


def _range(matrix: Array) -> Array:
    """Orthonormal columns. A state that a diagonal gauge has merely made small stays in."""
    scaled = matrix[:, matrix.any(axis=0)]
    scaled = scaled / np.abs(scaled).max(axis=0)
    sizes = np.abs(scaled).max(axis=1, keepdims=True)
    u, values, _ = svd(scaled / np.where(sizes > 0, sizes, 1))
    return qr_positive(sizes * u[:, values > _ROUNDING * values[0]])[0]
