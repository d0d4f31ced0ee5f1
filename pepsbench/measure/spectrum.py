"""The spectrum of the channel along a row, and the correlation length.

┌── T ──          ┌─
v ─ O ──  =  λₖ   v ─        Each sector of a symmetry is a problem of its own.
└── T ──          └─
"""

import math
from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.checks import check_count
from pepsbench.environment.base import Environment
from pepsbench.environment.densities import checked_norm
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.environment.trimming import DOUBTFUL, trimmed
from pepsbench.kernels.symmetry import NO_SYMMETRY, Symmetry
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.leading import DEGENERATE, leading_magnitudes
from pepsbench.measure.source import Measurable, environment_of

_PLAUSIBLE_RISE = 0.03
"""Converged light states raise λ₁ by less than this share."""


class _Levels(NamedTuple):
    values: Array
    charges: Array


def channel_spectrum(
    source: Measurable, count: int = 6, row: int = 0, *, tol: float = 1e-10
) -> Array:
    """The `count` largest |λ/λ₀| per column, with multiplicity. The first is 1."""
    check_count("count", count)
    return _trusted_spectra(environment_of(source), max(count, 2), [row], tol)[0].values[:count]


def channel_charges(source: Measurable, count: int = 6, *, tol: float = 1e-10) -> Array | None:
    """The charge of each value of `channel_spectrum`; `None` if the contraction used none."""
    check_count("count", count)
    env = environment_of(source)
    if not isinstance(env, SymmetricEnvironment) or env.charges is None:
        return None
    return _trusted_spectra(env, max(count, 2), [0], tol)[0].charges[:count]


def correlation_length(source: Measurable, *, tol: float = 1e-8) -> float:
    """ξ = −1/ln|λ₁/λ₀| along x, the longest of any row, in lattice spacings.

    It is `inf` if the fixed point is degenerate, and 0 for a product state.
    """
    env = environment_of(source)
    network = env.network
    ratio = max(found.values[1] for found in _trusted_spectra(env, 2, range(network.rows), tol))
    if ratio == 0:
        return 0.0
    if ratio > 1 - DEGENERATE:
        return math.inf
    tensors = network.rows * network.columns
    spacing = math.sqrt((network.sites_per_cell or tensors) / tensors)
    return -spacing / math.log(ratio)


def _trusted_spectra(
    env: Environment, count: int, rows: Iterable[int], tol: float
) -> list[_Levels]:
    """With all states, unless the lightest ones bring in a mode of their own.

    Light states that have converged move λ₁ a little towards the edge of its continuum. Those
    that have not can put an eigenvalue anywhere.
    """
    full, safe = trimmed(env), trimmed(env, DOUBTFUL)
    spectra = []
    for row in rows:
        levels = _spectrum(full, count, row, tol)
        if _size(safe, row) < _size(full, row):
            rough = _spectrum(safe, 2, row, 1e-3)
            if levels.values[1] > (1 + _PLAUSIBLE_RISE) * rough.values[1]:
                levels = _spectrum(safe, count, row, tol)
        spectra.append(levels)
    return spectra


def _size(env: Environment, row: int) -> int:
    return sum(env.ring(row, column).left.size for column in range(env.network.columns))


def _spectrum(env: Environment, count: int, row: int, tol: float) -> _Levels:
    symmetry, guess, edges = _channel_in_sectors(env, row)
    guess = guess * (1 / checked_norm(guess.norm()))
    columns = []
    for column, (top, bottom) in enumerate(edges):
        site = env.network.site(row, column)
        guess = symmetry.channel(guess, top, site, bottom)
        growth = checked_norm(guess.norm())
        guess = guess * (1 / growth)
        columns.append((top, site.scaled(1 / growth), bottom))

    def through_cells(layout: BlockTensor, cells: int, vector: Array) -> Array:
        left = layout.like(vector)
        for column in columns * cells:
            left = symmetry.channel(left, *column)
        return (left + layout * 0).flat() if len(left.blocks) < len(layout.blocks) else left.flat()

    levels: list[tuple[float, int]] = []
    solve = partial(leading_magnitudes, tol=tol, hermitian=isinstance(env, SymmetricEnvironment))
    for charge, start in _starts(symmetry, guess).items():
        # A column turns q into −q, so those two share their levels.
        charges = sorted({charge, symmetry.sector(-charge)})
        if charge == charges[-1]:
            # The fixed point is neutral, so any other sector can supply one value fewer.
            wanted = math.ceil((count - (charge != 0)) / len(charges))
            apply = partial(through_cells, start, len(charges))
            found = solve(apply, start.flat(), wanted, is_leading=charge == 0)
            levels += product(found ** (1 / len(charges)), charges)
    values, labels = map(np.array, zip(*sorted(levels, key=lambda level: -level[0]), strict=True))
    return _Levels((values[:count] / checked_norm(values[0])) ** (1 / len(columns)), labels[:count])


def _channel_in_sectors(
    env: Environment, row: int
) -> tuple[Symmetry, BlockTensor, list[tuple[BlockTensor, BlockTensor]]]:
    """The symmetry, a guess of the fixed point, and the upper and lower edge of each column."""
    if isinstance(env, SymmetricEnvironment):
        tensors = env.in_sectors()
        return tensors.symmetry, tensors.CTC.T, [(tensors.T, tensors.T.T)]
    rings = [env.ring(row, column) for column in range(env.network.columns)]
    dense = [[BlockTensor({(0, 0, 0): edge}) for edge in ring] for ring in rings]
    return NO_SYMMETRY, dense[0][0], [(top, bottom) for _, top, bottom, _ in dense]


def _starts(symmetry: Symmetry, guess: BlockTensor) -> dict[int, BlockTensor]:
    """The blocks that a vector of each total charge has; the neutral one is `guess`."""
    legs = [guess.sizes(axis) for axis in range(3)]
    starts: dict[int, BlockTensor] = {}
    for key in product(*legs):
        shape = [leg[sector] for leg, sector in zip(legs, key, strict=True)]
        start = starts.setdefault(symmetry.sector(key[1] - key[0] - key[2]), BlockTensor({}))
        start.blocks[key] = guess.blocks.get(key, np.zeros(shape, guess.dtype))
    return {charge: start for charge, start in starts.items() if start.flat().size}
