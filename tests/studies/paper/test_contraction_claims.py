"""The rules of figures 1 to 4 on made-up data that passes, fails, or cannot decide."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench.studies.paper import fig01_free_energy as free_energy
from pepsbench.studies.paper import fig02_convergence as convergence
from pepsbench.studies.paper import fig03_energy_error as energy_error
from pepsbench.studies.paper import fig04_energy as energy

YES, NO, UNCLEAR = "reproduced", "not reproduced", "inconclusive"
CHI = [10, 20, 30, 40]
FAST, SLOW = np.array([1e-4, 1e-5, 1e-6, 1e-7]), np.array([1e-3, 3e-4, 1e-4, 3e-5])
GOOD = {"status": "converged", "reference_status": "converged"}


def sweep(column, plain, frustrated, **more):
    states = (("a", 0.0, plain), ("b", 0.5, frustrated))
    parts = [{"state": name, "j2": j2, "chi": CHI, column: values} for name, j2, values in states]
    return pd.concat([pd.DataFrame(part | GOOD | more) for part in parts], ignore_index=True)


def excesses(plain=FAST, frustrated=SLOW):
    return sweep("excess", plain, frustrated, role="sweep")


@pytest.mark.parametrize(
    ("plain", "verdict"),
    [
        (FAST, YES),
        ([1e-4, 1e-6, 1e-13, 2e-13], YES),
        ([1e-4, 1e-6, 1e-5, 1e-7], NO),
        ([1e-4, 1e-5, 1e-6, -1e-7], NO),
        ([0.0] * 4, UNCLEAR),
    ],
)
def test_monotonic(plain, verdict):
    assert free_energy.monotonic(excesses(plain)).verdict == verdict


def test_unconverged_points_are_named_and_support_nothing():
    table = excesses()
    table.loc[1, "status"] = "max_iterations"
    finding = free_energy.monotonic(table)
    assert finding.verdict == YES
    assert "left out: χ=20" in finding.evidence
    table.loc[2, "status"] = "stalled"
    assert free_energy.monotonic(table).verdict == UNCLEAR
    assert free_energy.monotonic(excesses().assign(reference_status="stalled")).verdict == UNCLEAR


@pytest.mark.parametrize(("other", "verdict"), [(SLOW, YES), (FAST / 2, NO), (1.5 * FAST, UNCLEAR)])
def test_frustration_slows_convergence(other, verdict):
    assert free_energy.faster_without_frustration(excesses(FAST, other)).verdict == verdict
    assert energy.slower_with_frustration(energies(boundary=(FAST, other))).verdict == verdict


def test_claims_about_a_coupling_need_a_state_with_it():
    finding = free_energy.faster_without_frustration(excesses().assign(j2=np.nan))
    assert finding == (UNCLEAR, "no state has J2=0")


def run(method, early, tail, *, step=1.0, seed=0, stop=None, log_lambda=-1.0):
    """Falls from 1 to below 1e-4 in `early` iterations, and on below 1e-8 in `tail` more."""
    errors = np.r_[np.logspace(0, -4.01, early), np.logspace(-4.01, -8.01, tail + 1)[1:]][:stop]
    count = np.arange(1, len(errors) + 1)
    clocks = {"iteration": count, "cpu_seconds": step * count, "kernel_applications": count}
    return pd.DataFrame(
        {"method": method, "seed": seed, "error": errors, "log_lambda": log_lambda} | clocks
    )


def race(*runs):
    return pd.concat(runs, ignore_index=True)


def test_figure_2_as_the_paper_tells_it():
    table = race(run("vumps", 10, 100, step=1.5), run("direct", 50, 30), run("hybrid", 15, 30))
    assert [rule(table).verdict for rule in convergence.RULES] == [YES] * 5


def test_figure_2_the_other_way_round():
    table = race(
        run("vumps", 50, 20, log_lambda=-1.000001), run("direct", 10, 90), run("hybrid", 50, 90)
    )
    assert [rule(table).verdict for rule in convergence.RULES] == [NO] * 5


@pytest.mark.parametrize(("stop", "verdict"), [(90, YES), (30, UNCLEAR), (5, UNCLEAR)])
def test_a_run_cut_short_gives_only_a_bound(stop, verdict):
    table = race(run("vumps", 10, 1000, stop=stop), run("direct", 50, 30))
    assert convergence.direct_leads_in_the_tail(table).verdict == verdict


def test_seeds_that_disagree_are_inconclusive():
    first = race(run("vumps", 10, 10), run("direct", 50, 10))
    second = race(run("vumps", 50, 10, seed=1), run("direct", 10, 10, seed=1))
    assert convergence.vumps_leads_early(race(first, second)).verdict == UNCLEAR


@given(st.integers(2, 60), st.integers(2, 60), st.integers(1, 70), st.integers(1, 70))
def test_cutting_runs_short_never_reverses_a_verdict(vumps, direct, vumps_stop, direct_stop):
    whole = race(run("vumps", 5, vumps), run("direct", 5, direct))
    cut = race(run("vumps", 5, vumps, stop=vumps_stop), run("direct", 5, direct, stop=direct_stop))
    rule = convergence.direct_leads_in_the_tail
    assert rule(cut).verdict in (rule(whole).verdict, UNCLEAR)


@pytest.mark.parametrize(
    ("slope", "status", "verdict"),
    [(1, "converged", YES), (1e3, "converged", NO), (1, "stalled", UNCLEAR)],
)
def test_energy_is_accurate_early(slope, status, verdict):
    gradient = np.logspace(-1, -10, 19)
    columns = {"iteration": range(19), "error": gradient, "energy_error": slope * gradient}
    table = pd.DataFrame(columns | GOOD | {"chi": 10, "finite_chi_error": 1e-4, "status": status})
    assert energy_error.energy_is_accurate_early(table).verdict == verdict


def energies(**changed):
    curves = dict.fromkeys(("boundary", "directional", "symmetric"), (FAST, SLOW)) | changed
    parts = [sweep("relative_error", *e, curve=name, seeded=False) for name, e in curves.items()]
    return pd.concat(parts, ignore_index=True).assign(log_lambda=-1.0)


@pytest.mark.parametrize(
    ("rule", "curves", "verdict"),
    [
        (energy.same_without_frustration, {"boundary": (1.05 * FAST, 3 * SLOW)}, YES),
        (energy.same_without_frustration, {"boundary": (1.5 * FAST, SLOW)}, NO),
        (energy.same_without_frustration, {"boundary": (-FAST, SLOW)}, NO),
        (energy.ctmrg_variants_agree, {"boundary": (2 * FAST, SLOW)}, YES),
        (energy.ctmrg_variants_agree, {"symmetric": (FAST, 2 * SLOW)}, NO),
        (energy.boundary_is_better_at_small_chi, {"boundary": (FAST, 0.8 * SLOW)}, YES),
        (energy.boundary_is_better_at_small_chi, {}, NO),
        (
            energy.boundary_is_better_at_small_chi,
            {"boundary": (FAST, SLOW + 1e-4 * (-1.0) ** np.arange(4))},
            UNCLEAR,
        ),
        (energy.same_limit, {"boundary": (FAST, 0.8 * SLOW)}, YES),
        (energy.same_limit, {"boundary": (FAST, SLOW + 1e-5 * np.arange(4))}, NO),
    ],
)
def test_figure_4(rule, curves, verdict):
    assert rule(energies(**curves)).verdict == verdict


def test_a_seeded_boundary_mps_does_not_confirm_ctmrg():
    table = energies()
    table["seeded"] = table["curve"] == "boundary"
    assert energy.same_without_frustration(table).verdict == UNCLEAR
    assert energy.same_limit(table).verdict == UNCLEAR
