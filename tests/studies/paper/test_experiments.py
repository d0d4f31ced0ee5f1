"""The presets, and what the experiments ask for. Nothing is computed here."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pepsbench.bench.workflow.pipeline import Pipeline
from pepsbench.errors import InputError
from pepsbench.methods.registry import make_algorithm
from pepsbench.models import CRITICAL_BETA
from pepsbench.studies.catalogue import load_config
from pepsbench.studies.paper.experiments import EXPERIMENTS
from pepsbench.studies.paper.extra_time_to_accuracy import arrivals, with_distance

SMALL_STATES = {"heisenberg": "j1j2:j2=0,D=2", "frustrated": "j1j2:j2=0.5,D=2"}
BACKWARDS = {"lowest": 1.01, "highest": 0.99, "temperatures": 3}


@pytest.fixture(scope="module")
def paper():
    return Pipeline(load_config({"preset": "paper", "states": SMALL_STATES}))


@pytest.mark.parametrize("preset", ["smoke", "quick", "paper"])
def test_every_preset_draws_every_figure(preset):
    experiments = load_config({"preset": preset}).experiments
    assert list(experiments) == list(EXPERIMENTS)
    stems = [stem for experiment in experiments for stem in experiment.figures]
    assert [s[:6] for s in stems if s.startswith("fig")] == [f"fig{n:02}_" for n in range(1, 11)]


def test_the_paper_preset_has_the_papers_sizes():
    config = load_config({"preset": "paper"})
    sections = config.sections
    assert [state.source[-3:] for state in config.states.values()] == ["D=5", "D=5"]
    assert sections["free_energy"].reference.chi == sections["energy"].reference.chi == 500
    assert (len(sections["energy_error"].chi), len(sections["window_size"].chi)) == (3, 5)
    assert sections["structure_factor"].window == 10


def test_figure_10_scans_the_papers_temperatures(paper):
    scan = [case for case in paper.cases("stability") if case.chi == 50 and case.start]
    temperatures = [CRITICAL_BETA / float(case.state.source.partition("=")[2]) for case in scan]
    near_edges = np.r_[0.99:0.9976:0.00125, 1.0075:1.0151:0.00125]
    assert set(np.round([0.95, 1, 1.05, *near_edges], 9)) <= set(np.round(temperatures, 9))
    runs = {(c.start.method, c.start.max_iterations, c.method, c.max_iterations) for c in scan}
    assert runs == {("power", 1 + 200, "vumps", 1 + 40)}


def test_each_race_of_figure_2_has_one_start_and_the_same_shortcuts(paper):
    races = defaultdict(list)
    for case in paper.cases("convergence"):
        races[case.start].append(case)
    assert len(races) == 6
    assert {case.labels["start_kind"] for (case, *_) in races.values()} == {"random", "gaussian"}
    for start, cases in races.items():
        assert [case.method for case in cases] == ["vumps", "direct", "hybrid"]
        assert {(case.chi, case.seed) for case in cases} == {(start.chi, start.seed)}
        assert all(cases[0].options.items() <= case.options.items() for case in cases)


@pytest.mark.parametrize(
    "name", ["convergence", "energy_error", "multi_row", "critical", "stability"]
)
def test_traces_are_those_of_the_raw_algorithms(paper, name):
    cases = [case for case in paper.cases(name) if case.labels.get("role") != "reference"]
    algorithms = [make_algorithm(case.method, case.options) for case in cases]
    assert {(each.accelerate, each.ramp) for each in algorithms} == {(False, False)}


def test_boundary_mps_are_independent_up_to_200(paper):
    cases = [case for case in paper.cases("energy") if case.labels["curve"] == "boundary"]
    assert max(case.chi for case in cases) == 200
    assert not any(case.labels["seeded"] or case.start for case in cases)


def test_a_sum_is_timed_against_its_own_start(paper):
    cases = [case for case in paper.cases("structure_factor") if case.chi == 50]
    starts = {case.start for case in cases if case.labels["task"] == "ctmrg"}
    assert starts == {case for case in cases if case.labels["task"] == "environment"}


def test_the_scheduler_knows_that_a_window_outlasts_its_contraction(paper):
    plan, entries = paper.planned
    for entry in entries["window_size"]:
        task = plan.tasks[entry.keys[0]]
        assert task.cost.seconds > entry.case.labels["window"] * task.parent.cost.seconds


def test_experiments_share_their_contractions(paper):
    energy = {replace(case, measure=()) for case in paper.cases("energy")}
    assert set(paper.cases("free_energy")) <= energy
    assert {c for c in paper.cases("structure_factor") if c.labels["role"] == "cost"} <= energy


@pytest.mark.parametrize(
    ("section", "settings", "message"),
    [
        ("energy", {"chi": [8, 16]}, "must exceed the largest χ"),
        ("free_energy", {"chi": []}, "at least 1"),
        ("convergence", {"methods": ["vump"]}, "unknown method 'vump'"),
        ("window_size", {"windows": [0]}, "windows"),
        ("window_size", {"operator": "Sw"}, "'Sx', 'Sy' or 'Sz'"),
        ("gradient", {"windows": [1]}, "windows"),
        ("stability", {"lowest": 1.1}, "lowest must be below highest"),
        ("stability", {"scans": [{"chi": 4, "temperatures": 3, "refine": [BACKWARDS]}]}, "below"),
    ],
)
def test_bad_settings_are_refused(section, settings, message):
    with pytest.raises(InputError, match=message):
        load_config({"preset": "smoke", "experiments": {section: settings}})


def test_a_list_may_be_one_value_or_hold_repeats():
    given = {"window_size": {"chi": 4, "windows": [2, 1, 2]}}
    section = load_config({"preset": "smoke", "experiments": given}).sections["window_size"]
    assert (section.chi, section.windows) == ((4,), (2, 1))


def test_a_method_arrives_only_when_it_stays_at_the_best_optimum():
    runs = {
        "ctmrg-c4v": ("converged", [0.5, 1.0, 0.9, 1.0, 1.0]),
        "direct": ("converged", [0.5, 0.99, 0.99]),
        "ctmrg": ("converged", [0.5, 1.1]),
        "vumps": ("max_iterations", [2.0]),
    }
    rows = [
        {"case": name, "method": name, "status": status, "iteration": step, "log_lambda": value}
        for name, (status, values) in runs.items()
        for step, value in enumerate(values, 1)
    ]
    table = arrivals(with_distance(pd.DataFrame(rows).assign(state="a", chi=8, accuracy=1e-6)))
    assert set(table["reference"]) == {1.0}
    assert list(table["iteration"]) == [4, 3, 2, 1]
    assert list(table["reached"]) == [True, False, False, False]
