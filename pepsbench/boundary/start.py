"""The start that all boundary methods share.

A random MPS often ends in a poor local optimum or a cat state. So a cold start takes the product
state of belief propagation, and grows it by applying rows.
"""

from collections.abc import Sequence

import numpy as np

from pepsbench.arrays import Array, padded
from pepsbench.boundary.channel import Channel
from pepsbench.boundary.fidelity import LARGEST_GRADIENT, Fit, fitted, rows_applied
from pepsbench.boundary.growth import GROWTH_FLOOR, candidates, widened
from pepsbench.boundary.state import Boundary
from pepsbench.driver.algorithm import Problem
from pepsbench.driver.shortcuts import RAMP_FROM
from pepsbench.environment.base import Environment
from pepsbench.environment.belief_propagation import best_messages
from pepsbench.environment.canonical import canonical, schmidt_values, truncated
from pepsbench.environment.channel import Accuracy, Guess
from pepsbench.environment.convert import as_boundary
from pepsbench.environment.messages import blurred, product_states
from pepsbench.environment.mps import UniformMPS
from pepsbench.network.lattice import Row, rows_from_above, rows_from_below

_BLUR = 1e-4
"""Enough to break the symmetries of the MPS, which would keep some optima out of reach."""

_NEW_STATE, _PROBE_FLOOR = 10, 1e-9
"""A Schmidt value that a probe raises by this factor, and above the floor, is a new state."""
_SUSPECT = 1e3
"""A state this far above the floor could not be out of place without showing in the gradient."""
_PROBE_NOISE = 0.3
"""Beside an isometry: enough to overlap with any missing state, too little to leave the phase."""
_PROBE_SOLVE, _PROBE_FIT = Accuracy(1e-8), Fit(1e-10, 6)
"""The fit must take the noise out again to below the floor, which a few steps do."""
_GROWTH_FIT = Fit(0.1, 2)
"""New states need only about the right weight, for the next ones to be found."""


def starting_boundaries(
    problem: Problem, *, both_sides: bool, mixed_precision: bool
) -> list[Boundary]:
    """The upper boundary and, if asked for, the lower one upside down; not yet grown."""
    network, guesses = problem.network, None
    if problem.start is None:
        cold = blurred(network, best_messages(network, problem.seed), _BLUR, problem.seed)
        above, below = (product_states(network, cold, side) for side in (0, 2))
    else:
        above, below, guesses = warm_states(problem.start, problem)
    boundaries = [
        Boundary.solve(rows_from_above(network), above, guesses, mixed_precision=mixed_precision)
    ]
    if both_sides:
        boundaries.append(
            Boundary.solve(rows_from_below(network), below[::-1], mixed_precision=mixed_precision)
        )
    if problem.start is not None:  # its error may be far below what a first solve resolves
        boundaries = [boundary.solved_tightly() for boundary in boundaries]
    return boundaries


def ramped(boundary: Boundary, chi: int) -> Boundary:
    """`grown` by way of χ/2, χ/4, …: doubling from below could stop just short of χ."""
    if needs_ramp(boundary, chi):
        boundary = ramped(boundary, (chi + 1) // 2)
    return grown(boundary, chi)


def needs_ramp(boundary: Boundary, chi: int) -> bool:
    return chi >= RAMP_FROM and 2 * max(boundary.bond_dims) < chi


def grown(boundary: Boundary, chi: int) -> Boundary:
    """Brought to bond dimension `chi`, or to the rank of the boundary if that is less."""
    if max(boundary.bond_dims) > chi:
        boundary = boundary.truncated(chi)
    for _ in range(2 * chi.bit_length() + 1):  # a doubling can take a probe as well
        wider = boundary.widened(chi)
        if wider is boundary:
            wider = probed(boundary, chi)
        if wider is boundary:
            return boundary
        boundary = rows_applied(rows_applied(wider, _GROWTH_FIT), _GROWTH_FIT).regauged()
    return boundary.widened(chi)


def without_dead_states(boundary: Boundary, floor: float) -> Boundary:
    """Cut back where a state far heavier than the lightest kept one, and than `floor`, is missing.

    The gradient of a state goes with its weight, so one that has lost it fills the bond for ever.
    """
    alive = []
    for channel in boundary.channels:
        for x, schmidt in enumerate(schmidt_values(channel.target)):
            if schmidt[-1] < _SUSPECT * floor:
                for missing in candidates(channel, x, 1, floor + _NEW_STATE * schmidt[-1]).weights:
                    alive.append(max(1, int(np.sum(_NEW_STATE * schmidt > missing))))
    return boundary.truncated(min(alive)) if alive else boundary


def probed(boundary: Boundary, chi: int, floor: float = _PROBE_FLOOR) -> Boundary:
    """Widened by way of random states, or itself if the rows give those no weight above `floor`.

    Two-site states miss correlations that skip a site, and a narrow MPS would pass as converged.
    """
    known = _spectra(boundary.states, chi)
    if known[:, -1].min() > GROWTH_FLOOR:
        return boundary
    rng, channels = np.random.default_rng(0), []
    for channel in boundary.channels:
        if all(site.dims[2] == 1 for site in channel.row):
            channels.append(channel)
            continue
        sizes = [min(chi, 2 * len(bond) + 2) for bond in channel.target.bonds]
        noisy = []
        for x, left in enumerate(channel.target.left):
            shape = (sizes[x], left.shape[1], sizes[(x + 1) % len(sizes)])
            noise = rng.standard_normal(shape) / np.sqrt(shape[0] * shape[1])
            noisy.append(padded(left, shape) + _PROBE_NOISE * noise)
        trial = Channel.solve(channel.top, channel.row, canonical(noisy), None, _PROBE_SOLVE)
        channels.append(fitted(trial, _PROBE_FIT))
    states = [truncated(channel.target).mps for channel in channels[-1:] + channels[:-1]]
    if not np.any(_spectra(states, chi) > _NEW_STATE * known + floor):
        return boundary
    return Boundary.solve(boundary.rows, states, mixed_precision=boundary.mixed_precision)


def _spectra(states: Sequence[UniformMPS], chi: int) -> Array:
    """The Schmidt values of each bond, filled up to χ with zeros."""
    return np.array([padded(values, (chi,)) for mps in states for values in schmidt_values(mps)])


def pushed_through(top: UniformMPS, row: Row, chi: int, tol: float) -> UniformMPS:
    """The MPS of bond dimension `chi` with the best fidelity to row·top, from no guess."""
    rng, size = np.random.default_rng(0), min(chi, 4)
    guess = [rng.uniform(-0.5, 1, (size, site.dims[2], size)) for site in row]
    channel = fitted(Channel.solve_for_error(top, row, canonical(guess), None, 1e-2), Fit(0.01, 6))
    for _ in range(2 * chi.bit_length()):
        wider = widened(channel, chi, GROWTH_FLOOR)
        if wider is channel.target:
            break
        channel = fitted(
            Channel.solve_for_error(top, row, wider, channel.G.guess, channel.error), Fit(0.1, 3)
        )
    target = fitted(channel, Fit(tol / max(min(channel.error, LARGEST_GRADIENT), tol), 100)).target
    return truncated(target).mps


def warm_states(
    start: Environment, problem: Problem
) -> tuple[list[UniformMPS], list[UniformMPS], list[Guess] | None]:
    """The start's MPSs, repeated if its cell is smaller, and its G where those can be reused."""
    old, network = start.network, problem.network
    start.check_fit(network)
    given = as_boundary(start, 1e-6)
    down, across = network.rows // old.rows, network.columns // old.columns

    def repeated(states: Sequence[UniformMPS]) -> list[UniformMPS]:
        return [state.repeated(across) for state in states] * down

    following = given.above[1:] + given.above[:1]
    reusable = all(a.is_conjugate_of(b) for a, b in zip(following, given.below, strict=True))
    ends = [(g[0], h[-1]) for g, h in zip(given.lefts, given.rights, strict=True)]
    return repeated(given.above), repeated(given.below), ends * down if reusable else None
