"""Where quadrants and cuts lie. Vertex (y, x) is the top-left corner of site (y, x).

       cut 0
    Q0 ──┬── Q1       Quadrant s is corner s, its two edges and one site. Cut s crosses a χ
cut 3 ├ (y,x) ┤ cut 1   bond of the edges on side s and one bond of the network, and leads
    Q3 ──┴── Q2       clockwise out of quadrant s into quadrant s+1.
       cut 2
"""

from pepsbench.network.cell import Network
from pepsbench.network.sides import Position, SideKey, side_key

_QUADRANT_OFFSETS = ((-1, -1), (-1, 0), (0, 0), (0, -1))


def quadrant_site(side: int, vertex: Position) -> Position:
    dy, dx = _QUADRANT_OFFSETS[side % 4]
    return vertex[0] + dy, vertex[1] + dx


def quadrant_vertex(side: int, site: Position) -> Position:
    """The vertex at which `site` lies in quadrant `side`."""
    dy, dx = _QUADRANT_OFFSETS[side % 4]
    return site[0] - dy, site[1] - dx


def edge_ends(network: Network, side: int, site: Position) -> tuple[SideKey, SideKey]:
    """The cuts whose projectors make the first and the last leg of an edge."""
    first, last = quadrant_vertex(side + 2, site), quadrant_vertex(side + 3, site)
    return side_key(network, side, first), side_key(network, side, last)


def corner_ends(network: Network, side: int, site: Position) -> tuple[SideKey, SideKey]:
    """As `edge_ends`, for a corner."""
    vertex = quadrant_vertex(side + 2, site)
    return side_key(network, side - 1, vertex), side_key(network, side, vertex)
