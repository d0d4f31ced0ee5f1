"""Tells a critical state from a gapped one, which no sum at a single χ can do.

A finite χ gives every state a finite correlation length, and so every sum an end. In a critical
state that length grows as a power of χ, with an exponent near 1 or above; otherwise it settles.
"""

from pepsbench.measure.spectrum import correlation_length
from pepsbench.methods.contract import contract
from pepsbench.network.cell import Network

CHI_RATIO = 4
"""Wide enough to span the plateaus that multiplets put in ξ(χ)."""

CRITICAL_GROWTH = 2.0
"""Over that ratio: an exponent of 1/2."""

LEAST_CHI = 32
"""For the larger χ of the two. Below it, ξ jumps about in any state."""

SHORT_LENGTH = 3.0
"""A state with less than this at `LEAST_CHI` is taken as gapped."""

_MAX_ITERATIONS = 500
_TOLERANCE = 1e-7


def criticality_warning(network: Network, chi: int, length: float, threads: int) -> str | None:
    """Why the sum cannot be trusted; `None` if ξ, which is `length` at this χ, has settled."""
    large = max(chi, LEAST_CHI)
    if large > chi:
        length = _length_at(network, large, threads)
    if length < SHORT_LENGTH:
        return None
    small = large // CHI_RATIO
    if length <= CRITICAL_GROWTH * (shorter := _length_at(network, small, threads)):
        return None
    return (
        f"the correlation length grows from {shorter:.3g} at χ={small} to {length:.3g} at "
        f"χ={large}: the state is critical or χ is too small, and the sum ends only because χ is "
        "finite"
    )


def _length_at(network: Network, chi: int, threads: int) -> float:
    # An unconverged run still serves: it has only had less time to build up its length.
    result = contract(
        network, chi, tol=_TOLERANCE, max_iterations=_MAX_ITERATIONS, threads=threads, verify=False
    )
    return correlation_length(result, tol=1e-4)
