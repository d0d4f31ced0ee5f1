"""The measurement that the extrapolation of ξ needs, taken on a worker."""

import math

from pepsbench.driver.result import Result
from pepsbench.measure.spectrum import channel_spectrum


def channel_levels(result: Result, count: int) -> dict[str, float]:
    """`channel_k` is |λₖ/λ₀| per lattice spacing, in the row with the longest correlations."""
    network = result.environment.network
    spectra = (channel_spectrum(result, count, row, tol=1e-4) for row in range(network.rows))
    ratios = max(spectra, key=lambda spectrum: spectrum[1])
    tensors = network.rows * network.columns
    column_width = math.sqrt((network.sites_per_cell or tensors) / tensors)
    return {f"channel_{k}": float(ratios[k] ** (1 / column_width)) for k in range(1, len(ratios))}
