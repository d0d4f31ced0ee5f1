import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench import InputError, contract, models
from pepsbench.measure.extrapolation import extrapolate, extrapolate_correlation_length
from pepsbench.measure.spectrum import channel_spectrum
from tests.support import shared_file

chi_sets = st.lists(st.integers(4, 200), min_size=3, max_size=6, unique=True).map(np.array)
chi_sets = chi_sets.filter(lambda chis: chis.max() >= 2 * chis.min())


@given(chi_sets, st.floats(0.2, 3), st.sampled_from([-5, 2]))
def test_a_power_law_is_recovered(chis, power, amplitude):
    """Any three points lie on some power law, so it takes a fourth to confirm one."""
    values = 1 + amplitude * chis**-power
    limit = extrapolate(chis, values, noise=0)
    assert limit.low <= 1 <= limit.high
    assert abs(limit.value - 1) <= abs(values[chis.argmax()] - 1)
    if len(chis) > 3:
        assert limit.value == pytest.approx(1, abs=1e-6)


def test_only_a_fast_and_steady_fall_moves_the_central_value():
    assert extrapolate([16, 32], [1.0, 1.1]).value == 1.1
    assert extrapolate([16, 32, 64], [1.0, 1.1, 1.16]).value == 1.16
    assert extrapolate([16, 32, 64], [1.0, 1.1, 1.08]).value == 1.08
    assert extrapolate([16, 32, 64], [1.0, 1.1, 1.101]).value == 1.101
    assert 1.125 < extrapolate([16, 32, 64], [1.0, 1.1, 1.125]).value < 1.13


@given(chi_sets, st.floats(5, 20))
def test_exponential_convergence_is_covered(chis, scale):
    limit = extrapolate(chis, np.exp(-chis / scale), noise=1e-16)
    assert limit.low <= 0 <= limit.high


def test_data_that_bound_nothing_say_so():
    assert extrapolate([16], [1.0]).error == math.inf
    assert extrapolate([36, 37], [1.0, 1.0]).error == math.inf
    assert extrapolate([8, 16, 32], [1.0, 1.1, 1.3]).error == math.inf
    assert extrapolate([8, 16, 32], [1.0, 1.1, 1.1]).error == pytest.approx(1e-8)
    for chis, values in (([], []), ([8, 8], [1, 2]), ([8, 16], [1]), ([8], [math.nan])):
        with pytest.raises(InputError):
            extrapolate(chis, values)


def test_a_plateau_or_a_turn_does_not_shrink_the_bar():
    assert extrapolate([16, 32, 33], [1.0, 1.1, 1.1]).error > 1e-2
    assert extrapolate([16, 32, 64], [1.0, 1.1, 1.099]).error > 1e-3


def test_levels_of_a_box_give_the_edge_of_their_band():
    chis = np.array([10, 20, 40])
    doublets = np.array([1, 1, 4, 4, 9])
    spectra = [[1, *np.exp(-0.25 - doublets / chi)] for chi in chis]
    assert extrapolate_correlation_length(chis, spectra).value == pytest.approx(4)


def test_product_degenerate_and_isolated_spectra():
    def limit(second):
        return extrapolate_correlation_length([4, 8], [[1, second, 0, 0, 0, 0]] * 2)

    assert (limit(0).value, limit(1).value) == (0, math.inf)
    assert limit(math.exp(-0.5)).value == pytest.approx(2)
    assert limit(math.exp(-0.5)).error < 1e-4


def test_the_exact_ising_correlation_length():
    beta, chis = 0.42, [4, 8, 16]
    exact = -1 / (2 * beta + math.log(math.tanh(beta)))
    spectra = [channel_spectrum(contract(models.ising(beta), chi), 6) for chi in chis]
    limit, last = extrapolate_correlation_length(chis, spectra), -1 / math.log(spectra[-1][1])
    assert limit.low < exact < limit.high
    assert abs(limit.value - exact) < abs(last - exact) / 3


@pytest.mark.parametrize(
    ("state", "largest"),
    [("j20.0_D5", 100), ("j20.5_D5", 100), ("j20.0_D3", 81), ("j20.5_D3", 81)],
)
def test_published_series_are_covered_from_small_chi(state, largest):
    table = np.loadtxt(shared_file(f"j1j2/*A1_{state}*.dat"))
    early, final = table[table[:, 2] <= largest], table[-1]
    for column in (3, 4):
        limit = extrapolate(early[:, 2], early[:, column])
        assert limit.low <= final[column] <= limit.high
    if "D5" in state:
        assert extrapolate(early[:, 2], early[:, 3]).error < 10 * abs(early[-1, 3] - final[3])
    length = extrapolate_correlation_length(early[:, 2], early[:, 5:])
    assert length.low <= -1 / math.log(final[6]) <= length.high
