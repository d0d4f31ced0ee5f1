"""An environment in another gauge of its network. Only the middle legs of its edges change."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.environment.base import Environment, Prepared, Ring
from pepsbench.environment.boundary import BoundaryEnvironment, GaugedBoundary
from pepsbench.environment.corners import CornerEnvironment
from pepsbench.environment.holes import HoleEnvironment
from pepsbench.environment.mps import UniformMPS
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.linalg.decompositions import normalized
from pepsbench.network.cell import Network
from pepsbench.network.gauge import Gauge, on_legs
from pepsbench.network.sides import SIDES, SideKey, per_side


def restored(environment: Environment, gauge: Gauge) -> Environment:
    """From the gauged network to the one as given. The result remembers where it came from."""
    given = _moved(environment, gauge.network, gauge, restoring=True)
    object.__setattr__(given, "prepared", Prepared(environment, gauge))
    return given


def gauged(environment: Environment, gauge: Gauge, network: Network) -> Environment:
    """The other way, for a start. `network` is the gauged one."""
    known = environment.prepared
    if known is not None and known.gauge.equals(gauge):
        return known.environment
    return _moved(environment, network, gauge, restoring=False)


def _moved(old: Environment, cell: Network, gauge: Gauge, *, restoring: bool) -> Environment:
    down, across = -(-old.network.rows // cell.rows), -(-old.network.columns // cell.columns)
    network = cell.repeated(down, across)
    if isinstance(old, HoleEnvironment):
        holes = [[*row] for row in old.holes]
        for y, x in network.positions():
            around = [gauge.on_edge((side, y, x), restoring=restoring) for side in SIDES]
            holes[y][x] = on_legs(holes[y][x], around)
        return HoleEnvironment(network, tuple(map(tuple, holes)), old.log_lambda())
    if isinstance(old, SymmetricEnvironment):
        old = old.as_corners()
    if isinstance(old, CornerEnvironment):
        corners = old
        edges = per_side(
            network,
            lambda key: normalized(gauge.on_edge(key, restoring=restoring) @ corners.edge(*key)),
        )
        parities = None
        if corners.parities is not None and network.dtype.kind == edges[0][0][0].dtype.kind == "f":
            parities = per_side(network, lambda key: np.asarray(corners.parity(*key)))
        return CornerEnvironment(
            network, per_side(network, lambda k: corners.corner(*k)), edges, parities
        )
    if not isinstance(old, BoundaryEnvironment):
        return _RingsInGauge(network, old, gauge, restoring)
    return _moved_boundary(old, network, partial(gauge.on_edge, restoring=restoring))


def _moved_boundary(
    old: BoundaryEnvironment, network: Network, matrix: Callable[[SideKey], Array]
) -> GaugedBoundary:
    down, across = network.rows // old.network.rows, network.columns // old.network.columns

    def edges(side: int, y: int, row: Sequence[Edge]) -> tuple[Edge, ...]:
        return tuple(matrix((side, y, x)) @ edge for x, edge in enumerate([*row] * across))

    def states(side: int, rows: tuple[UniformMPS, ...]) -> tuple[UniformMPS, ...]:
        return tuple(
            UniformMPS(edges(side, y, mps.left), edges(side, y, mps.right), mps.bonds * across)
            for y, mps in enumerate(rows * down)
        )

    lefts, rights = (
        tuple(edges(side, y, row) for y, row in enumerate(grid * down))
        for side, grid in ((3, old.lefts), (1, old.rights))
    )
    above, below = states(0, old.above), states(2, old.below)
    log_value = network.log_cell_value(old.log_lambda())
    return GaugedBoundary(network, above, below, lefts, rights, log_value)


class _RingsInGauge(Environment):
    """Serves any kind of environment."""

    def __init__(self, network: Network, other: Environment, gauge: Gauge, restoring: bool) -> None:
        self.network, self.other, self.gauge, self.restoring = network, other, gauge, restoring

    def ring(self, row: int = 0, column: int = 0) -> Ring:
        ends = zip((3, 0, 2, 1), self.other.ring(row, column), strict=True)
        return Ring(
            *(self.gauge.on_edge((s, row, column), restoring=self.restoring) @ e for s, e in ends)
        )

    def log_lambda(self) -> float:
        return self.other.log_lambda()
