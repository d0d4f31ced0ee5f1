"""An environment in another gauge of its network. Only the middle legs of its edges change."""

from dataclasses import replace

import numpy as np

from pepsbench.environment.assemble import assemble
from pepsbench.environment.base import Environment, Prepared, Ring
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.environment.canonical import canonical
from pepsbench.environment.corners import CornerEnvironment
from pepsbench.environment.holes import HoleEnvironment
from pepsbench.environment.mps import UniformMPS
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.linalg.decompositions import normalized
from pepsbench.network.cell import Network
from pepsbench.network.gauge import Gauge, on_legs
from pepsbench.network.sides import SIDES, per_side

_TOL = 1e-12
"""Of G_L and G_R, which belong to the isometries of one gauge and are solved anew."""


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
    rings = _RingsInGauge(network, old, gauge, restoring)
    if not isinstance(old, BoundaryEnvironment):
        return rings

    def states(y: int) -> tuple[UniformMPS, UniformMPS]:
        row = [rings.ring(y, x) for x in range(network.columns)]
        return canonical([ring.top for ring in row]), canonical([ring.bottom for ring in row])

    above, below = zip(*map(states, range(network.rows)), strict=True)
    moved = assemble(network, above, below, _TOL).environment
    if not restoring:
        return moved
    # ln λ is known better than a skewed gauge can give it.
    return replace(moved, log_cell_value=network.log_cell_value(old.log_lambda()))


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
