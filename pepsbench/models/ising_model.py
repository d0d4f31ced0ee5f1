"""The Ising model as a tensor network, and Onsager's solution."""

import math

import numpy as np

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.network.cell import Network

CRITICAL_BETA = math.log(1 + math.sqrt(2)) / 2

LARGEST_BETA = 100.0
"""Four Boltzmann factors must fit a float64."""

_SPINS = np.array([1.0, -1.0])
_ONES = np.ones(2)


def ising(beta: float, beta_vertical: float | None = None, *, plain: bool = False) -> Network:
    """The classical Ising model, weight exp(βss') per bond; β < 0 is the antiferromagnet.

    Each bond's weight is shared evenly between its ends, so the isotropic tensor is real and has
    the symmetry of the square. With `plain`, a site holds all of its right and lower bonds
    instead, and the transfer matrix is not Hermitian.
    """
    return Network.of(_copy_tensor(_ONES, *_ising_legs(beta, beta_vertical, plain)))


def ising_spin(beta: float, beta_vertical: float | None = None, *, plain: bool = False) -> Array:
    """The impurity tensor that measures the spin in `ising` of the same arguments."""
    return _copy_tensor(_SPINS, *_ising_legs(beta, beta_vertical, plain))


def ising_3x3(beta: float) -> Network:
    """Four Ising spins as a 3×3 cell with T = T₁†·T₂·T₁ (paper, App. B).

    The cell's border runs through a row and a column of spins. A bond along the border appears
    on both sides of it, with half the coupling on each.
    """
    one, full, half = np.eye(2), _boltzmann(_checked(beta)), _boltzmann(beta / 2)
    corner = _copy_tensor(_ONES, one, one, one, one)
    horizontal = _copy_tensor(_ONES, one, half, one, half)
    vertical = _copy_tensor(_ONES, half, one, half, one)
    centre = _copy_tensor(_ONES, full, full, full, full)
    border = (corner, horizontal, corner)
    return Network((border, (vertical, centre, vertical), border), sites_per_cell=4)


def ising_peps(beta: float) -> Network:
    """The spin-1/2 PEPS with amplitudes exp(−βH/2), whose norm is the Ising partition function."""
    leg = _bond_root(_checked(beta) / 2)
    return Network.of(np.einsum("su,sl,sd,sr->suldr", leg, leg, leg, leg))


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


def _checked(beta: float) -> float:
    if not abs(beta) <= LARGEST_BETA:
        raise InputError(f"beta must be a number within ±{LARGEST_BETA:g}, not {beta}")
    return beta


def _couplings(beta: float, beta_vertical: float | None) -> tuple[float, float]:
    return _checked(beta), _checked(beta if beta_vertical is None else beta_vertical)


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


def _copy_tensor(weights: Array, *legs: Array) -> Array:
    return np.einsum("s,su,sl,sd,sr->uldr", weights, *legs)
