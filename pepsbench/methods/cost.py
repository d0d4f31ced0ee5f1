"""Time and memory of a contraction, before it is run.

Memory is counted in edges (χ²D² entries) and enlarged corners (χ²D⁴), with factors fitted to
measured peaks; `benchmarks/memory.py` checks them. Time gives the order of magnitude only, since
the number of iterations depends on the state.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from pepsbench.ctmrg.directional.algorithm import (
    LARGEST_HISTORY,
    SHORTCUTS_FROM,
    DirectionalCTMRG,
    history_bytes,
)
from pepsbench.methods.auto import first_choice
from pepsbench.methods.prepare import charges_for, spread
from pepsbench.network.cell import Network
from pepsbench.network.hermiticity import is_hermitian
from pepsbench.network.symmetry import is_c4v

_FLOPS_PER_SECOND = 1e11
_CALL_SECONDS = 1.5e-4
_BUFFER_BYTES = 6e6
"""BLAS's and the kernels' own."""
_PATCH_BYTES = 2**30
"""Measurements tile a patch that would be larger."""
_SECTORS_PER_SPREAD = 1.6
"""χ states spread over more sectors than those of a bond. Blocks save this times the spread."""
_DENSE_EDGES = 5
"""For each site: a result is dense, even if the run was in blocks."""
_CHECK_BYTES = 12e3
"""Times D⁴. The checks are dense too, which shows only beside blocks."""
_HISTORY_FILLED = 0.7


class Cost(NamedTuple):
    seconds: float
    bytes: int


class _Method(NamedTuple):
    edges: float
    """Held at the peak, for one site."""
    edges_per_further_site: float
    applications: float
    """The time of one iteration on one site, in kernel applications."""
    iterations: int


_METHODS = {
    "ctmrg-c4v": _Method(29, 0, 3, 40),
    "ctmrg-c4v-qr": _Method(29, 0, 3, 200),
    "fpcm": _Method(60, 0, 10, 20),
    "ctmrg-c4v-eigh": _Method(5, 0, 3, 40),
    "ctmrg": _Method(20, 28, 20, 50),
    "vumps": _Method(125, 70, 70, 80),
    "vumps-blocked": _Method(125, 70, 70, 80),
    "power": _Method(125, 70, 300, 100),
    "itebd": _Method(40, 14, 1000, 30),
    # The quasi-Newton history adds two edges an iteration, up to 60.
    "direct": _Method(130, 70, 50, 100),
    # While it tries an exchange of states, the rival has a history of its own.
    "hybrid": _Method(160, 70, 60, 60),
}
_HOTRG_STEPS = 30
_BOUNDARY_METHODS = ("vumps", "vumps-blocked", "power", "itebd")


@dataclass(frozen=True)
class _Size:
    chi: int
    leg: int
    """The widest leg of a site, with ket and bra fused."""
    spins: int
    sites: int
    is_complex: bool
    is_peps: bool

    @classmethod
    def of(cls, network: Network, chi: int, *, blocked: bool = False) -> "_Size":
        shapes = [network.tensor(*position).shape for position in network.positions()]
        leg = max(max(shape[-4:]) for shape in shapes) ** (2 if network.is_peps else 1)
        spins = max(shape[0] for shape in shapes) if network.is_peps else 1
        kind = (network.dtype.kind == "c", network.is_peps)
        if not blocked:
            return cls(chi, leg, spins, len(shapes), *kind)
        # Blocking refuses long before these bounds, which only keep the numbers finite.
        leg, spins = leg ** max(network.rows, network.columns), spins ** len(shapes)
        return cls(chi, min(leg, 10**4), min(spins, 10**4), 1, *kind)

    @property
    def has_parity(self) -> bool:
        return self.is_peps and not self.is_complex

    @property
    def edge_bytes(self) -> int:
        return self.chi**2 * self.leg * (16 if self.is_complex else 8)

    @property
    def corner_bytes(self) -> int:
        return self.edge_bytes * self.leg

    def seconds(self, flops: float) -> float:
        """For the flops of real numbers in parity blocks."""
        return _CALL_SECONDS + flops * (8 if self.is_complex else 1) / _FLOPS_PER_SECOND

    @property
    def application_seconds(self) -> float:
        site = 4 * self.leg**3 * self.spins if self.is_peps else 2 * self.leg**4
        return self.seconds(self.chi**2 * (4 * self.chi * self.leg**2 + site))

    @property
    def corner_product_seconds(self) -> float:
        return self.seconds(2 * (self.chi * self.leg) ** 3)


def estimate(
    network: Network,
    method: str,
    chi: int,
    iterations: int | None = None,
    *,
    symmetry: str = "auto",
) -> Cost:
    """On one core, to convergence or for `iterations`. An unknown method counts as `ctmrg`."""
    name = _first_choice(network) if method == "auto" else method
    if name == "hotrg":
        return _coarse_graining(_Size.of(network, chi), iterations or _HOTRG_STEPS)
    name = name if name in _METHODS else "ctmrg"
    model, size = _METHODS[name], _Size.of(network, chi, blocked=name == "vumps-blocked")
    edges = model.edges + model.edges_per_further_site * (size.sites - 1)
    step_seconds = model.applications * size.sites * size.application_seconds
    corners, saving = 0.0, _saving(network, name, chi, symmetry)
    if name == "itebd":  # Its uncut MPS has bonds of χD², and a Krylov basis of such matrices.
        corners = 40 + 6 * size.leg * size.sites
        step_seconds += 400 * size.sites * size.leg * size.corner_product_seconds
    if name in _BOUNDARY_METHODS and not _is_hermitian(network):
        edges, step_seconds = 1.7 * edges, 2 * step_seconds  # The lower boundary is its own.
    elif name == "ctmrg-c4v-eigh":
        corners = 3.6 if size.has_parity else 5
        step_seconds += 3 * size.corner_product_seconds
    elif name == "ctmrg":
        in_parity = saving == 1 and size.has_parity and chi * size.leg >= SHORTCUTS_FROM
        corners = _stored_quadrants(size, in_parity, saving)
        if (history := history_bytes(network, chi)) <= LARGEST_HISTORY:
            edges += _HISTORY_FILLED * history / size.edge_bytes / (2 if in_parity else 1)
    memory = _BUFFER_BYTES + (edges * size.edge_bytes + corners * size.corner_bytes) / saving
    if saving > 1:
        memory += _DENSE_EDGES * size.sites * size.edge_bytes
        memory += _CHECK_BYTES * size.leg**2 * (name != "ctmrg")
    return Cost(step_seconds / saving * (iterations or model.iterations), math.ceil(memory))


def _coarse_graining(size: _Size, steps: int) -> Cost:
    """Every level is kept, for the way down. The cell has one tensor after the first few."""
    tensors = steps + 2 * size.sites
    seconds = tensors * (10 * _CALL_SECONDS + size.seconds(12 * size.chi**7 + 200 * size.chi**6))
    entries = (tensors + 10) * size.chi**4 + 10 * size.sites * size.leg**4
    return Cost(seconds, math.ceil(_BUFFER_BYTES + entries * (16 if size.is_complex else 8)))


def estimate_measurement(
    network: Network, method: str, chi: int, *, symmetry: str = "auto"
) -> Cost:
    """Of the energy, magnetisation and correlation length, on that method's environment."""
    name, size = _first_choice(network) if method == "auto" else method, _Size.of(network, chi)
    seconds = 150 * size.sites * size.application_seconds
    spectrum = (30 + 10 * size.sites) * size.edge_bytes
    patch = 0.0
    if network.is_peps and name.startswith(("ctmrg-c4v", "fpcm")):
        patch = (1.5 if size.has_parity else 3) * size.corner_bytes + 6 * size.edge_bytes
        seconds += size.corner_product_seconds
        if (saving := _saving(network, name, chi, symmetry)) > 1:
            patch = 4.5 * size.corner_bytes / saving + 2 * size.edge_bytes
            seconds, spectrum = seconds / saving, math.ceil(spectrum / saving)
    elif network.is_peps:
        # Boundaries that mirror each other need only half of the patch.
        is_half = name in ("direct", "hybrid") or (name != "ctmrg" and _is_hermitian(network))
        patch = min(_PATCH_BYTES, (18 if is_half else 32) * size.corner_bytes)
        patch += 10 * size.sites * size.edge_bytes
        seconds += 20 * size.sites * size.corner_product_seconds
    return Cost(seconds, math.ceil(_BUFFER_BYTES + max(spectrum, patch)))


def _saving(network: Network, name: str, chi: int, symmetry: str) -> float:
    """By what factor the blocks of a charge are smaller, and about faster, than dense tensors."""
    if symmetry == "none" or not (network.is_peps and name.startswith(("ctmrg", "fpcm"))):
        return 1
    charges = charges_for(network, chi) if is_c4v(network) == (name != "ctmrg") else None
    return _SECTORS_PER_SPREAD * spread(charges, network) if charges else 1


def _stored_quadrants(size: _Size, in_parity: bool, saving: float) -> float:
    """In enlarged corners. Directional CTMRG stores them only while they fit its limit."""
    stored, at_peak = (2, 3) if in_parity else (4, 5)
    for precision in (1, 0.5):
        if (
            precision * stored * size.corner_bytes / saving
            <= 1e6 * DirectionalCTMRG.quadrant_megabytes
        ):
            return precision * at_peak
    return 15 / size.leg


@lru_cache(maxsize=16)
def _first_choice(network: Network) -> str:
    return first_choice(network).name


_is_hermitian = lru_cache(maxsize=16)(is_hermitian)
