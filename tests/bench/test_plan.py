from dataclasses import replace

import numpy as np
import pytest

from pepsbench import InputError
from pepsbench.bench import fingerprint
from pepsbench.bench.case import Call, Case
from pepsbench.bench.cluster.backlog import Backlog
from pepsbench.bench.execution.plan import Plan
from pepsbench.bench.fingerprint import modules_used
from pepsbench.bench.state import State
from pepsbench.network.cell import Network
from tests.support import random_peps

TENSOR = random_peps(0)
CASE = Case(State.of(Network.of(TENSOR), "a"), 8, "ctmrg")
CALL = Call("pepsbench.measure.summary:summarize")


def key(case):
    return Plan().add(case).keys[0]


def test_all_that_decides_the_numbers_is_in_the_key():
    nudged = TENSOR.copy()
    nudged.flat[3] = np.nextafter(nudged.flat[3], 2)
    changes = [
        {},
        {"state": State.of(Network.of(nudged), "a")},
        {"state": State.of(Network.of(TENSOR, rotated=True), "a")},
        *({"chi": 9}, {"method": "vumps"}, {"tol": 1e-9}, {"seed": 1}),
        *({"max_iterations": 5}, {"max_seconds": 5.0}, {"observe": [CALL]}, {"work": CALL}),
        {"work": Call(CALL.target, j2=0.5)},
        {"start": CASE},
        {"start": replace(CASE, chi=4)},
    ]
    assert len({key(replace(CASE, **change)) for change in changes}) == len(changes)


def test_names_paths_labels_and_measurements_are_not(tmp_path):
    np.save(tmp_path / "state.npy", TENSOR)
    state = State(str(tmp_path / "state.npy"), "other", j2=0.5)
    same = replace(CASE, state=state, chi=np.int64(8), labels={"x": 1}, measure=[CALL], cost=(1, 1))
    assert key(same) == key(CASE)


@pytest.mark.parametrize("change", [{"method": "vump"}, {"options": {"no_such_option": 1}}])
def test_a_typo_is_refused_before_anything_runs(change):
    with pytest.raises(InputError):
        key(replace(CASE, **change))


def test_code_is_followed_through_imports_and_method_names():
    def used(method):
        plan = Plan()
        (key,) = plan.add(replace(CASE, method=method)).keys
        return fingerprint.modules_used(plan.tasks[key].modules)

    assert {"pepsbench.kernels.blocks", "pepsbench.driver.loop"} <= set(used("vumps"))
    assert set(used("ctmrg")) | set(used("ctmrg-c4v")) <= set(used("auto"))
    # The checks of any result may run VUMPS, the power method or directional CTMRG.
    unrelated = ("boundary.direct", "boundary.hybrid", "measure", "plots", "cli", "io", "studies")
    assert not [n for n in used("ctmrg-c4v") if n.removeprefix("pepsbench.").startswith(unrelated)]


def test_another_package_is_hashed_without_its_prose(tmp_path, monkeypatch):
    def helper_digest(name, source):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("def f():\n    from .helper import g\n")
        (tmp_path / name / "helper.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        assert fingerprint.modules_used(frozenset({name})) == (name, f"{name}.helper")
        return fingerprint._read(f"{name}.helper").digest

    plain = helper_digest("theirs_a", "def g(x):\n    return x+1\n")
    assert plain == helper_digest("theirs_b", 'def g(x):\n    "Why."\n    return (x + 1)  # so\n')
    assert plain != helper_digest("theirs_c", "def g(x):\n    return x+2\n")


def test_the_longest_chain_that_fits_goes_first():
    def case(chi, seconds, memory=0, start=None):
        return replace(CASE, chi=chi, cost=(seconds, memory), start=start)

    plan, short_parent = Plan(), case(1, 1)
    for each in (case(2, 5), case(3, 9, start=short_parent), case(4, 20, memory=100), case(5, 7)):
        plan.add(each)
    backlog = Backlog(list(plan.tasks.values()))
    parent = backlog.take(free_bytes=50)
    assert [parent.case.chi, backlog.take().case.chi, backlog.take().case.chi] == [1, 4, 5]
    backlog.finish(parent)
    assert [backlog.take().case.chi, backlog.take().case.chi, backlog.take()] == [3, 2, None]


def test_only_tiny_tasks_are_bundled_and_never_after_a_death():
    plan = Plan()
    for seed, seconds in enumerate([1, *[1e-3] * 41]):
        plan.add(replace(CASE, seed=seed, cost=(seconds, 0)))
    backlog = Backlog(list(plan.tasks.values()))
    assert len(backlog.take_bundle(1, workers=2)) == 1
    bundle = backlog.take_bundle(1, workers=2)
    assert len(bundle) == 10
    backlog.put_back_alone(bundle[0])
    assert backlog.take_bundle(1, workers=2) == bundle[:1]


def test_code_that_imports_the_package_does_not_depend_on_the_runner():
    used = modules_used(frozenset({"pepsbench"}))
    assert "pepsbench.methods.contract" in used
    assert not [name for name in used if name.startswith(("pepsbench.bench", "pepsbench.studies"))]
