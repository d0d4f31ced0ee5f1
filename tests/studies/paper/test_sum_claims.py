"""The rules of figures 5 and 6, and of the extra figures, on made-up data."""

import numpy as np
import pandas as pd
import pytest

from pepsbench.studies.paper import extra_gradient as gradient
from pepsbench.studies.paper import extra_time_to_accuracy as time_to_accuracy
from pepsbench.studies.paper import fig05_window_size as window_size
from pepsbench.studies.paper import fig06_structure_factor as sums

YES, NO, UNCLEAR = "reproduced", "not reproduced", "inconclusive"
GOOD = {"state": "a", "status": "converged", "reference_status": "converged"}
FALLING = np.array([1e-1, 3e-2, 1e-2])


def windows(lengths, limits):
    sizes = np.array([1, 2, 4, 8, 16, 32])
    return pd.concat(
        pd.DataFrame({"chi": chi, "window": sizes, "value": limit - np.exp(-sizes / length)} | GOOD)
        for chi, length, limit in zip((10, 20, 30), lengths, limits, strict=True)
    ).reset_index(drop=True)


@pytest.mark.parametrize(
    ("lengths", "verdict"), [((2, 1, 0.5), YES), ((0.5, 1, 2), NO), ((1, 1, 1), UNCLEAR)]
)
def test_small_chi_needs_large_window(lengths, verdict):
    assert window_size.small_chi_needs_large_window(windows(lengths, [2] * 3)).verdict == verdict


@pytest.mark.parametrize(("limits", "verdict"), [((1.8, 1.9, 2), YES), ((2, 2, 2), NO)])
def test_small_chi_misses_the_limit(limits, verdict):
    assert window_size.small_chi_misses_the_limit(windows((2, 1, 1), limits)).verdict == verdict


def schemes(**changed):
    errors = {"generating": -FALLING / 8, "window": -FALLING / 4, "ctmrg": -FALLING / 2}
    return (
        pd.concat(
            pd.DataFrame({"scheme": name, "chi": [10, 20, 30], "relative_error": error} | GOOD)
            for name, error in (errors | {"channel": -FALLING} | changed).items()
        )
        .reset_index(drop=True)
        .assign(role="sweep")
    )


@pytest.mark.parametrize(
    ("rule", "spoilt"),
    [
        (sums.same_limit, {"channel": [-0.1, -0.1, -0.1]}),
        (sums.window_beats_ctmrg, {"window": -FALLING}),
        (sums.ctmrg_beats_channel, {"ctmrg": 2 * FALLING}),
        (sums.from_below, {"window": [-1e-2, 1e-4, -1e-3]}),
        (sums.generating_function_ranks_first, {"generating": -FALLING}),
    ],
)
def test_figure_6(rule, spoilt):
    assert rule(schemes()).verdict == YES
    assert rule(schemes(**spoilt)).verdict == NO
    assert rule(schemes().assign(status="max_rows")).verdict == UNCLEAR


def test_a_ranking_with_an_exception_is_inconclusive():
    table = schemes(window=-FALLING * [0.25, 0.25, 1])
    assert sums.window_beats_ctmrg(table).verdict == UNCLEAR


@pytest.mark.parametrize("rule", [sums.channel_is_nearly_free, sums.ctmrg_sum_is_cheap])
@pytest.mark.parametrize(("extra", "verdict"), [(1.0, YES), (20.0, NO)])
def test_cost_of_sums(rule, extra, verdict):
    tasks = {"task": ["boundary", "directional", "channel", "ctmrg"], "chi": 10}
    table = pd.DataFrame(tasks | {"cpu_seconds": [10, 10, extra, extra]} | GOOD)
    assert rule(table).verdict == verdict


@pytest.mark.parametrize(
    ("errors", "verdict"),
    [(FALLING, YES), (FALLING[::-1], NO), (1e-9 * FALLING, NO), ([0.1, 0.08, 0.06], UNCLEAR)],
)
def test_window_gradient(errors, verdict):
    table = pd.DataFrame({"chi": [10, 20, 30], "window": 8, "relative_error": errors} | GOOD)
    assert gradient.window_gradient_converges(table).verdict == verdict


@pytest.mark.parametrize("rule", time_to_accuracy.RULES)
@pytest.mark.parametrize(
    ("seconds", "reached", "verdict"),
    [(1, True, YES), (50, True, NO), (50, False, NO), (1, False, UNCLEAR), (10, True, UNCLEAR)],
)
def test_time_to_accuracy(rule, seconds, reached, verdict):
    columns = {
        "method": ["ctmrg-c4v", "ctmrg-c4v-qr", *time_to_accuracy.PAPERS_METHODS],
        "cpu_seconds": [seconds, seconds, 10, 20, 30, 40],
        "reached": [reached, reached, True, True, True, False],
    }
    same = {"variant": False, "shortcuts": "float32", "accuracy": 1e-10}
    finding = rule(pd.DataFrame(columns | same | GOOD))
    assert finding.verdict == verdict
    assert "float32" in finding.evidence
