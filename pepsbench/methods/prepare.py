"""The gauge in which a network is contracted.

as given ─→ without null spaces ─→ minimal canonical form ─→ hidden symmetry restored
"""

from contextlib import suppress
from dataclasses import replace
from statistics import mean
from typing import NamedTuple

import numpy as np

from pepsbench.driver.algorithm import Algorithm
from pepsbench.driver.loop import BREAKDOWNS
from pepsbench.environment.base import Environment
from pepsbench.environment.regauge import gauged, restored
from pepsbench.errors import InputError
from pepsbench.kernels.cell_charges import cell_charges
from pepsbench.kernels.charges import charge_symmetry
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.network.canonical_form import minimal_gauge
from pepsbench.network.cell import Network
from pepsbench.network.gauge import Gauge
from pepsbench.network.hidden_symmetry import symmetric_part, symmetrizing_unitaries
from pepsbench.network.null_spaces import without_null_spaces
from pepsbench.network.sides import LEG_OF_SIDE, SIDES, SideKey, side_keys
from pepsbench.network.symmetry import SYMMETRY_TOLERANCE, c4v_defect, is_c4v

GAUGES = ("canonical", "given")
SYMMETRIES = ("auto", "none")

BLOCKS_FROM, LEAST_SPREAD = 600, 3.0
"""Blocks measure faster from this χD² on, if a bond has in effect this many sectors."""
CELL_BLOCKS_FROM = 1000
"""The same for directional CTMRG, whose many small factorisations gain less."""

_VISIBLE_ROUNDING, _LARGEST_ROUNDING = 1e-5, 1e-3
"""A defect is put down to a skewed tensor's rounding with a warning, or never, above these."""


class Preparation(NamedTuple):
    network: Network
    """What the method sees."""
    gauge: Gauge | None = None
    """How it came from the network as given; `None` if it is that one."""

    def inward(self, start: Environment) -> Environment:
        if self.gauge is None:
            return start
        cell, given = start.network, self.gauge.network
        start.check_fit(
            given.repeated(-(-cell.rows // given.rows), -(-cell.columns // given.columns))
        )
        return gauged(start, self.gauge, self.network)

    def outward(self, environment: Environment) -> Environment:
        return environment if self.gauge is None else restored(environment, self.gauge)


def prepared_for(algorithm: Algorithm, network: Network, gauge: str) -> Preparation:
    """The given gauge also serves a method that applies in no other."""
    if gauge == "canonical":
        with suppress(InputError, *BREAKDOWNS):
            preparation = prepare(network)
            algorithm.check(preparation.network)
            return preparation
    return Preparation(network)


def prepare(network: Network) -> Preparation:
    if is_c4v(network):  # its four legs are alike, so it is canonical
        return Preparation(network)
    gauge = minimal_gauge(without_null_spaces(network))
    canonical = gauge.applied()
    if network.is_single_site:
        tolerance = float(np.clip(_rounding(gauge), SYMMETRY_TOLERANCE, _LARGEST_ROUNDING))
        unitaries = symmetrizing_unitaries(canonical.tensor(0, 0), tolerance)
        if unitaries is not None:
            gauge = gauge.then({(side, 0, 0): unitaries[side] for side in SIDES})
            return Preparation(_symmetrized(gauge.applied()), gauge)
    return Preparation(network) if gauge.is_identity else Preparation(canonical, gauge)


def charges_for(network: Network, chi: int) -> Symmetry | None:
    """The conserved charge, where its blocks are the faster way."""
    if not is_c4v(network):
        return cell_charges_for(network, chi)
    symmetry = charge_symmetry(network)
    return symmetry if symmetry and blocks_are_faster(symmetry, network, chi) else None


def blocks_are_faster(symmetry: Symmetry, network: Network, chi: int) -> bool:
    width = network.site().dims[0]
    return chi * width >= BLOCKS_FROM and spread(symmetry, network) >= LEAST_SPREAD


def cell_charges_for(network: Network, chi: int) -> Symmetry | None:
    """For directional CTMRG."""
    width = mean(mean(network.site(*at).dims) for at in network.positions())
    symmetry = cell_charges(network) if chi * width >= CELL_BLOCKS_FROM else None
    return symmetry if symmetry and spread(symmetry, network) >= LEAST_SPREAD else None


def spread(symmetry: Symmetry, network: Network) -> float:
    """As how many sectors of equal size a bond counts, on average."""

    def of_bond(key: SideKey) -> float:
        width = network.site(*key[1:]).dims[LEG_OF_SIDE[key[0]]]
        return width**2 / sum(size**2 for size in symmetry.on_bond(key).bond(width).values())

    return mean(map(of_bond, side_keys(network)))


def _rounding(gauge: Gauge) -> float:
    """Ten times what the last bits of the given entries become in this gauge, relatively."""
    tensor = gauge.network.site().ket.reshape(gauge.network.tensor(0, 0).shape)
    noise = np.finfo(float).eps * tensor * np.random.default_rng(0).standard_normal(tensor.shape)
    moved, exact = (np.linalg.norm(gauge.on_tensor(t, (0, 0))) for t in (noise, tensor))
    return float(10 * moved / exact)


def _symmetrized(network: Network) -> Network:
    scale = np.abs(network.tensor(0, 0)).max()
    tensor = symmetric_part(symmetric_part(network.tensor(0, 0) / scale))
    warnings = network.warnings
    if (defect := c4v_defect(network.tensor(0, 0))) > _VISIBLE_ROUNDING:
        warnings += (
            f"the skewed gauge has lost digits; a defect of {defect:.0e} in the symmetry "
            "was put down to that",
        )
    return replace(network, tensors=((tensor * scale,),), warnings=warnings)
