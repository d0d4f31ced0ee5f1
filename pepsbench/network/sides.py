"""The four sides of a site or a vertex, numbered clockwise from the top.

  0
3 □ 1       `Site.turned(side)` has that side's leg pointing up.
  2
"""

from collections.abc import Callable, Iterator
from typing import TypeVar

from pepsbench.arrays import Grid
from pepsbench.network.cell import Network

Position = tuple[int, int]
SideKey = tuple[int, int, int]
"""A side, and the row and column within the cell."""

SIDES = range(4)
LEG_OF_SIDE = (0, 3, 2, 1)
"""The index into `Site.dims` of the leg that points to each side."""

_OUTWARD = ((-1, 0), (0, 1), (1, 0), (0, -1))
_Item = TypeVar("_Item")


def outward(side: int, position: Position) -> Position:
    """The neighbour towards `side`."""
    dy, dx = _OUTWARD[side % 4]
    return position[0] + dy, position[1] + dx


def side_key(network: Network, side: int, position: Position) -> SideKey:
    return side % 4, position[0] % network.rows, position[1] % network.columns


def side_keys(network: Network) -> Iterator[SideKey]:
    return ((side, *position) for position in network.positions() for side in SIDES)


def facing(network: Network, key: SideKey) -> SideKey:
    """The other end of the bond."""
    return side_key(network, key[0] + 2, outward(key[0], key[1:]))


def layer_dims(network: Network, key: SideKey) -> tuple[int, int]:
    """Of the ket's and the bra's leg on that side."""
    site, axis = network.site(*key[1:]), 1 + LEG_OF_SIDE[key[0]]
    return site.ket.shape[axis], site.bra.shape[axis]


def per_side(network: Network, make: Callable[[SideKey], _Item]) -> tuple[Grid[_Item], ...]:
    """`make` of every key, as `[side][row][column]`."""
    rows, columns = range(network.rows), range(network.columns)
    return tuple(tuple(tuple(make((s, y, x)) for x in columns) for y in rows) for s in SIDES)
