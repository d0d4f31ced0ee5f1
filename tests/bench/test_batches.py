"""How tasks are shared out among cluster jobs."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench.bench.case import Call, Case
from pepsbench.bench.execution.plan import Plan
from pepsbench.bench.workflow.batches import split
from pepsbench.bench.workflow.pipeline import Pipeline
from pepsbench.studies.catalogue import load_config

TASKS = st.lists(st.tuples(st.floats(0, 1e4), st.none() | st.integers(0, 5)), min_size=1)


@given(TASKS, st.integers(1, 20), st.integers(1, 4))
def test_each_task_runs_once_and_after_its_parent(shapes, jobs, cores):
    plan, cases = Plan(), []
    for seed, (seconds, parent) in enumerate(shapes):
        start = None if parent is None or not cases else cases[parent % len(cases)]
        work = Call("tests.bench.toy_work:occupy")
        cases.append(Case(None, 1, seed=seed, start=start, work=work, cost=(seconds, 0)))
        plan.add(cases[-1])
    batches = split(list(plan.tasks.values()), jobs, cores)
    assert len(batches) <= jobs
    assert sorted(key for batch in batches for key in batch.keys) == sorted(plan.tasks)
    for index, batch in enumerate(batches):
        assert all(earlier < index for earlier in batch.after)
        ready = {key for earlier in batch.after for key in batches[earlier].keys}
        for task in map(plan.tasks.get, batch.keys):
            assert task.parent is None or task.parent.key in ready
            ready.add(task.key)


def test_the_paper_gives_at_least_eight_balanced_jobs():
    tasks = list(Pipeline(load_config({"preset": "paper"})).planned[0].tasks.values())
    demands = [batch.demand for batch in split(tasks, jobs=16, cores=2)]
    assert len(demands) >= 8
    mean = sum(demand.seconds for demand in demands) / len(demands)
    assert mean * len(demands) == pytest.approx(sum(task.cost.seconds for task in tasks))
    assert all(demand.seconds <= 2 * max(mean, demand.chain_seconds) for demand in demands)
