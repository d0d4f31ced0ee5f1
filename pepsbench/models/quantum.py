"""Quantum states that are exact PEPS."""

import math

import numpy as np

from pepsbench.errors import InputError
from pepsbench.models.ising_model import onsager_log_z
from pepsbench.network.cell import Network
from pepsbench.parsing import write_spec


def aklt() -> Network:
    """The spin-2 AKLT state: four spins 1/2 symmetrised, with a singlet on every bond.

    The singlets' matrices on the four legs of a B site add up to the sublattice rotation.
    """
    downs = np.indices((2,) * 4).sum(axis=0)
    tensor = np.array([(downs == down) / math.sqrt(math.comb(4, down)) for down in range(5)])
    return Network(((tensor,),), rotated=True, built_in="aklt")


def rvb() -> Network:
    """The nearest-neighbour RVB state: one leg carries the site's spin, the others are empty."""
    empty = 2
    tensor = np.zeros((2, 3, 3, 3, 3))
    for spin in range(2):
        for leg in range(4):
            tensor[(spin, *(spin if other == leg else empty for other in range(4)))] = 1
    return Network(((tensor,),), rotated=True, built_in="rvb")


def toric_code(g: float = 1.0) -> Network:
    """The sum of all closed loops on the bonds, with amplitude g for each bond of a loop.

    A tensor is a vertex, with the qubits of its lower and right bonds: s = 2·d + r. g = 1 is the
    toric code, and topological order ends at g² = √2 − 1.
    """
    up, left, down, right = np.indices((2,) * 4)
    strings = up + left + down + right
    amplitude = (strings % 2 == 0) * _checked_weight(g) ** (strings / 2)
    tensor = np.array([amplitude * (2 * down + right == qubits) for qubits in range(4)])
    return Network(((tensor,),), built_in=write_spec("toric-code", g=g))


def toric_code_log_z(g: float = 1.0) -> float:
    """Per vertex. The loops are the domain walls of an Ising model with exp(−2β) = g²."""
    if _checked_weight(g) < 1e-3:  # One plaquette's loop weighs g⁸, far below rounding.
        return 0.0
    beta = -math.log(g)
    return onsager_log_z(beta) - 2 * beta


def _checked_weight(g: float) -> float:
    if not 0 <= g <= 1e6:
        raise InputError(f"the string weight g must be from 0 to 1e6, not {g}")
    return float(g)
