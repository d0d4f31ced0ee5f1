"""From the user's operators to those that act on the stored tensor."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pepsbench.arrays import Array
from pepsbench.driver.result import Result
from pepsbench.errors import InputError, NotApplicable
from pepsbench.measure.source import checked_term
from pepsbench.network.cell import Network
from pepsbench.network.operators import rotate_sites, spin_operators

Operator: TypeAlias = str | Array
"""`Sx`, `Sy` or `Sz`, or a matrix `[bra state, ket state]`."""


@dataclass(frozen=True, eq=False)
class Term:
    """`factor` · ⟨firstᵣ second₀⟩, times (−1)^(x+y) if `staggered`.

    Both operators have norm 1, and are real where a phase makes them so: Sʸ costs no more than Sˣ.
    """

    factor: complex
    first: Array
    second: Array
    staggered: bool


def check_one_site_peps(network: Network) -> None:
    if not network.is_peps:
        raise NotApplicable("correlators of operators need a PEPS, but this network is classical")
    if not network.is_single_site:
        raise NotApplicable(
            f"correlator sums need a one-site PEPS, not a {network.rows}×{network.columns} cell"
        )


def matrix_of(operator: Operator, network: Network) -> Array:
    dim = network.physical_dim()
    if not isinstance(operator, str):
        return checked_term(operator, [dim])
    spins = spin_operators(dim)
    if operator.capitalize() not in spins:
        raise InputError(f"unknown operator {operator!r}; choose from {', '.join(spins)}")
    return spins[operator.capitalize()]


def terms_of(network: Network, first: Array, second: Array) -> list[Term]:
    """⟨firstᵣ second₀⟩ in the real state, with the origin averaged over both sublattices.

    In the rotated frame an operator is a uniform plus a staggered one. The mixed products change
    sign with the origin's sublattice, and so drop out.
    """
    terms = []
    for staggered in (False, True):
        first_factor, first_part = unit_operator(_part(network, first, staggered))
        second_factor, second_part = unit_operator(_part(network, second, staggered))
        if first_factor and second_factor:
            terms.append(Term(first_factor * second_factor, first_part, second_part, staggered))
    return terms


def unit_operator(operator: Array) -> tuple[complex, Array]:
    """A factor, and an operator of spectral norm 1 that is real if it can be."""
    if not operator.any():
        return 0.0, operator.real
    factor = complex(
        np.linalg.norm(operator, 2) * np.sign(operator.flat[np.abs(operator).argmax()])
    )
    return factor, np.ascontiguousarray(np.real_if_close(operator / factor))


def _part(network: Network, operator: Array, staggered: bool) -> Array:
    image = rotate_sites(operator, [0]) if network.rotated else operator
    return (operator - image) / 2 if staggered else (operator + image) / 2


def check_kept_cell(result: Result) -> None:
    """`auto` moves to a larger cell where the state breaks translation symmetry."""
    if not result.environment.network.is_single_site:
        raise ArithmeticError("the state orders with a longer period than its one-site cell")
