"""The plots of a sweep, from tables that are made up."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pepsbench.bench.sweeps.layout import Layout
from pepsbench.bench.workflow.drawn import drawing_round, note_drawn
from pepsbench.plots.sweep.choice import Plot, choose_plots
from pepsbench.plots.sweep.data import SweepData
from pepsbench.plots.sweep.figures import draw


def data(chi=(8,), beta=(0.3,), label=("a",), family=("s",), timed=True, **columns):
    """ln λ is beta − 1/χ."""
    axes = itertools.product(family, beta, label, chi)
    table = pd.DataFrame(axes, columns=["family", "beta", "label", "chi"])
    fixed = {"method": "vumps", "seed": 0, "status": "converged", "seconds": 1.0}
    table = table.assign(case=table.index, log_lambda=table.beta - 1 / table.chi, **fixed)
    layout = Layout(["beta"], ["log_lambda"], 1e-8, timed, None)
    curves = pd.DataFrame(columns=["family", "along", "beta", "exact_log_lambda"])
    return SweepData("s", table.assign(**columns), layout, curves, Path())


@pytest.mark.parametrize(
    ("axes", "stems"),
    [
        ({}, "error_vs_time"),
        ({"timed": False}, "error_vs_iteration"),
        ({"family": "st"}, "log_lambda_vs_state error_vs_time"),
        ({"beta": (0.3, 0.4)}, "log_lambda_vs_beta error_vs_time time_vs_beta"),
        ({"chi": (4, 8)}, "log_lambda_vs_chi log_lambda_error_vs_chi error_vs_time time_vs_chi"),
    ],
)
def test_the_plots_follow_the_axes_that_vary(axes, stems):
    assert [plot.stem for plot in choose_plots(data(**axes))] == stems.split()


def test_errors_come_from_the_exact_value_or_the_largest_chi_that_converged():
    stalled = data(chi=(2, 4, 8), status=["converged", "converged", "stalled"])
    np.testing.assert_allclose(stalled.errors("log_lambda")["_y"], [0.25, np.nan, np.nan])
    exact = data(chi=(2, 4, 8), exact_log_lambda=0.3)
    np.testing.assert_allclose(exact.errors("log_lambda")["_y"], [0.5, 0.25, 0.125])


@pytest.mark.parametrize("worst", [1, 17, 38])
def test_a_crowded_plot_keeps_the_largest_error_and_says_what_it_leaves_out(worst):
    betas = np.linspace(0.1, 0.9, 40)
    exact = np.repeat(betas + (np.arange(40) == worst), 2)
    sweep = data(chi=(4, 8), beta=betas, exact_log_lambda=exact)
    figure, caption = draw(sweep, Plot("error", "chi", "log_lambda"))
    assert max(line.get_ydata().max() for line in figure.axes[0].lines) == pytest.approx(1.25)
    assert "7 of 40 values of beta" in caption


def test_a_point_is_hollow_if_its_measurement_did_not_converge_and_the_exact_curve_is_drawn():
    sweep = data(beta=(0.3, 0.4), log_lambda_status=["converged", "max_rows"], exact_log_lambda=0.2)
    figure, _ = draw(sweep, Plot("value", "beta", "log_lambda"))
    _, hollow, exact = figure.axes[0].lines
    assert (list(hollow.get_xdata()), hollow.get_markerfacecolor()) == ([0.4], "white")
    assert (exact.get_label(), list(exact.get_ydata())) == ("exact", [0.2, 0.2])


def test_stale_figures_go_and_a_lost_one_asks_for_a_new_round(tmp_path):
    old, kept, users = files = [tmp_path / name for name in ("a_old.png", "a.png", "a_mine.png")]
    for path in files:
        path.touch()
    note_drawn(tmp_path, [old, kept], first := drawing_round(tmp_path))
    note_drawn(tmp_path, [kept], None)
    assert (old.exists(), kept.exists(), users.exists()) == (False, True, True)
    assert drawing_round(tmp_path) == first
    kept.unlink()
    assert drawing_round(tmp_path) == first + 1
