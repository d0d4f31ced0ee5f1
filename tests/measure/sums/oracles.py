"""Independent ways to the same sums."""

import numpy as np
from scipy.linalg import expm

from pepsbench import Network, contract, measure

BARE = {"gauge": "given", "verify": False}
"""A finite χ truncates differently in another gauge."""


def finite_differences(result, first, second, momentum, method, repeats=(1, 1), step=1e-4):
    """The generating function for a real S(k), from a source cos(k·r) on a supercell."""
    network = result.environment.network.repeated(*repeats)
    waves = np.array([np.cos(momentum[0] * x + momentum[1] * y) for y, x in network.positions()])

    def mean(h):
        tensors = [
            np.tensordot(expm(h * wave * second / 2), network.tensor(*at), 1)
            for at, wave in zip(network.positions(), waves, strict=True)
        ]
        cell = Network.of(
            [tensors[n : n + network.columns] for n in range(0, len(waves), network.columns)]
        )
        moved = contract(cell, result.chi, method, tol=1e-11, start=result.environment, **BARE)
        assert moved.converged
        return waves @ [measure.site_expectation(moved, first, at) for at in cell.positions()]

    return (mean(step) - mean(-step)) / (2 * step) / (waves @ waves)
