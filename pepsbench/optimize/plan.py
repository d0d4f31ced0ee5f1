"""The stages of an optimisation: several starts at each D, then the best of them as χ grows."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.decompositions import normalized
from pepsbench.network.symmetry import project_c4v

DEFAULT_STARTS = {3: 30, 4: 8}
"""D=3 is cheap, and at J2=0 few starts find its lowest minimum."""
FEW_STARTS = 4
"""At other D, and on the way up to the wanted one."""

CELL_STARTS = 2
"""For a cell, whose steps cost ten times as much."""

LEAST_STARTS = 12
"""A longer default search may end after this many; see `has_seen_enough`."""

CHI_GROWTH = 1.6


class Origin(StrEnum):
    """Where a stage's first tensor comes from."""

    RANDOM = "random"
    CHARGED = "charged"
    """Random, but close to conserving a charge."""
    GROWN = "grown"
    """The best tensor of the D below, or else a product state, with a little noise."""
    BEST = "best"
    """The best tensor of this D."""


@dataclass(frozen=True)
class Stage:
    """One descent at fixed D and χ."""

    bond_dim: int
    chi: int
    origin: Origin
    modulus: int = 0
    """Of the charge, for `Origin.CHARGED`."""


_GROWN, _RANDOM = (Origin.GROWN, 0), (Origin.RANDOM, 0)
_SHORT_SEARCH = (_GROWN, _GROWN, _GROWN, _RANDOM)
_WIDE_SEARCH = (_GROWN, (Origin.CHARGED, 3), (Origin.CHARGED, 2), _RANDOM, (Origin.CHARGED, 4))


def plan_stages(
    bond_dim: int, chi: int, starts: int | None, start_dim: int | None
) -> tuple[Stage, ...]:
    """The way to (D, χ), from nothing or from a given tensor of bond dimension `start_dim`."""
    if start_dim == bond_dim:
        return (Stage(bond_dim, chi, Origin.BEST),)
    count = starts or DEFAULT_STARTS.get(bond_dim, FEW_STARTS)
    lowest = start_dim + 1 if start_dim else min(2, bond_dim)
    stages = []
    for dim in range(lowest, bond_dim + 1):
        kinds = _WIDE_SEARCH if dim == bond_dim == 3 else _SHORT_SEARCH
        for index in range(count if dim == bond_dim else min(count, FEW_STARTS)):
            kind = _GROWN if start_dim else kinds[index % len(kinds)]
            stages.append(Stage(dim, min(chi, 12 * dim - 8), *kind))
    ramp = [chi]
    while ramp[-1] / CHI_GROWTH > 1.2 * stages[-1].chi and bond_dim > 2:
        ramp.append(round(ramp[-1] / CHI_GROWTH))
    return (*stages, *(Stage(bond_dim, value, Origin.BEST) for value in reversed(ramp)))


def has_seen_enough(energies: Sequence[float], resolution: float) -> bool:
    """Whether starts that ended at these energies make a further minimum unlikely.

    The rule of Boender and Rinnooy Kan: with w minima from n starts, the expected number of
    minima is w(n−1)/(n−w−2), and the search ends when that rounds to w.
    """
    minima = 1 + int(np.sum(np.diff(np.sort(energies)) > resolution))
    return len(energies) >= max(LEAST_STARTS, 2 * minima**2 + 3 * minima + 2)


def first_tensor(
    stage: Stage, parent: Array | None, physical_dim: int, rng: np.random.Generator
) -> Array:
    """`parent` is the best tensor of the stage's D, or of the D below for one that grows."""
    if stage.origin is Origin.GROWN:
        smaller = random_tensor(physical_dim, 1, rng) if parent is None else parent
        return grown_tensor(smaller, stage.bond_dim, rng)
    if stage.origin is Origin.CHARGED:
        return charged_tensor(physical_dim, stage.bond_dim, stage.modulus, rng)
    if stage.origin is Origin.RANDOM or parent is None:
        return random_tensor(physical_dim, stage.bond_dim, rng)
    return parent


def random_tensor(physical_dim: int, bond_dim: int, rng: np.random.Generator) -> Array:
    """A product state under noise of about its own size."""
    tensor = _noise((physical_dim, *[bond_dim] * 4), rng)
    tensor[:, 0, 0, 0, 0] += rng.uniform(0.5, 1.5) * normalized(rng.standard_normal(physical_dim))
    return normalized(tensor)


def charged_tensor(
    physical_dim: int, bond_dim: int, modulus: int, rng: np.random.Generator
) -> Array:
    """Like `random_tensor`, but nearly conserving a charge: state k of any leg has k mod `modulus`.

    Low minima often have such a symmetry, and few plain random starts lead to them.
    """
    shape = (physical_dim, *[bond_dim] * 4)
    spin, *bonds = np.indices(shape)
    tensor = normalized(_noise(shape, rng) * ((sum(bonds) - spin) % modulus == 0))
    tensor[0, 0, 0, 0, 0] += rng.uniform(0.5, 1.5)
    return normalized(tensor + 0.01 * _noise(shape, rng))


def grown_tensor(tensor: Array, bond_dim: int, rng: np.random.Generator) -> Array:
    """Padded, with noise: without it the new bond states have no gradient."""
    larger = padded(normalized(tensor), bond_dim)
    return normalized(larger + 10 ** rng.uniform(-1.7, -1) * _noise(larger.shape, rng))


def padded(tensor: Array, bond_dim: int) -> Array:
    return np.pad(
        tensor, [(0, 0)] * (tensor.ndim - 4) + [(0, bond_dim - n) for n in tensor.shape[-4:]]
    )


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return normalized(project_c4v(rng.standard_normal(shape)))
