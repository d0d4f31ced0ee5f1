"""The referee: it trusts the reference, and not what a method says of itself."""

from dataclasses import dataclass, replace

import pytest

from pepsbench import load_state
from pepsbench.bench.execution import job as jobs
from pepsbench.bench.execution.job import Job
from pepsbench.bench.execution.shard import Shard
from pepsbench.ctmrg.symmetric.eigh import EighCTMRG
from pepsbench.methods import supervisor
from pepsbench.studies.suite import ladder
from pepsbench.studies.suite.reference import reference

PROBLEM = {"problem": "ising:beta=0.4", "variation": 0}


@dataclass(frozen=True)
class Modest(EighCTMRG):
    max_iterations = 90

    def steps(self, problem):
        return (replace(step, error=1.0) for step in super().steps(problem))


@dataclass(frozen=True)
class Hasty(EighCTMRG):
    def steps(self, problem):
        return (replace(step, error=0.0, provisional=False) for step in super().steps(problem))


@dataclass(frozen=True)
class Cramped(EighCTMRG):
    """Its bond stays at 3, whatever χ."""

    def steps(self, problem):
        return super().steps(replace(problem, chi=3))


def after(output, job):
    return replace(job, start_shard=Shard(dict(output.values), records=list(output.records)))


@pytest.fixture(scope="module")
def job():
    job = Job(load_state(PROBLEM["problem"]), 1, "ctmrg-c4v")
    return after(reference(job, **PROBLEM), job)


@pytest.fixture
def climb(job, monkeypatch):
    def climb(algorithm, budget=100):
        for module in (ladder, jobs):
            monkeypatch.setattr(module, "make_algorithm", lambda *_: algorithm())
        monkeypatch.setattr(ladder, "LADDER", (8, 16))
        return ladder.climb(job, **PROBLEM, budget=budget)

    return climb


def test_a_solution_is_timed_to_its_first_accurate_step_and_repeats(job):
    output = ladder.climb(job, **PROBLEM, budget=100)
    (run,) = output.records
    assert run["solved"] and not run["wrong"] and run["run_status"] == "converged"
    assert 1 < run["solved_at"] < run["iterations"]
    assert 0 < run["solved_own_seconds"] < run["solved_seconds"] < run["seconds"]
    short = replace(output, values={**output.values, "solved_seconds": 0})
    again = ladder.repeat(after(short, job), **PROBLEM, number=1).values
    assert again["solved_kernel_applications"] == run["solved_kernel_applications"] > 0


def test_a_method_that_never_says_converged_still_solves(climb):
    output = climb(Modest)
    assert output.values["outcome"] == "solved"
    assert output.records[-1]["run_status"] == "max_iterations"


@pytest.mark.parametrize("algorithm", [Hasty, Cramped])
def test_a_wrong_value_that_slips_through_the_checks_is_counted(climb, monkeypatch, algorithm):
    monkeypatch.setattr(supervisor, "_cross_check", lambda *_: None)
    monkeypatch.setattr(supervisor, "stronger_phase", lambda *_: None)
    output = climb(algorithm)
    assert output.values["outcome"] == "unsolved"
    assert output.records[-1]["wrong"]


def test_a_run_that_says_it_failed_is_unsolved_but_not_wrong(climb):
    output = climb(EighCTMRG, budget=1e-9)
    assert output.values["outcome"] == "unsolved"
    assert [(run["run_status"], run["wrong"]) for run in output.records] == [("max_seconds", False)]


def test_a_reference_without_a_closed_form_comes_from_two_families():
    values = reference(Job(load_state("hard-squares"), 1), "hard-squares", 0).values
    assert values["observable_source"].startswith("ctmrg-c4v and hybrid")
    assert values["observable_reference"] == pytest.approx(0.22657081546, abs=1e-9)  # Baxter
