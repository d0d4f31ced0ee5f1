from functools import cache

import numpy as np
import opt_einsum
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pepsbench import models
from pepsbench.errors import InputError
from pepsbench.measure.sums.real_space import correlation_map, n_point
from pepsbench.methods.contract import contract
from pepsbench.network.operators import sublattice_rotation
from tests.support import random_array, random_peps

OPERATORS = random_array(np.random.default_rng(0), (4, 2, 2), is_complex=True)


@cache
def state(rotated=False):
    return contract(random_peps(2, is_complex=True, noise=0.1), 16, rotated=rotated, tol=1e-11)


def exact_patch(environment, placed, size=3):
    """A size × size patch inside the CTMRG environment, contracted with no truncation."""
    site, rotation = environment.network.site(), sublattice_rotation()

    def value(operators):
        # Clockwise round the patch; the bond right of or below a site bears that site's name.
        outer = [
            [("v", x, -1) for x in range(size)],
            [("h", size - 1, y) for y in range(size)],
            [("v", x, size - 1) for x in reversed(range(size))],
            [("h", -1, y) for y in reversed(range(size))],
        ]
        network = []
        for side, legs in enumerate(outer):
            network += [environment.corner(side, 0, 0), [((side - 1) % 4, size), (side, 0)]]
            for i, leg in enumerate(legs):
                network += [environment.edge(side, 0, 0), [(side, i), leg, (side, i + 1)]]
        for y, x in np.ndindex(size, size):
            tensor = site.with_operator(operators.get((x, y), np.eye(2))).fused
            network += [tensor, [("v", x, y - 1), ("h", x - 1, y), ("v", x, y), ("h", x, y)]]
        names = {}
        network[1::2] = [[names.setdefault(n, len(names)) for n in legs] for legs in network[1::2]]
        return opt_einsum.contract(*network, [], optimize="greedy")

    operators = {}
    for operator, at in placed:
        if environment.network.rotated and sum(at) % 2:
            operator = rotation.T @ operator @ rotation
        operators[at] = operators.get(at, np.eye(2)) @ operator
    return value(operators) / value({})


@settings(max_examples=12)
@given(st.lists(st.tuples(*[st.integers(0, 2)] * 2), min_size=3, max_size=4), st.booleans())
def test_three_and_four_points_match_an_exact_patch(positions, rotated):
    placed = list(zip(OPERATORS, positions, strict=False))
    result = n_point(state(rotated), placed)
    assert result.converged
    assert result.value == pytest.approx(exact_patch(state(rotated).environment, placed), abs=1e-6)


@pytest.mark.parametrize("at", [(0, 0), (2, 0), (-1, 0), (1, 2), (-2, 1), (1, -2), (0, -1)])
def test_the_map_matches_an_exact_patch(at):
    first, second = OPERATORS[:2]
    result = correlation_map(state(), first, 2, second=second, window=4)
    origin = np.maximum(0, np.negative(at))
    placed = [(first, tuple(origin + at)), (second, tuple(origin))]
    whole = (result.values + result.disconnected)[2 + at[1], 2 + at[0]]
    assert whole == pytest.approx(exact_patch(state().environment, placed), abs=1e-6)


def test_the_map_and_n_point_agree_beyond_the_window():
    ising = contract(models.ising_peps(0.4), 16)
    result = correlation_map(ising, "Sz", 12, window=8)
    for x, y in ((12, 0), (-11, 3), (9, -12)):
        pair = n_point(ising, [("Sz", (x + 100, y - 7)), ("Sz", (100, -7))], window=24)
        assert result.values[12 + y, 12 + x] == pytest.approx(pair.value, rel=1e-4)


def test_the_rotated_map_is_the_mean_over_both_origins():
    first, second = OPERATORS[:2]
    result = correlation_map(state(True), first, 2, second=second)
    pairs = [n_point(state(True), [(first, (x + 1, 2)), (second, (x, 0))]) for x in (0, 1)]
    assert result.disconnected[4, 3] == pytest.approx(np.mean([p.disconnected for p in pairs]))
    connected = np.mean([pair.value - pair.disconnected for pair in pairs])
    assert result.values[4, 3] == pytest.approx(connected, abs=1e-7)


def test_an_operator_that_annihilates_the_state_gives_zero():
    up = contract(np.eye(2)[0].reshape(2, 1, 1, 1, 1), 2)
    assert n_point(up, [(np.diag([0, 1]), (0, 0)), ("Sz", (1, 3))]).value == 0


@pytest.mark.parametrize(
    ("operators", "cause"),
    [
        ([], "at least one"),
        (["Sz"], "list of"),
        ([("Sz", (0.5, 0))], "whole numbers"),
        ([("Sz", (0, 0)), ("Sz", (0, 10**9))], "limit"),
    ],
)
def test_bad_input_is_named(operators, cause):
    with pytest.raises(InputError, match=cause):
        n_point(state(), operators)
