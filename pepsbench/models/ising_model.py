"""The Ising model as a tensor network, and Onsager's solution."""

import math

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.models.spins import (
    Impurities,
    checked_beta,
    copy_tensor,
    copy_tensor_slope,
    root_slope,
)
from pepsbench.network.cell import Network
from pepsbench.parsing import write_spec

CRITICAL_BETA = math.log(1 + math.sqrt(2)) / 2

_SERIES_BETA = 1e-3
"""Below this the closed forms cancel, and two terms of the high-temperature series suffice."""

_SPINS = np.array([1.0, -1.0])
_ONES = np.ones(2)


def ising(beta: float, beta_vertical: float | None = None, *, plain: bool = False) -> Network:
    """The classical Ising model, weight exp(βss') per bond; β < 0 is the antiferromagnet.

    Each bond's weight is shared evenly between its ends, so the isotropic tensor is real and has
    the symmetry of the square. With `plain`, a site holds all of its right and lower bonds
    instead, and the transfer matrix is not Hermitian.
    """
    tensor = copy_tensor(_ONES, *_ising_legs(beta, beta_vertical, plain))
    is_standard = not plain and beta_vertical in (None, beta)
    return Network(((tensor,),), built_in=write_spec("ising", beta=beta) if is_standard else None)


def ising_spin(beta: float, beta_vertical: float | None = None, *, plain: bool = False) -> Array:
    """The impurity tensor that measures the spin in `ising` of the same arguments."""
    return copy_tensor(_SPINS, *_ising_legs(beta, beta_vertical, plain))


def ising_3x3(beta: float) -> Network:
    """Four Ising spins as a 3×3 cell with T = T₁†·T₂·T₁ (paper, App. B).

    The cell's border runs through a row and a column of spins. A bond along the border appears
    on both sides of it, with half the coupling on each.
    """
    legs = _legs_3x3(np.eye(2), _boltzmann(checked_beta(beta)), _boltzmann(beta / 2))
    tensors = tuple(tuple(copy_tensor(_ONES, *site) for site in row) for row in legs)
    return Network(tensors, sites_per_cell=4, built_in=write_spec("ising-3x3", beta=beta))


def ising_peps(beta: float) -> Network:
    """The spin-1/2 PEPS with amplitudes exp(−βH/2), whose norm is the Ising partition function."""
    leg = _bond_root(checked_beta(beta) / 2)
    tensor = np.einsum("su,sl,sd,sr->suldr", leg, leg, leg, leg)
    return Network(((tensor,),), built_in=write_spec("ising-peps", beta=beta))


def ising_impurities(beta: float) -> Impurities:
    basis = np.column_stack([_ONES, _SPINS])
    slope = basis * root_slope(_bond_root(beta)[0], np.array([math.sinh(beta), math.cosh(beta)]))
    energy = -copy_tensor_slope([_bond_root(beta)] * 4, [slope] * 4)
    return Impurities(((energy,),), (ising_spin(beta),))


def ising_3x3_impurities(beta: float) -> Impurities:
    full, half, bond = _boltzmann(beta), _boltzmann(beta / 2), np.outer(_SPINS, _SPINS)
    legs = _legs_3x3(np.eye(2), full, half)
    slopes = _legs_3x3(np.zeros((2, 2)), bond * full, bond / 2 * half)
    energy = tuple(
        tuple(-copy_tensor_slope(*site) for site in zip(*rows, strict=True))
        for rows in zip(legs, slopes, strict=True)
    )
    return Impurities(energy, (copy_tensor(_SPINS, *legs[1][1]),), spin_at=(1, 1))


def ising_transitions(**_: float) -> tuple[float, ...]:
    return CRITICAL_BETA, -CRITICAL_BETA


def onsager_log_z(beta: float, beta_vertical: float | None = None) -> float:
    """The exact ln z per spin of the Ising model (Onsager, Phys. Rev. 65, 117)."""
    from scipy.integrate import quad  # slow to import, and needed nowhere else

    along, across = (2 * abs(coupling) for coupling in _couplings(beta, beta_vertical))
    sinh, other = math.sinh(along), math.sinh(across)
    product = math.cosh(along) * math.cosh(across)
    # product − sinh − other, in a form that does not cancel where it vanishes at criticality
    gap = ((1 - sinh * other) / math.sqrt(product + sinh + other)) ** 2

    def integrand(angle: float) -> float:
        excess = gap + 2 * sinh * math.sin(angle / 2) ** 2
        return math.log(excess + other + math.sqrt(excess) * math.sqrt(excess + 2 * other))

    near_the_kink = [10.0**-power for power in range(8)]
    integral, _ = quad(
        integrand, 0, math.pi, points=near_the_kink, epsabs=1e-13, epsrel=1e-13, limit=200
    )
    return math.log(2) / 2 + integral / (2 * math.pi)


def onsager_magnetization(beta: float, beta_vertical: float | None = None) -> float:
    """The exact order parameter |⟨s⟩| of the Ising model (Yang, Phys. Rev. 85, 808)."""
    order = math.prod(math.sinh(2 * abs(coupling)) for coupling in _couplings(beta, beta_vertical))
    return (1 - order**-2) ** 0.125 if order > 1 else 0.0


def onsager_results(beta: float) -> dict[str, float]:
    """ln z, magnetisation, energy and specific heat per spin, and ξ (Onsager; Yang).

    The specific heat and ξ are left out at the critical point, where they diverge.
    """
    from scipy.special import ellipe, ellipkm1

    results = {"log_lambda": onsager_log_z(beta), "magnetization": onsager_magnetization(beta)}
    if abs(abs(beta) - CRITICAL_BETA) < 1e-14:
        return results | {"magnetization": 0.0, "energy": -math.copysign(math.sqrt(2), beta)}
    if abs(beta) < _SERIES_BETA:
        energy, heat = -2 * beta - 10 / 3 * beta**3, 2 * beta**2 + 10 * beta**4
    else:
        tanh = math.tanh(2 * beta)
        kappa = 2 * tanh**2 - 1  # the complementary modulus
        first, second = ellipkm1(kappa**2), ellipe(1 - kappa**2)
        energy = -(1 + 2 / math.pi * kappa * first) / tanh
        bracket = 2 * first - 2 * second - (1 - kappa) * (math.pi / 2 + kappa * first)
        heat = 2 / math.pi * (beta / tanh) ** 2 * bracket
    dual = -math.log(math.tanh(abs(beta))) / 2 if beta else math.inf
    gap = 2 * (dual - abs(beta)) if dual > abs(beta) else 4 * (abs(beta) - dual)
    rest = {"energy": float(energy), "specific_heat": float(heat), "correlation_length": 1 / gap}
    return results | rest


def _legs_3x3(one: Array, full: Array, half: Array) -> Grid[tuple[Array, ...]]:
    border = ((one,) * 4, (one, half) * 2, (one,) * 4)
    return border, ((half, one) * 2, (full,) * 4, (half, one) * 2), border


def _couplings(beta: float, beta_vertical: float | None) -> tuple[float, float]:
    return checked_beta(beta), checked_beta(beta if beta_vertical is None else beta_vertical)


def _boltzmann(beta: float) -> Array:
    return np.exp(beta * np.outer(_SPINS, _SPINS))


def _bond_root(beta: float) -> Array:
    """`W[spin, leg]` with W·Wᵀ the Boltzmann matrix; its second column is imaginary if β < 0."""
    weights = np.emath.sqrt([math.cosh(beta), math.sinh(beta)])
    return np.column_stack([_ONES, _SPINS]) * weights


def _ising_legs(beta: float, beta_vertical: float | None, plain: bool) -> tuple[Array, ...]:
    horizontal, vertical = _couplings(beta, beta_vertical)
    if plain:
        return np.eye(2), np.eye(2), _boltzmann(vertical), _boltzmann(horizontal)
    return (_bond_root(vertical), _bond_root(horizontal)) * 2
