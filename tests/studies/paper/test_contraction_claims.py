"""The finer points of the rules of figures 1 to 4, on made-up data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pepsbench.studies.paper import fig01_free_energy as free_energy
from pepsbench.studies.paper import fig02_convergence as convergence
from pepsbench.studies.paper import fig03_energy_error as energy_error
from pepsbench.studies.paper import fig04_energy as energy
from tests.studies.paper.made_up import (
    FAST,
    NO,
    SLOW,
    UNCLEAR,
    YES,
    energies,
    energy_trace,
    excesses,
    joined,
    races,
    run,
)


@pytest.mark.parametrize(
    ("plain", "verdict"),
    [([1e-4, 1e-6, 1e-13, 2e-13], YES), ([1e-4, 1e-5, 1e-6, -1e-7], NO), ([0.0] * 4, UNCLEAR)],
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


def test_slightly_slower_convergence_decides_nothing():
    assert free_energy.faster_without_frustration(excesses(FAST, 1.5 * FAST)).verdict == UNCLEAR
    assert energy.slower_with_frustration(energies(boundary=(FAST, 1.5 * FAST))).verdict == UNCLEAR


def test_claims_about_a_coupling_need_a_state_with_it():
    finding = free_energy.faster_without_frustration(excesses().assign(j2=np.nan))
    assert finding == (UNCLEAR, "no state has J2=0")


@pytest.mark.parametrize(("stop", "verdict"), [(90, YES), (30, UNCLEAR), (5, UNCLEAR)])
def test_a_run_cut_short_gives_only_a_bound(stop, verdict):
    table = races(vumps=run("vumps", 10, 1000, stop=stop))
    assert convergence.direct_leads_in_the_tail(table).verdict == verdict


@settings(max_examples=15, deadline=None)
@given(st.integers(2, 60), st.integers(2, 60), st.integers(1, 70), st.integers(1, 70))
def test_cutting_runs_short_never_reverses_a_verdict(vumps, direct, vumps_stop, direct_stop):
    whole = races(vumps=run("vumps", 5, vumps), direct=run("direct", 5, direct))
    cut = races(
        vumps=run("vumps", 5, vumps, stop=vumps_stop),
        direct=run("direct", 5, direct, stop=direct_stop),
    )
    rule = convergence.direct_leads_in_the_tail
    assert rule(cut).verdict in (rule(whole).verdict, UNCLEAR)


@pytest.mark.parametrize("awkward", ["chi == 16", "start_kind == 'gaussian'"])
@pytest.mark.parametrize("elsewhere", [races(), races(vumps=run("vumps", 10, 100, stop=3))])
def test_no_single_chi_or_start_decides_a_race(awkward, elsewhere):
    lost = races(vumps=run("vumps", 80, 100))
    table = joined(elsewhere.query(f"not ({awkward})"), lost.query(awkward))
    assert convergence.vumps_leads_early(table).verdict == UNCLEAR


@pytest.mark.parametrize("rule", convergence.RULES)
def test_races_need_three_chi_and_two_starts(rule):
    assert rule(races().query("chi > 8")).evidence.startswith("needs 3 values of χ, and has 2")
    assert rule(races().query("start_kind == 'random'")).verdict == UNCLEAR


@pytest.mark.parametrize("rule", convergence.RULES)
def test_the_machines_noise_changes_no_race(rule):
    table = races()
    table.loc[table["method"] != "direct", "cpu_seconds"] *= 10
    assert rule(table).verdict == YES


def test_a_race_with_unequal_shortcuts_decides_nothing():
    table = races()
    table.loc[table["method"] == "vumps", "shortcuts"] = "anderson; float32"
    assert convergence.vumps_leads_early(table).verdict == UNCLEAR


def test_the_same_optimum_needs_vumps_too():
    finding = convergence.same_optimum(races(vumps=run("vumps", 10, 100, stop=20)))
    assert finding.verdict == UNCLEAR
    assert "vumps did not get there" in finding.evidence


def test_one_race_with_two_optima_is_enough():
    table = races()
    table.loc[
        table.eval("chi == 8 and start_kind == 'random' and method == 'direct'"), "log_lambda"
    ] = 0
    assert convergence.same_optimum(table).verdict == NO


def test_an_unconverged_optimisation_has_no_energy_error():
    assert energy_error.energy_is_accurate_early(energy_trace(status="stalled")).verdict == UNCLEAR


@pytest.mark.parametrize(
    ("rule", "curves", "verdict"),
    [
        (energy.same_without_frustration, {"boundary": (1.05 * FAST, 3 * SLOW)}, YES),
        (energy.same_without_frustration, {"boundary": (-FAST, SLOW)}, NO),
        (energy.ctmrg_variants_agree, {"boundary": (2 * FAST, SLOW)}, YES),
        (
            energy.boundary_is_better_at_small_chi,
            {"boundary": (FAST, SLOW + 1e-4 * (-1.0) ** np.arange(4))},
            UNCLEAR,
        ),
        (energy.same_limit, {"boundary": (FAST, SLOW + 1e-5 * np.arange(4))}, NO),
        (energy.same_limit, {"boundary": (FAST, 3 * SLOW)}, UNCLEAR),
    ],
)
def test_figure_4(rule, curves, verdict):
    assert rule(energies(**curves)).verdict == verdict


def test_beyond_directional_ctmrg_the_symmetric_one_is_the_rival():
    table = energies(boundary=([*FAST[:3], 1e-6], SLOW))
    table = table.query("not (curve == 'directional' and chi == 40)")
    assert energy.same_without_frustration(table).verdict == NO


def test_a_seeded_boundary_mps_does_not_confirm_ctmrg():
    table = energies()
    table["seeded"] = table["curve"] == "boundary"
    assert energy.same_without_frustration(table).verdict == UNCLEAR
    assert energy.same_limit(table).verdict == UNCLEAR
