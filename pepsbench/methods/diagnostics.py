"""Warnings about a result that its error does not show. Together they cost a few iterations."""

import contextlib

import numpy as np

from pepsbench.arrays import Edge
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.environment.densities import checked_norm, ring_density, row_bond_density
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.environment.trimming import DOUBTFUL, sketch, trimmed
from pepsbench.linalg.leading import DEGENERATE, leading_magnitudes
from pepsbench.network.cylinders import has_degenerate_cylinders
from pepsbench.network.operators import rotate_sites, spin_operators
from pepsbench.network.spin_symmetry import spin_symmetry

_VISIBLE = 2e-8
"""Smaller flaws of a density matrix are within the default tolerance."""
_CLEARLY_POSITIVE = 0.02
"""More than the states left out of a sketch can take away."""


def diagnose(result: Result) -> tuple[str, ...]:
    """What a user should know before trusting `result`. It never raises for a bad environment."""
    warnings = []
    if result.last_environment is not None:
        for check in (_degeneracy, _cut_multiplet, _negative_probability):
            with contextlib.suppress(ArithmeticError, np.linalg.LinAlgError):
                warnings.append(check(result))
    return tuple(warning for warning in warnings if warning)


def is_degenerate(environment: Environment) -> bool:
    return has_degenerate_cylinders(environment.network) or is_mixture(environment)


def is_mixture(environment: Environment, gap: float = DEGENERATE) -> bool:
    """Whether the overlap of the upper and lower boundary has two leading eigenvalues.

    It needs no site, and so is D² times cheaper than the channel.
    """
    env = trimmed(environment, DOUBTFUL)
    # A rough look settles nearly every case.
    return _has_tie(sketch(env), 1e-3, max(gap, 1e-2)) and _has_tie(env, gap / 100, gap)


def _degeneracy(result: Result) -> str | None:
    if any("degenerate" in warning for warning in result.warnings):
        return None
    env = result.environment
    if has_degenerate_cylinders(env.network) or (result.converged and is_mixture(env)):
        return (
            "the fixed point is degenerate: observables belong to one sector or to a mixture of "
            "them, and may change with the method and the seed"
        )
    return None


def _has_tie(env: Environment, tol: float, gap: float) -> bool:
    columns = range(env.network.columns)
    pairs: list[tuple[Edge, Edge]] = [(env.ring(0, x).top, env.ring(-1, x).bottom) for x in columns]

    def through_cell(matrix: Edge) -> Edge:
        for top, bottom in pairs:
            matrix = np.tensordot(np.tensordot(matrix, top, (0, 0)), bottom, ((0, 1), (0, 1)))
        return matrix / growth

    growth: complex = 1.0
    guess = np.random.default_rng(0).random((len(pairs[0][0]), len(pairs[0][1])))
    for _ in range(8):
        guess = through_cell(guess / np.linalg.norm(guess))
        growth *= checked_norm(float(np.linalg.norm(guess)))
    hermitian = isinstance(env, SymmetricEnvironment)
    first, second = leading_magnitudes(through_cell, guess, 2, tol=tol, hermitian=hermitian)
    return bool(second > (1 - gap) * first)


def _cut_multiplet(result: Result) -> str | None:
    """A singlet's environment loses the symmetry if it keeps only part of a multiplet."""
    env = result.environment
    if (symmetry := spin_symmetry(env.network)) is None:
        return None
    density = rotate_sites(row_bond_density(env, 0, 0), [1] if symmetry.rotated else [])
    first, second = density.shape[:2]
    matrix, breaking = density.reshape(first * second, -1), 0.0
    for left, right in zip(*(spin_operators(dim).values() for dim in (first, second)), strict=True):
        total = np.kron(left, np.eye(second)) + np.kron(np.eye(first), right)
        breaking = max(breaking, float(np.linalg.norm(total @ matrix - matrix @ total)))
    if breaking <= max(_VISIBLE, 100 * symmetry.defect):
        return None
    cause = "cuts a multiplet" if result.converged else "cuts a multiplet, or the run ended early"
    return (
        f"χ={result.chi} {cause}: the state is SU(2) symmetric, but its environment breaks the "
        f"symmetry by {breaking:.1e}; try a nearby χ or a smaller tolerance"
    )


def _negative_probability(result: Result) -> str | None:
    env = result.environment
    if not env.network.is_peps or not result.converged:
        return None
    if (rough := sketch(env)) is not env and _lowest_probability(rough) > _CLEARLY_POSITIVE:
        return None
    lowest = _lowest_probability(env)
    if lowest > -max(_VISIBLE, 100 * result.error):
        return None
    return f"a site's density matrix has the eigenvalue {lowest:.1e}: χ={result.chi} is too small"


def _lowest_probability(env: Environment) -> float:
    return min(np.linalg.eigvalsh(ring_density(env, *at))[0] for at in env.network.positions())
