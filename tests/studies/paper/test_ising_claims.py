"""The finer points of the rules of figures 7 to 10, on made-up data."""

import numpy as np
import pytest

from pepsbench.studies.catalogue import load_config
from pepsbench.studies.paper import fig07_fig08_multi_row as multi_row
from pepsbench.studies.paper import fig09_critical as critical
from pepsbench.studies.paper import fig10_stability as stability
from tests.studies.paper.made_up import ERRATIC, NO, SMOOTH, UNCLEAR, YES, at_tc, gapped, scans


@pytest.mark.parametrize("rule", multi_row.RULES)
def test_runs_that_end_early_decide_nothing(rule):
    assert rule(gapped(end=-5)).verdict == UNCLEAR


@pytest.mark.parametrize(
    ("rule", "other"),
    [
        (multi_row.single_row_error_follows, "single_row_error"),
        (multi_row.multi_row_error_follows, "multi_row_error"),
    ],
)
def test_an_error_that_levels_off_or_never_was_large_has_not_vanished(rule, other):
    assert rule(gapped().assign(status="max_iterations")).verdict == UNCLEAR
    assert rule(gapped().assign(**{other: 0.0})).verdict == UNCLEAR


@pytest.mark.parametrize("rule", critical.RULES)
def test_a_short_run_at_tc_decides_nothing(rule):
    assert rule(at_tc(ERRATIC[:5], SMOOTH[:5])).verdict == UNCLEAR


def test_rounding_noise_is_not_instability():
    assert critical.vumps_is_erratic(at_tc(1e-13 * ERRATIC)).verdict == NO


@pytest.mark.parametrize(
    ("window", "verdict"), [((2, 3), NO), ((0, 2), UNCLEAR), ((1, 1), UNCLEAR)]
)
def test_unstable_nowhere_everywhere_or_at_tc_alone(window, verdict):
    assert stability.unstable_around_tc(scans(large=window)).verdict == verdict


def test_one_temperature_makes_the_power_method_unstable():
    table = scans()
    table.loc[60, "power_increase"] = 1e-3
    assert stability.power_is_stable(table).verdict == NO


@pytest.mark.parametrize("rule", stability.RULES[2:])
@pytest.mark.parametrize(
    "table", [scans(large=(0.9, 1.02)), scans((0.99, 1.01), (0.99, 1.01), count=5)]
)
def test_a_scan_too_short_or_too_coarse_for_its_window_decides_nothing(rule, table):
    assert rule(table).verdict == UNCLEAR


@pytest.mark.parametrize(("shift", "verdict"), [(-0.00125, YES), (0, NO), (0.00125, NO)])
def test_the_paper_preset_resolves_one_step_of_the_papers_scan(shift, verdict):
    settings = load_config({"preset": "paper"}).sections["stability"]
    window = np.array([0.9941, 1.0111])
    table = scans(window, window + shift, grid=settings.temperatures(settings.scans[0]))
    assert stability.window_shifts_down(table).verdict == verdict
    assert stability.width_hardly_depends_on_chi(table).verdict == YES


@pytest.mark.parametrize("direction", [1, -1])
def test_a_ragged_edge_lies_where_the_sorted_points_part_and_is_less_certain(direction):
    temperatures = direction * np.arange(7.0)
    clean = stability.Edge.of(temperatures, np.array([0, 0, 0, 1, 1, 1, 1], bool))
    ragged = stability.Edge.of(temperatures, np.array([0, 0, 1, 0, 1, 1, 1], bool))
    assert (clean, ragged) == ((direction * 2.5, 0.5), (direction * 2.5, 1.5))


def test_one_stray_point_is_no_shift():
    table = scans(large=(0.98, 1.02))
    table.loc[table.eval("chi == 20 and temperature == 0.97"), "increase"] = 1e-7
    assert stability.window_shifts_down(table).verdict == UNCLEAR
