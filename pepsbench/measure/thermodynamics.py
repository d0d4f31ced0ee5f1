"""Magnetisation, energy and specific heat per spin of the classical built-in models."""

import math

import numpy as np

from pepsbench.arrays import Array
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.environment.holes import HoleEnvironment
from pepsbench.errors import InputError
from pepsbench.measure.correlators import row_correlator
from pepsbench.measure.local import impurity_expectation
from pepsbench.measure.spectrum import correlation_length
from pepsbench.methods.contract import contract
from pepsbench.methods.registry import method_names
from pepsbench.models.catalogue import identify
from pepsbench.models.spins import LARGEST_BETA, Impurities
from pepsbench.network.cell import Network

BETA_STEP = 1e-4
"""Of the central difference for the specific heat. Its error is about (step / |β − β_c|)²."""
NEAR_TRANSITION = 2e-4
"""Closer than this to a known transition, a finite χ decides the specific heat."""
_TIGHT_TOL = 1e-10
"""The difference divides the energies' errors by the step."""
_KINK = 0.02
"""Slopes below and above β that differ by more mean that a transition lies within a few steps."""
_MIXED_LENGTH = 1e6
"""A longer ξ means that the environment holds several ordered states."""


def impurities_of(network: Network) -> Impurities | None:
    """Those of a classical built-in with spins and a temperature; else `None`."""
    found = identify(network)
    return found[0].impurities(**found[1]) if found and found[0].impurities else None


def classical_energy(env: Environment) -> float:
    """−∂ ln z/∂β, from one impurity for each tensor."""
    network, tensors = env.network, _impurities(env).energy
    total = sum(
        impurity_expectation(env, tensors[y % len(tensors)][x % len(tensors[0])], (y, x))
        for y, x in network.positions()
    )
    return total.real / (network.sites_per_cell or network.rows * network.columns)


def order_parameter(env: Environment) -> float:
    """|⟨s⟩|, or |⟨exp(iθ)⟩| for q states, in one ordered state."""
    impurities = _impurities(env)
    if isinstance(env, HoleEnvironment) or correlation_length(env) < _MIXED_LENGTH:
        parts = [impurity_expectation(env, spin, impurities.spin_at) for spin in impurities.spin]
        return float(np.linalg.norm(parts))
    # In a mixture ⟨s⟩ cancels, but far apart ⟨s·s⟩ is still m².
    previous, change = math.inf, math.inf
    for doubling in range(5, 15):
        square = abs(spin_correlator(env, 2**doubling)[-1])
        if not 1e-12 < abs(square - previous) <= change:
            break
        previous, change = square, abs(square - previous)
    return math.sqrt(square)


def spin_correlator(
    env: Environment,
    distance: int,
    impurities: Impurities | None = None,
    *,
    connected: bool = False,
) -> Array:
    """⟨s·s⟩ along a row, 1 to `distance` periods of the model's own cell apart."""
    impurities = impurities or _impurities(env)
    period, at = len(impurities.energy[0]), impurities.spin_at
    parts = [
        row_correlator(env, spin, spin, period * distance, at, connected=connected)
        for spin in impurities.spin
    ]
    return np.sum(parts, axis=0).real[period - 1 :: period]


def specific_heat(result: Result) -> float:
    """−β²·∂e/∂β, from warm-started contractions at the same χ on both sides of β.

    It is infinite at a known transition.
    """
    env = result.environment
    _impurities(env)
    entry, parameters = identify(env.network) or (None, {})
    assert entry is not None
    beta = float(np.clip(parameters["beta"], BETA_STEP - LARGEST_BETA, LARGEST_BETA - BETA_STEP))
    distance = min((abs(beta - at) for at in entry.transitions(**parameters)), default=math.inf)
    if distance < NEAR_TRANSITION:
        return math.inf
    if not result.converged:
        raise ArithmeticError("it needs a converged contraction")
    if beta == 0:
        return 0.0
    step = min(BETA_STEP, distance / 100, abs(beta) / 2)  # The tensors have a root at β = 0.
    below, centre, above = (
        _energy_near(result, entry.build(**parameters | {"beta": beta + shift}))
        for shift in (-step, 0, step)
    )
    lower, upper = (beta**2 * change / step for change in (below - centre, centre - above))
    if abs(upper - lower) > _KINK * abs(upper + lower) + 1e-5 * max(1, beta**2):
        raise ArithmeticError(
            f"it is {lower:.3g} just below this β and {upper:.3g} just above, as at a transition"
        )
    return (lower + upper) / 2


def _energy_near(result: Result, network: Network) -> float:
    env = result.environment
    network = network.repeated(
        env.network.rows // network.rows, env.network.columns // network.columns
    )
    nearby = contract(
        network,
        result.chi,
        result.method if result.method in method_names() else "auto",
        tol=_TIGHT_TOL,
        max_iterations=max(200, 3 * result.iterations),
        start=env if env.network.dtype == network.dtype else None,
        threads=result.threads,
        verify=False,  # it continues a result that has been checked
    )
    if not (nearby.converged or nearby.error < 10 * _TIGHT_TOL):
        raise ArithmeticError(
            f"a contraction at a nearby β ended as {nearby.status}, with error {nearby.error:.0e}"
        )
    return classical_energy(nearby.environment)


def _impurities(env: Environment) -> Impurities:
    if (impurities := impurities_of(env.network)) is None:
        raise InputError("this is no classical built-in with spins and a temperature")
    return impurities
