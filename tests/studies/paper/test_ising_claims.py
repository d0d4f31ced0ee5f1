"""The rules of figures 7 to 10 on made-up data."""

import numpy as np
import pandas as pd
import pytest

from pepsbench.studies.paper import fig07_fig08_multi_row as multi_row
from pepsbench.studies.paper import fig09_critical as critical
from pepsbench.studies.paper import fig10_stability as stability

YES, NO, UNCLEAR = "reproduced", "not reproduced", "inconclusive"
FALLING = np.logspace(-1, -6, 50)
ERRATIC = np.r_[FALLING[:10], 10 ** np.random.default_rng(0).uniform(-1.5, 0, 40)]


def traces(**errors):
    runs = [
        pd.DataFrame({"method": name.replace("_", "-"), "multi_row_error": error})
        for name, error in errors.items()
    ]
    table = pd.concat(runs).reset_index(names="iteration")
    return table.assign(cpu_seconds=table["iteration"], single_row_error=table["multi_row_error"])


def gapped(power=100, vumps=10, end=-10):
    quick = np.logspace(0, end, vumps)
    return traces(power=np.logspace(0, end, power), vumps=quick, vumps_blocked=quick)


@pytest.mark.parametrize(
    ("rule", "other"),
    [
        (multi_row.single_row_error_follows, "single_row_error"),
        (multi_row.multi_row_error_follows, "multi_row_error"),
    ],
)
def test_errors_vanish_together(rule, other):
    assert rule(gapped()).verdict == YES
    assert rule(gapped().assign(**{other: 1e-4})).verdict == NO
    assert rule(gapped(end=-5)).verdict == UNCLEAR


@pytest.mark.parametrize(
    ("table", "verdict"), [(gapped(), YES), (gapped(power=12), NO), (gapped(end=-5), UNCLEAR)]
)
def test_vumps_is_more_efficient(table, verdict):
    assert multi_row.vumps_is_more_efficient(table).verdict == verdict


@pytest.mark.parametrize("rule", critical.RULES)
def test_at_tc(rule):
    assert rule(traces(vumps=ERRATIC, power=FALLING)).verdict == YES
    assert rule(traces(vumps=FALLING, power=ERRATIC)).verdict == NO
    assert rule(traces(vumps=ERRATIC[:5], power=FALLING[:5])).verdict == UNCLEAR


def test_rounding_noise_is_not_instability():
    assert critical.vumps_is_erratic(traces(vumps=1e-13 * ERRATIC)).verdict == NO


def scans(*windows, count=41):
    grid = np.linspace(0.95, 1.05, count).round(12)
    parts = []
    for index, (low, high) in enumerate(windows):
        increase = np.where((low <= grid) & (grid <= high), 0.1, 1e-13)
        parts.append(pd.DataFrame({"chi": 10 + index, "temperature": grid, "increase": increase}))
    return pd.concat(parts, ignore_index=True).assign(power_increase=-1e-9, power_error=1e-6)


@pytest.mark.parametrize(
    ("window", "verdict"),
    [((0.98, 1.02), YES), ((2, 3), NO), ((1.02, 1.04), NO), ((0, 2), UNCLEAR)],
)
def test_unstable_around_tc(window, verdict):
    assert stability.unstable_around_tc(scans(window)).verdict == verdict


def test_power_is_stable():
    table = scans((0.98, 1.02))
    assert stability.power_is_stable(table).verdict == YES
    table.loc[20, "power_increase"] = 1e-3
    assert stability.power_is_stable(table).verdict == NO


@pytest.mark.parametrize(
    ("large_chi", "width", "shift"),
    [
        ((0.975, 1.015), YES, YES),
        ((0.98, 1.02), YES, UNCLEAR),
        ((1.0, 1.015), NO, NO),
        ((0.9, 1.02), UNCLEAR, UNCLEAR),
    ],
)
def test_window_against_chi(large_chi, width, shift):
    table = scans((0.98, 1.02), large_chi)
    assert stability.width_hardly_depends_on_chi(table).verdict == width
    assert stability.window_shifts_down(table).verdict == shift


def test_a_scan_too_coarse_for_its_window_decides_nothing():
    table = scans((0.99, 1.01), (0.99, 1.01), count=5)
    assert stability.width_hardly_depends_on_chi(table).verdict == UNCLEAR
