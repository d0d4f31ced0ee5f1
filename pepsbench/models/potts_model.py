"""The Potts and clock models: q states on a circle, with a bond that depends on their angle.

The Boltzmann matrix is then diagonal in the Fourier basis, which gives it a root in closed form.
"""

import math

import numpy as np

from pepsbench.arrays import Array
from pepsbench.models.ising_model import onsager_results
from pepsbench.models.spins import (
    Impurities,
    checked_beta,
    copy_tensor,
    copy_tensor_slope,
    root_slope,
)
from pepsbench.models.vertex_model import six_vertex_log_z
from pepsbench.network.cell import Network
from pepsbench.parsing import whole_number, write_spec

MAX_STATES = 32


def potts(q: int, beta: float) -> Network:
    """Weight exp(β·δ) on each bond. It orders at β = ln(1 + √q), abruptly if q > 4."""
    return _network(write_spec("potts", q=q, beta=beta), _angles(q) == 0, beta)


def clock(q: int, beta: float) -> Network:
    """Weight exp(β·cos(θ − θ′)) on each bond, with θ a multiple of 2π/q."""
    return _network(write_spec("clock", q=q, beta=beta), np.cos(_angles(q)), beta)


def potts_impurities(q: int, beta: float) -> Impurities:
    return _impurities(_angles(q) == 0, beta)


def clock_impurities(q: int, beta: float) -> Impurities:
    return _impurities(np.cos(_angles(q)), beta)


def potts_transitions(q: int, **_: float) -> tuple[float, ...]:
    beta = math.log1p(math.sqrt(q))
    return (beta, -beta) if q == 2 else (beta,)


def clock_transitions(q: int, **_: float) -> tuple[float, ...]:
    """Above q = 4 they are of the Kosterlitz-Thouless kind, with a smooth specific heat."""
    scale = {2: 1 / 2, 3: 2 / 3, 4: 1}.get(q)
    return tuple(scale * beta for beta in potts_transitions(3 if q == 3 else 2)) if scale else ()


def potts_results(q: int, beta: float) -> dict[str, float]:
    """For q = 2, which is the Ising model, and for any q at the transition (Baxter)."""
    if q == 2:
        return _rescaled(onsager_results(beta / 2), beta, coupling=1 / 2, shift=1 / 2)
    if not math.isclose(beta, math.log1p(math.sqrt(q)), rel_tol=1e-14):
        return {}
    # There it is a six-vertex model with two vertices to a spin.
    log_z = math.log(q) / 2 + 2 * six_vertex_log_z(1, 1, math.sqrt(2 + math.sqrt(q)))
    return {"log_lambda": log_z} | ({"energy": -1 - 1 / math.sqrt(q)} if q <= 4 else {})


def clock_results(q: int, beta: float) -> dict[str, float]:
    """q = 2 is the Ising model, q = 3 the Potts model, and q = 4 two Ising models at β/2."""
    if q == 2:
        return onsager_results(beta)
    if q == 3:
        return _rescaled(potts_results(3, 3 / 2 * beta), beta, coupling=3 / 2, shift=-1 / 2)
    if q != 4:
        return {}
    one = _rescaled(onsager_results(beta / 2), beta, coupling=1 / 2, shift=0)
    return one | {
        key: 2 * one[key] for key in one.keys() & {"log_lambda", "energy", "specific_heat"}
    }


def _rescaled(
    results: dict[str, float], beta: float, coupling: float, shift: float
) -> dict[str, float]:
    """For bonds exp(β·(coupling·x + shift)), from the results for exp(β′·x) at β′ = coupling·β."""
    results = dict(results)
    if "log_lambda" in results:
        results["log_lambda"] += 2 * shift * beta
    if "energy" in results:
        results["energy"] = coupling * results["energy"] - 2 * shift
    return results


def _angles(q: int) -> Array:
    q = whole_number("q", q, 2, MAX_STATES)
    return 2 * np.pi * np.arange(q) / q


def _network(spec: str, coupling: Array, beta: float) -> Network:
    leg, _ = _leg_and_slope(coupling, beta)
    return Network(((copy_tensor(np.ones(len(leg)), *[leg] * 4),),), built_in=spec)


def _impurities(coupling: Array, beta: float) -> Impurities:
    leg, slope = _leg_and_slope(coupling, beta)
    spin = tuple(copy_tensor(part(_angles(len(leg))), *[leg] * 4) for part in (np.cos, np.sin))
    return Impurities(((-copy_tensor_slope([leg] * 4, [slope] * 4),),), spin)


def _leg_and_slope(coupling: Array, beta: float) -> tuple[Array, Array]:
    """W and dW/dβ, where (W·Wᵀ)[s,t] = exp(β·coupling[s − t]). W is complex if β < 0."""
    q = len(coupling)
    phases = np.outer(np.arange(q), _angles(q))
    basis = (np.cos(phases) + np.sin(phases)) / math.sqrt(q)  # Hartley's real Fourier basis
    exponent = checked_beta(beta) * coupling
    # The constant is summed apart, or its rounding would swamp the other modes at a small β.
    modes = np.cos(phases) @ np.expm1(exponent) + q * (np.arange(q) == 0)
    roots = np.sqrt(np.maximum(modes, 0)) if beta >= 0 else np.emath.sqrt(modes)
    return basis * roots, basis * root_slope(roots, np.cos(phases) @ (coupling * np.exp(exponent)))
