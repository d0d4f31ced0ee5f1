"""A gauge: a matrix on each leg, such that the two on a bond cancel.

─ A ─── B ─   =   ─ A ─M─ ─M′─ B ─        Mᵀ·M′ = 1 on all that A and B send along the bond
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pepsbench.arrays import Array
from pepsbench.network.cell import Network
from pepsbench.network.sides import (
    LEG_OF_SIDE,
    SIDES,
    Position,
    SideKey,
    facing,
    layer_dims,
    side_key,
    side_keys,
)


@dataclass(frozen=True, eq=False)
class Gauge:
    """`matrices[key][new, old]` acts on the ket's leg. It may drop states that carry nothing."""

    network: Network
    """As it is before the gauge."""
    matrices: dict[SideKey, Array]

    @classmethod
    def identity(cls, network: Network) -> Gauge:
        return cls(network, {k: np.eye(layer_dims(network, k)[0]) for k in side_keys(network)})

    @property
    def is_identity(self) -> bool:
        return all(np.array_equal(M, np.eye(M.shape[1])) for M in self.matrices.values())

    def equals(self, other: Gauge) -> bool:
        return self.matrices.keys() == other.matrices.keys() and all(
            np.array_equal(M, other.matrices[key]) for key, M in self.matrices.items()
        )

    def applied(self) -> Network:
        rows, columns = range(self.network.rows), range(self.network.columns)
        tensors = [
            [self.on_tensor(self.network.tensor(y, x), (y, x)) for x in columns] for y in rows
        ]
        return replace(self.network, tensors=tuple(map(tuple, tensors)))

    def on_tensor(self, tensor: Array, site: Position) -> Array:
        """Any tensor in the place of that site, such as an impurity."""
        scale = np.abs(tensor).max() or 1  # entries of 1e±300 must not leave the range
        return on_legs(tensor / scale, self._around(site)) * scale

    def pulled_back(self, gradient: Array, site: Position) -> Array:
        """The gradient by a site's old tensor, from that by its new one."""
        return on_legs(gradient, [M.conj().T for M in self._around(site)])

    def then(self, matrices: dict[SideKey, Array]) -> Gauge:
        """Followed by these matrices, on whichever legs they name."""
        changed = {key: M @ self.matrices[key] for key, M in matrices.items()}
        return Gauge(self.network, self.matrices | changed)

    def on_edge(self, key: SideKey, *, restoring: bool) -> Array:
        """What the middle leg of the edge on that side of a site is multiplied by."""
        key = side_key(self.network, key[0], key[1:])
        M = self.matrices[key].T if restoring else self.matrices[facing(self.network, key)]
        return np.kron(M, M.conj()) if self.network.is_peps else M

    def _around(self, site: Position) -> list[Array]:
        return [self.matrices[side_key(self.network, side, site)] for side in SIDES]


def on_legs(tensor: Array, matrices: list[Array]) -> Array:
    """With a matrix `[new, old]` on each of its four sides."""
    for side, matrix in enumerate(matrices):
        axis = LEG_OF_SIDE[side] - 4
        tensor = (tensor.swapaxes(axis, -1) @ matrix.T).swapaxes(axis, -1)
    return tensor


def unfolded(tensor: Array, side: int) -> Array:
    """As a matrix whose rows are the states of the leg on that side."""
    axis = LEG_OF_SIDE[side] - 4
    return tensor.swapaxes(axis, 0).reshape(tensor.shape[axis], -1)


def bonds(network: Network) -> list[tuple[SideKey, SideKey]]:
    """The two ends of each bond of the cell."""
    return [(key, facing(network, key)) for key in side_keys(network) if key[0] in (1, 2)]


def random_gauge(network: Network, condition: float, seed: int, is_complex: bool = False) -> Gauge:
    """With that condition number on each bond."""
    rng, matrices = np.random.default_rng(seed), {}
    for first, second in bonds(network):
        dim = layer_dims(network, first)[0]
        real, imaginary = rng.standard_normal((2, 2, dim, dim))
        left, right = np.linalg.qr(real + 1j * imaginary if is_complex else real).Q
        matrices[first] = left * np.geomspace(condition**0.5, condition**-0.5, dim) @ right
        matrices[second] = np.linalg.inv(matrices[first]).T
    return Gauge(network, matrices)
