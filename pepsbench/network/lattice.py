"""The same lattice seen as rows, or mirrored."""

from dataclasses import replace

from pepsbench.network.cell import Network
from pepsbench.network.site import Site

Row = tuple[Site, ...]


def row_of(network: Network, y: int) -> Row:
    return tuple(network.site(y, x) for x in range(network.columns))


def rows_from_above(network: Network) -> tuple[Row, ...]:
    return tuple(row_of(network, y) for y in range(network.rows))


def rows_from_below(network: Network) -> tuple[Row, ...]:
    """The network upside down: the upper boundary of these rows is its lower one."""
    rows = reversed(rows_from_above(network))
    return tuple(tuple(site.permuted("dlur") for site in row) for row in rows)


def transposed(network: Network) -> Network:
    """Rows and columns exchanged."""
    columns = zip(*network.tensors, strict=True)
    tensors = tuple(tuple(t.swapaxes(-4, -3).swapaxes(-2, -1) for t in line) for line in columns)
    return replace(network, tensors=tensors)
