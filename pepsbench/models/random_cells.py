"""Random Ising cells with a wide gap and an exact answer, to test contractions on."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.models.kac_ward import IsingCell
from pepsbench.network.cell import Network
from pepsbench.network.gauge import Gauge, random_gauge
from pepsbench.network.sides import SIDES
from pepsbench.parsing import write_spec

KINDS = ("ferromagnetic", "mixed", "diluted", "anisotropic")
LARGEST_SIDE = 3
SKEW = 10.0
"""The condition number of the gauge that a third of the networks come in."""

_SPINS = np.array([1.0, -1.0])


@dataclass(frozen=True)
class RandomIsing:
    """All that a seed decides: the cell, its couplings, classical or PEPS, and the gauge."""

    seed: int

    @property
    def kind(self) -> str:
        return KINDS[self.seed % len(KINDS)]

    @property
    def is_peps(self) -> bool:
        return bool(self.seed // len(KINDS) % 2)

    @property
    def is_skewed(self) -> bool:
        return self.seed % 3 == 2

    @cached_property
    def cell(self) -> IsingCell:
        rng = np.random.default_rng([self.seed, 0])
        shape = (2, *rng.integers(1, LARGEST_SIDE + 1, 2))
        while True:
            couplings = rng.uniform(0.15, 1.1) * rng.uniform(0.4, 1.3, shape)
            if self.kind == "mixed":
                couplings *= rng.choice([-1, 1], shape)
            elif self.kind == "diluted":
                couplings *= rng.random(shape) > 0.3
            elif self.kind == "anisotropic":
                couplings[rng.integers(2)] *= rng.uniform(0.05, 0.5)
            if (cell := IsingCell(couplings)).has_wide_gap:
                return cell

    @cached_property
    def network(self) -> Network:
        return self._gauge.applied()

    def spin(self, row: int, column: int) -> Array:
        """What measures a spin: σᶻ for a PEPS, else the impurity tensor."""
        if self.is_peps:
            return np.diag(_SPINS)
        weighted = np.tensordot(_SPINS, ising_amplitudes(self.cell, row, column, False), 1)
        return self._gauge.on_tensor(weighted, (row, column))

    @cached_property
    def _gauge(self) -> Gauge:
        plain = ising_network(self.cell, self.is_peps)
        return random_gauge(plain, SKEW, self.seed) if self.is_skewed else Gauge.identity(plain)


def ising_amplitudes(cell: IsingCell, row: int, column: int, is_peps: bool) -> Array:
    """`[s,u,l,d,r]`. Each end of a bond holds a root of its weight, and one also its sign."""
    legs = []
    for side in SIDES:
        coupling = cell.coupling((side, row, column)) / (2 if is_peps else 1)
        odd = np.sqrt(np.sinh(abs(coupling))) * (np.sign(coupling) if side in (1, 2) else 1)
        legs.append(np.column_stack([np.sqrt(np.cosh([coupling] * 2)), odd * _SPINS]))
    return np.einsum("su,sr,sd,sl->suldr", *legs)


def ising_network(cell: IsingCell, is_peps: bool = False) -> Network:
    """The PEPS has the amplitudes exp(−βH/2), and so the same ln λ."""
    _, rows, columns = cell.couplings.shape
    tensors = np.array(
        [[ising_amplitudes(cell, y, x, is_peps) for x in range(columns)] for y in range(rows)]
    )
    return Network.of([list(row if is_peps else row.sum(axis=1)) for row in tensors])


def random_ising(seed: float) -> Network:
    return replace(_drawn(seed).network, built_in=write_spec("random-ising", seed=seed))


def random_ising_log_z(seed: float) -> float:
    return _drawn(seed).cell.log_z()


@lru_cache(maxsize=8)
def _drawn(seed: float) -> RandomIsing:
    if not (0 <= seed < 2**53 and seed == int(seed)):
        raise InputError(f"seed must be a whole number, 0 or above, not {seed!r}")
    return RandomIsing(int(seed))
