"""The finer points of the rules of figures 5 and 6, and of the extra figures, on made-up data."""

import pytest

from pepsbench.studies.paper import extra_gradient as gradient
from pepsbench.studies.paper import extra_time_to_accuracy as time_to_accuracy
from pepsbench.studies.paper import fig05_window_size as window_size
from pepsbench.studies.paper import fig06_structure_factor as sums
from tests.studies.paper.made_up import (
    FALLING,
    NO,
    SUM_CHI,
    SUMS,
    UNCLEAR,
    YES,
    arrivals,
    costs,
    gradients,
    joined,
    schemes,
    windows,
)

ON_VALUES = [rule for rule in sums.RULES if rule.table == sums.TABLE]


def test_equal_windows_decide_nothing():
    assert window_size.small_chi_needs_large_window(windows((1, 1, 1))).verdict == UNCLEAR


@pytest.mark.parametrize("scheme", sums.PAPERS_SCHEMES)
@pytest.mark.parametrize("factor", [0.92, 1.08])
def test_a_curve_with_a_wrong_factor_has_another_limit(scheme, factor):
    assert sums.same_limit(schemes(**{scheme: factor * SUMS[scheme]})).verdict == NO


def test_a_scheme_that_is_still_far_off_is_not_refuted():
    assert sums.same_limit(schemes(channel=1 - 5 / SUM_CHI**0.7)).verdict == UNCLEAR


@pytest.mark.parametrize("rule", ON_VALUES)
def test_unconverged_sums_or_an_unsettled_reference_decide_nothing(rule):
    assert rule(schemes().assign(status="max_rows")).verdict == UNCLEAR
    assert "no error bar" in rule(schemes(reference=1.2)).evidence


def test_the_references_bar_holds_the_limit_and_little_more():
    (bar,) = set(sums.with_reference_error(schemes())["reference_error"])
    assert 1 <= bar / (10 / 150**2) <= 3


def test_a_scheme_does_not_win_by_being_the_reference():
    """The limit is at −1e-3, where the window sits; the reference's own scheme stays beside it."""
    table = schemes().assign(reference_error=2e-3)
    table["relative_error"] = table["scheme"].map({"window": -1e-3, "generating": 1e-4})
    assert sums.generating_function_ranks_first(table).verdict == UNCLEAR
    assert sums.generating_function_ranks_first(table.assign(reference_error=0)).verdict == YES


def test_a_ranking_with_an_exception_is_inconclusive():
    table = schemes(window=SUMS["window"] - [0.2, 0, 0, 0, 0, 0])
    assert sums.window_beats_ctmrg(table).verdict == UNCLEAR


def test_a_sum_is_set_against_the_contraction_that_it_ran_on():
    assert sums.ctmrg_sum_is_cheap(costs(80)).verdict == UNCLEAR
    finding = sums.ctmrg_sum_is_cheap(costs().query("task != 'environment'"))
    assert finding == (UNCLEAR, "a: no data for environment")


@pytest.mark.parametrize(
    ("errors", "verdict"),
    [(1e-9 * FALLING, NO), ([0.1, 0.08, 0.06], UNCLEAR), ([0.5, 0.085, 0.08], UNCLEAR)],
)
def test_window_gradient(errors, verdict):
    assert gradient.window_gradient_converges(gradients(errors)).verdict == verdict


@pytest.mark.parametrize("rule", time_to_accuracy.RULES)
@pytest.mark.parametrize(
    "table",
    [
        arrivals(reached=False).assign(status="max_iterations"),
        arrivals(seconds=7),
        arrivals(seconds=15),
        arrivals().query("chi == 8"),
        joined(arrivals().query("chi > 8"), arrivals(seconds=50).query("chi == 8")),
    ],
)
def test_a_time_within_the_noise_or_at_one_chi_decides_nothing(rule, table):
    finding = rule(table)
    assert finding.verdict == UNCLEAR
    assert "float32" in finding.evidence


@pytest.mark.parametrize("rule", time_to_accuracy.RULES)
def test_a_method_that_converges_elsewhere_never_arrives(rule):
    finding = rule(arrivals(reached=False))
    assert finding.verdict == NO
    assert "never" in finding.evidence
    assert rule(arrivals().assign(reached=False)).verdict == UNCLEAR
