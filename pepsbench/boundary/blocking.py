"""Joining the tensors of a cell into one, and splitting an MPS of joined sites again."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.environment.canonical import SCHMIDT_FLOOR, canonical
from pepsbench.environment.mps import UniformMPS
from pepsbench.errors import NotApplicable
from pepsbench.linalg.decompositions import svd
from pepsbench.network.cell import Network
from pepsbench.network.lattice import Row

MAX_LEG = 100
"""Of a blocked site, with ket and bra fused. The work grows as its third or fourth power."""
MAX_ENTRIES = 2**24

Layers = tuple[int, int]
"""The sizes of one leg in the ket and in the bra."""


def check_blockable(network: Network, *, whole_cell: bool) -> None:
    """Refuse to block the cell, or else each of its columns, where that is hopeless."""
    columns = range(network.columns)
    for part in [columns] if whole_cell else [range(x, x + 1) for x in columns]:
        sites = [[network.site(y, x) for x in part] for y in range(network.rows)]
        if len(sites) == len(part) == 1:
            continue
        up = math.prod(site.dims[0] for site in sites[0])
        side = math.prod(row[0].dims[1] for row in sites)
        inner = max(math.prod(site.dims[0] for site in row) for row in sites)
        inner_side = max(math.prod(row[k].dims[1] for row in sites) for k in range(len(part)))
        spins = math.prod(len(site.ket) for row in sites for site in row)
        entries = spins * (inner * inner_side) ** (1 if network.is_peps else 2)
        if max(up, side) > MAX_LEG or entries > MAX_ENTRIES:
            raise NotApplicable(
                f"this cell of {network.rows} rows and {network.columns} columns is too large to "
                f"block: the limits are {MAX_LEG} for a leg and {MAX_ENTRIES} for the entries of "
                "the blocked tensor; use vumps or power"
            )


def stacked_rows(network: Network) -> Network:
    """One row whose tensors are the cell's columns, made of its norm-1 tensors."""
    check_blockable(network, whole_cell=False)
    return _network(network, _columns(network))


def blocked_cell(network: Network) -> Network:
    """One tensor for the whole cell, made of its norm-1 tensors."""
    check_blockable(network, whole_cell=True)
    transposed = [_transposed(column) for column in _columns(network)]
    return _network(network, [_transposed(reduce(_stacked, transposed))])


def up_layers(row: Row) -> list[Layers]:
    return [(site.ket.shape[1], site.bra.shape[1]) for site in row]


def merged(mps: UniformMPS, layers: Sequence[Layers]) -> UniformMPS:
    """The one-site MPS of a blocked cell."""

    def joined(tensors: Sequence[Edge]) -> Edge:
        product = reduce(lambda first, second: np.tensordot(first, second, 1), tensors)
        apart = product.reshape(len(product), *np.ravel(layers), -1)
        return apart.transpose(_kets_first(len(layers))).reshape(len(product), -1, len(product))

    return UniformMPS((joined(mps.left),), (joined(mps.right),), mps.bonds[:1])


def split(mps: UniformMPS, layers: Sequence[Layers]) -> UniformMPS:
    """The same state with one tensor per site, by SVD. The inner bonds can exceed χ."""
    if len(layers) == 1:
        return mps
    (left,), (bond,) = mps.left, mps.bonds
    apart = left.reshape(len(left), *np.transpose(layers).ravel(), -1)
    rest: Array = apart.transpose(np.argsort(_kets_first(len(layers)))).reshape(left.shape)
    tensors = []
    for ket, bra in layers[:-1]:
        matrix = rest.reshape(len(rest) * ket * bra, -1)
        u, schmidt, _ = svd((rest @ bond).reshape(len(matrix), -1))
        size = int(np.sum(schmidt > SCHMIDT_FLOOR))
        tensors.append(u[:, :size].reshape(len(rest), -1, size))
        rest = (u[:, :size].conj().T @ matrix).reshape(size, -1, len(bond))
    return canonical([*tensors, rest])


def _kets_first(count: int) -> list[int]:
    """From `[χ, ket, bra, ket, bra, …, χ]` to `[χ, kets…, bras…, χ]`."""
    return [0, *range(1, 2 * count, 2), *range(2, 2 * count + 1, 2), 2 * count + 1]


def _columns(network: Network) -> list[Array]:
    return [
        reduce(_stacked, [network.site(y, x).ket for y in range(network.rows)])
        for x in range(network.columns)
    ]


def _stacked(upper: Array, lower: Array) -> Array:
    joined = np.tensordot(upper, lower, (3, 1)).transpose(0, 4, 1, 2, 5, 6, 3, 7)
    spin, other_spin, up, left, other_left, down, _, _ = joined.shape
    return joined.reshape(spin * other_spin, up, left * other_left, down, -1)


def _transposed(ket: Array) -> Array:
    return ket.transpose(0, 2, 1, 4, 3)


def _network(original: Network, kets: Sequence[Array]) -> Network:
    return Network.of([[ket if original.is_peps else ket[0] for ket in kets]])
