"""The spectrum of the channel (edge, site, edge) along a row, and the correlation length."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.checks import check_count
from pepsbench.environment.base import Environment
from pepsbench.environment.densities import checked_norm
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.environment.trimming import DOUBTFUL, trimmed
from pepsbench.kernels.channel import Parities, apply_channel
from pepsbench.kernels.packing import project_parity
from pepsbench.linalg.leading import DEGENERATE, leading_magnitudes
from pepsbench.measure.source import Measurable, environment_of

_PLAUSIBLE_RISE = 0.03


def channel_spectrum(
    source: Measurable, count: int = 6, row: int = 0, *, tol: float = 1e-10
) -> Array:
    """The `count` largest |λ/λ₀| per column, with multiplicity. The first is 1."""
    check_count("count", count)
    return _trusted_spectra(environment_of(source), max(count, 2), [row], tol)[0][:count]


def correlation_length(source: Measurable, *, tol: float = 1e-8) -> float:
    """ξ = −1/ln|λ₁/λ₀| along x, the longest of any row, in lattice spacings.

    It is `inf` if the fixed point is degenerate, and 0 for a product state.
    """
    env = environment_of(source)
    network = env.network
    ratio = max(values[1] for values in _trusted_spectra(env, 2, range(network.rows), tol))
    if ratio == 0:
        return 0.0
    if ratio > 1 - DEGENERATE:
        return math.inf
    tensors = network.rows * network.columns
    spacing = math.sqrt((network.sites_per_cell or tensors) / tensors)
    return -spacing / math.log(ratio)


def _trusted_spectra(env: Environment, count: int, rows: Iterable[int], tol: float) -> list[Array]:
    """With all states, unless the lightest ones bring in a mode of their own.

    Light states that have converged move λ₁ a little towards the edge of its continuum. Those
    that have not can put an eigenvalue anywhere.
    """
    full, safe = trimmed(env), trimmed(env, DOUBTFUL)
    spectra = []
    for row in rows:
        values = _spectrum(full, count, row, tol)
        if _size(safe, row) < _size(full, row):
            rough = _spectrum(safe, 2, row, 1e-3)
            if values[1] > (1 + _PLAUSIBLE_RISE) * rough[1]:
                values = _spectrum(safe, count, row, tol)
        spectra.append(values)
    return spectra


def _size(env: Environment, row: int) -> int:
    return sum(env.ring(row, column).left.size for column in range(env.network.columns))


def _spectrum(env: Environment, count: int, row: int, tol: float) -> Array:
    symmetric = isinstance(env, SymmetricEnvironment)
    parities = env.parities if isinstance(env, SymmetricEnvironment) else None
    guess = env.ring(row, 0).left
    guess = guess / checked_norm(float(np.linalg.norm(guess)))
    columns = []
    for column in range(env.network.columns):
        _, top, bottom, _ = env.ring(row, column)
        site = env.network.site(row, column)
        guess = apply_channel(guess, top, site, bottom, parities)
        growth = checked_norm(float(np.linalg.norm(guess)))
        guess = guess / growth
        columns.append((top, site.scaled(1 / growth), bottom))

    def through_cell(left: Edge, sector: Parities | None) -> Edge:
        if sector is not None:
            left = project_parity(left, *sector)
        for top, site, bottom in columns:
            left = apply_channel(left, top, site, bottom, sector)
        return left

    solve = partial(leading_magnitudes, start=guess, tol=tol, hermitian=symmetric)
    values = solve(partial(through_cell, sector=parities), count=count)
    if parities is not None and count > 1:
        # Each sector costs half, and the two transverse modes of a magnet lie in different ones.
        odd = partial(through_cell, sector=(parities[0], -parities[1]))
        values = np.sort([*values, *solve(odd, count=count - 1, is_leading=False)])[::-1][:count]
    return (values / checked_norm(values[0])) ** (1 / len(columns))
