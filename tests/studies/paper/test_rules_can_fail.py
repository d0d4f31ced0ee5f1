"""Every rule passes on data like the paper's, and fails when one thing in it is spoilt."""

import numpy as np
import pytest

from pepsbench.studies.paper import extra_gradient as gradient
from pepsbench.studies.paper import extra_time_to_accuracy as time_to_accuracy
from pepsbench.studies.paper import fig01_free_energy as fig1
from pepsbench.studies.paper import fig02_convergence as fig2
from pepsbench.studies.paper import fig03_energy_error as fig3
from pepsbench.studies.paper import fig04_energy as fig4
from pepsbench.studies.paper import fig05_window_size as fig5
from pepsbench.studies.paper import fig06_structure_factor as fig6
from pepsbench.studies.paper import fig07_fig08_multi_row as fig7
from pepsbench.studies.paper import fig09_critical as fig9
from pepsbench.studies.paper import fig10_stability as fig10
from pepsbench.studies.paper.common.rule import Evaluator
from pepsbench.studies.paper.experiments import EXPERIMENTS
from tests.studies.paper import made_up as data
from tests.studies.paper.made_up import FAST, NO, SLOW, SUMS, YES, run


def changed(build, **columns):
    return lambda spoilt=False: build().assign(**columns) if spoilt else build()


SPOILT = {
    fig1.monotonic: (data.excesses, {"plain": [1e-4, 1e-6, 1e-5, 1e-7]}),
    fig1.faster_without_frustration: (data.excesses, {"frustrated": FAST / 2}),
    fig2.vumps_leads_early: (data.races, {"vumps": run("vumps", 50, 100)}),
    fig2.direct_leads_in_the_tail: (data.races, {"direct": run("direct", 50, 150)}),
    fig2.direct_iteration_is_cheaper: (data.races, {"vumps": run("vumps", 10, 100)}),
    fig2.hybrid_beats_both: (data.races, {"hybrid": run("hybrid", 50, 31)}),
    fig2.same_optimum: (data.races, {"vumps": run("vumps", 10, 100, log_lambda=-1 - 1e-9)}),
    fig3.energy_is_accurate_early: (data.energy_trace, {"slope": 1}),
    fig4.same_without_frustration: (data.energies, {"boundary": (1.5 * FAST, SLOW)}),
    fig4.boundary_is_better_at_small_chi: (data.energies, {"boundary": (FAST, SLOW)}),
    fig4.two_rows_are_better_at_small_chi: (data.energies, {"two_row": (FAST, -2 * SLOW)}),
    fig4.same_limit: (data.energies, {"boundary": (FAST, SLOW + np.array([9, 1, 1, 1]) * 1e-4)}),
    fig4.ctmrg_variants_agree: (data.energies, {"symmetric": (FAST, 2 * SLOW)}),
    fig4.slower_with_frustration: (data.energies, {"boundary": (SLOW, SLOW)}),
    fig5.small_chi_needs_large_window: (data.windows, {"lengths": (0.5, 1, 2)}),
    fig5.small_chi_misses_the_limit: (data.windows, {"limits": (2, 2, 2)}),
    fig6.same_limit: (data.schemes, {"window": 0.92 * SUMS["window"]}),
    fig6.window_beats_ctmrg: (data.schemes, {"window": SUMS["channel"]}),
    fig6.ctmrg_beats_channel: (data.schemes, {"channel": 2 - SUMS["window"]}),
    fig6.from_below: (data.schemes, {"window": SUMS["window"] + 0.035}),
    fig6.generating_function_ranks_first: (data.schemes, {"window": 1 + 2 / data.SUM_CHI**2}),
    fig6.channel_is_nearly_free: (data.costs, {"extra": 60}),
    fig6.ctmrg_sum_is_cheap: (data.costs, {"extra": 120}),
    fig7.single_row_error_follows: (changed(data.gapped, single_row_error=1e-4), {"spoilt": True}),
    fig7.vumps_is_more_efficient: (data.gapped, {"power": 12}),
    fig7.multi_row_error_follows: (changed(data.gapped, multi_row_error=1e-4), {"spoilt": True}),
    fig9.vumps_is_erratic: (data.at_tc, {"vumps": data.SMOOTH}),
    fig9.power_keeps_falling: (data.at_tc, {"power": data.ERRATIC}),
    fig10.unstable_around_tc: (data.scans, {"large": (1.02, 1.04)}),
    fig10.power_is_stable: (changed(data.scans, power_increase=1e-9), {"spoilt": True}),
    fig10.width_hardly_depends_on_chi: (data.scans, {"large": (0.99, 1.005)}),
    fig10.window_shifts_down: (data.scans, {"large": (0.985, 1.025)}),
    gradient.window_gradient_converges: (data.gradients, {"errors": data.FALLING[::-1]}),
    time_to_accuracy.subspace_is_fastest: (data.arrivals, {"seconds": 50}),
    time_to_accuracy.qr_is_fastest: (data.arrivals, {"seconds": 50, "reached": False}),
}
"""For each rule, what makes its table, and the arguments that spoil it."""


@pytest.mark.parametrize("rule", SPOILT, ids=lambda rule: f"{rule.figure}-{rule.judge.__name__}")
def test_a_rule_can_pass_and_fail(rule):
    table, spoilt = SPOILT[rule]
    assert rule(table()).verdict == YES
    assert rule(table(**spoilt)).verdict == NO


def test_no_claim_lacks_data_on_which_it_fails():
    rules = []
    for experiment in EXPERIMENTS:
        if isinstance(experiment.claims, Evaluator):
            rules += experiment.claims.rules
        else:
            assert not experiment.claims({})
    assert set(rules) == set(SPOILT)
