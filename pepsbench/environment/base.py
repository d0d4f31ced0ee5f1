"""The one interface through which every environment is measured."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from pepsbench.arrays import Array, Edge
from pepsbench.errors import InputError
from pepsbench.network.cell import Network
from pepsbench.network.gauge import Gauge
from pepsbench.network.sides import Position


class Ring(NamedTuple):
    """Four edges that close round one site, in the leg orders of `kernels.channel`."""

    left: Edge
    top: Edge
    bottom: Edge
    right: Edge


class Prepared(NamedTuple):
    """The environment that a method really found, round the network in `gauge`."""

    environment: "Environment"
    gauge: Gauge


class Environment(ABC):
    """The infinite network round the sites of `network`, which are those of `network.site`."""

    network: Network

    prepared: Prepared | None = None
    """Set where `contract` has moved this environment back to the user's gauge."""

    @property
    def as_found(self) -> "Environment":
        """In the gauge that the method worked in."""
        return self if self.prepared is None else self.prepared.environment.as_found

    def impurity_as_found(self, impurity: Array, at: Position) -> Array:
        """For the network of `as_found`."""
        if self.prepared is None:
            return impurity
        environment, gauge = self.prepared
        return environment.impurity_as_found(gauge.on_tensor(impurity, at), at)

    @abstractmethod
    def ring(self, row: int = 0, column: int = 0) -> Ring:
        """The ring round any site of the lattice, of arbitrary norm.

        Rings chain along a row: the first site's `left`, every site's `top` and `bottom`, and
        the last site's `right` close round a stretch of sites.
        """

    def site_ring(self, row: int = 0, column: int = 0) -> Ring:
        """A ring for that site alone, which need not chain."""
        return self.ring(row, column)

    @abstractmethod
    def log_lambda(self) -> float:
        """ln|λ| per site, for the tensors as the user gave them."""

    def check_fit(self, network: Network) -> None:
        """Refuse to be the warm start of a network that this cell does not tile."""
        other = self.network
        if network.rows % other.rows or network.columns % other.columns:
            raise InputError(
                f"the start has a unit cell of {other.rows} rows and {other.columns} columns, "
                f"which does not tile one of {network.rows} and {network.columns}"
            )
        for row, column in network.positions():
            wanted, found = network.site(row, column).dims, other.site(row, column).dims
            if wanted != found:
                raise InputError(
                    f"the start has bonds of sizes {found} at site [{row}][{column}], "
                    f"but the network has {wanted}"
                )
