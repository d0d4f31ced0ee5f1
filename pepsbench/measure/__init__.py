"""Measurements. Each takes the result of `contract`, or its environment."""

from pepsbench.measure.correlators import row_correlator
from pepsbench.measure.density import bond_density, plaquette_density, site_density
from pepsbench.measure.energy import bond_energy, j1j2_energy
from pepsbench.measure.entanglement import entanglement_spectrum
from pepsbench.measure.local import (
    bond_expectation,
    impurity_expectation,
    plaquette_expectation,
    site_expectation,
)
from pepsbench.measure.named import magnetization, measurements, model_energy
from pepsbench.measure.spectrum import channel_charges, channel_spectrum, correlation_length
from pepsbench.measure.summary import summarize

__all__ = [
    "bond_density",
    "bond_energy",
    "bond_expectation",
    "channel_charges",
    "channel_spectrum",
    "correlation_length",
    "entanglement_spectrum",
    "impurity_expectation",
    "j1j2_energy",
    "magnetization",
    "measurements",
    "model_energy",
    "plaquette_density",
    "plaquette_expectation",
    "row_correlator",
    "site_density",
    "site_expectation",
    "summarize",
]
