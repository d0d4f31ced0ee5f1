"""The conserved charges that a state file gave to each state of each leg."""

from dataclasses import dataclass
from functools import reduce
from typing import TypeAlias

import numpy as np

from pepsbench.arrays import Array, Grid

Charge: TypeAlias = tuple[int, ...]
"""One integer for each factor of the group."""


@dataclass(frozen=True)
class SiteCharges:
    """An entry may be non-zero only if the charges of its states, all counted inwards, add up."""

    legs: tuple[tuple[Charge, ...], ...]
    """`[leg][state]`."""
    total: Charge


@dataclass(frozen=True)
class Charges:
    moduli: tuple[int, ...]
    """n for a factor Zn, and 0 for a factor U(1)."""
    sites: Grid[SiteCharges]
    """Repeated over the lattice, like the tensors."""

    @property
    def group(self) -> str:
        return "×".join(f"Z{modulus}" if modulus else "U(1)" for modulus in self.moduli)

    def at(self, row: int, column: int) -> SiteCharges:
        return self.sites[row % len(self.sites)][column % len(self.sites[0])]

    def are_conserved_by(self, tensor: Array, row: int, column: int) -> bool:
        site = self.at(row, column)
        if tuple(map(len, site.legs)) != tensor.shape:
            return False
        for factor, modulus in enumerate(self.moduli):
            legs = [np.array([charge[factor] for charge in leg]) for leg in site.legs]
            excess = reduce(np.add.outer, legs)[tensor != 0] - site.total[factor]
            if np.any(excess % modulus if modulus else excess):
                return False
        return True
