"""Quantum states that are exact PEPS."""

import math

import numpy as np

from pepsbench.network.cell import Network


def aklt() -> Network:
    """The spin-2 AKLT state: four spins 1/2 symmetrised, with a singlet on every bond.

    The singlets' matrices on the four legs of a B site add up to the sublattice rotation.
    """
    downs = np.indices((2,) * 4).sum(axis=0)
    tensor = np.array([(downs == down) / math.sqrt(math.comb(4, down)) for down in range(5)])
    return Network.of(tensor, rotated=True)


def rvb() -> Network:
    """The nearest-neighbour RVB state: one leg carries the site's spin, the others are empty."""
    empty = 2
    tensor = np.zeros((2, 3, 3, 3, 3))
    for spin in range(2):
        for leg in range(4):
            tensor[(spin, *(spin if other == leg else empty for other in range(4)))] = 1
    return Network.of(tensor, rotated=True)
