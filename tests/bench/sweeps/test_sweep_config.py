"""From a config to a sweep's cases. Nothing is contracted here."""

import json
from dataclasses import astuple

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from pepsbench import InputError, models
from pepsbench.bench.config.file import workflow_home
from pepsbench.bench.sweeps.settings import Range
from pepsbench.bench.workflow.pipeline import Pipeline
from pepsbench.methods.registry import method_names
from pepsbench.studies.catalogue import load_config

SCAN = {"states": ["ising:beta={beta}"], "parameters": {"beta": [0.3, 0.5]}, "chi": [4, 8]}
PEPS = {"states": "j1j2:j2=0.5,D=2", "chi": 4}


def sweep(settings, **top):
    return load_config({"sweeps": {"s": settings}, **top}).sweeps["s"]


def tasks(config):
    return set(Pipeline(load_config(config)).planned[0].tasks)


def test_a_sweep_is_the_product_of_its_lists():
    plain = {"method": "ctmrg-c4v", "options": {"accelerate": False}, "label": "plain"}
    cases = sweep(SCAN | {"methods": ["vumps", plain], "seeds": [0, 1]}).cases
    found = {(c.labels["beta"], c.chi, c.labels["label"], c.seed) for c in cases}
    assert len(cases) == len(found) == 16
    assert all(case.timed and case.start is None for case in cases)
    assert {case.state.source for case in cases} == {"ising:beta=0.3", "ising:beta=0.5"}


def test_sweeps_run_alone_unless_a_preset_is_named():
    alone = load_config({"sweeps": {"s": SCAN}})
    assert (alone.experiments, alone.output) == ([], "sweeps")
    both = load_config({"sweeps": {"s": SCAN}, "preset": "smoke", "only": "s,energy"})
    assert ([e.name for e in both.experiments], list(both.sweeps)) == (["energy"], ["s"])


@pytest.mark.parametrize(
    ("change", "new"),
    [
        ({"chi": [4, 6, 8]}, 2 * 2),
        ({"methods": ["auto", "vumps"]}, 4 * 2),
        ({"methods": {"method": "auto", "label": "renamed"}}, 0),
        ({"parameters": {"beta": {"from": 0.3, "to": 0.5, "points": 3}}}, 2 * 2),
        ({"measure": ["magnetization", "energy"]}, 4),
    ],
)
def test_an_addition_leaves_the_finished_tasks_as_they_are(change, new):
    first = SCAN | {"measure": "magnetization"}
    before, after = (tasks({"sweeps": {"s": s}}) for s in (first, first | change))
    assert before <= after
    assert len(after - before) == new


@given(st.integers(-50, 50), st.integers(1, 50), st.integers(2, 30), st.integers(2, 4))
def test_a_finer_grid_meets_the_points_of_a_coarser_one(start, span, points, finer):
    ends = {"from": start / 100, "to": (start + span) / 100}
    coarse, fine = (Range(**ends, points=n).values() for n in (points, (points - 1) * finer + 1))
    assert coarse == fine[::finer]
    assert coarse == pytest.approx(np.linspace(*ends.values(), points), abs=1e-11)


def test_sweeps_check_their_results_and_the_paper_runs_the_bare_methods():
    def care(config):
        planned = Pipeline(load_config(config)).planned[0].tasks.values()
        return {astuple(task.case.treatment) for task in planned}

    assert care({"sweeps": {"s": SCAN}}) == {("canonical", "auto", True)}
    assert care({"preset": "smoke"}) == {("given", "none", False)}
    for key, value in (("gauge", "given"), ("symmetry", "none"), ("verify", False)):
        assert not tasks({"sweeps": {"s": SCAN}}) & tasks({"sweeps": {"s": SCAN | {key: value}}})


def test_warm_starts_follow_their_axis():
    along_chi = sweep(SCAN | {"chi": [8, 4, 6], "warm_start": "chi"}).cases
    assert [(c.start and c.start.chi, c.chi) for c in along_chi[:4]] == [
        (None, 4),
        (4, 6),
        (6, 8),
        (None, 4),
    ]
    cold, _, warm, _ = sweep(SCAN | {"warm_start": "beta"}).cases
    assert warm.start is cold and not warm.timed
    sizes = {"states": "j1j2:j2=0,D={D}", "parameters": {"D": [2, 3]}, "warm_start": "D", "chi": 4}
    assert [case.start for case in sweep(sizes).cases] == [None, None]


def test_a_long_chain_of_warm_starts_is_planned():
    long = SCAN | {"parameters": {"beta": {"from": 0.1, "to": 0.4, "points": 1200}}, "chi": 2}
    assert len(tasks({"sweeps": {"s": long | {"warm_start": "beta"}}})) == 1200


def test_patterns_are_sorted_by_number_and_a_file_may_look_like_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("D10.npy", "D2.npy", "[a]{b}.npy"):
        np.save(name, models.ising(0.3).tensor(0, 0))
    named = {"mine": {"source": "D*.npy"}}
    cases = sweep({"states": ["mine", "[a]{b}.npy"], "chi": 2}, states=named).cases
    assert [case.state.label for case in cases] == ["mine: D2.npy", "mine: D10.npy", "[a]{b}.npy"]


def test_a_built_in_and_its_bare_tensor_share_no_shard(tmp_path):
    np.save(tmp_path / "ising.npy", models.ising(0.3).tensor(0, 0))
    states = ["ising:beta=0.3", str(tmp_path / "ising.npy")]
    assert len(tasks({"sweeps": {"s": {"states": states, "chi": 2}}})) == 2


def test_all_methods_have_a_row_and_only_those_that_apply_are_run():
    found = sweep({"states": "ising-3x3:beta=0.3", "chi": 4, "methods": "all"})
    refused = {case.method: why for case, why in found.combinations if why}
    assert {case.method for case, _ in found.combinations} == set(method_names()) - {"auto"}
    assert "one-site" in refused["ctmrg-c4v"]
    assert not refused.keys() & {case.method for case in found.cases}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"states": "ice", "chis": 4}, "s.chis: unknown key; did you mean 'chi'"),
        ({"states": "ice"}, "s.chi: this key is missing"),
        (SCAN | {"method": "vumps"}, "did you mean 'methods'"),
        (SCAN | {"methods": "vump"}, "did you mean 'vumps'"),
        (SCAN | {"methods": {"method": "vumps", "option": {}}}, "did you mean 'options'"),
        (SCAN | {"methods": {"method": "direct", "options": {"memry": 3}}}, "mean 'memory'"),
        (SCAN | {"methods": {"method": "direct", "options": {"memory": "x"}}}, "valid integer"),
        (SCAN | {"methods": ["vumps", {"method": "ctmrg", "label": "vumps"}]}, "its own label"),
        (SCAN | {"measure": "magnetisation"}, "did you mean 'magnetization'"),
        (SCAN | {"measure": "nowhere.at.all:f"}, "no module 'nowhere'"),
        (SCAN | {"parameters": {"beta": {"form": 0, "to": 1}}}, "did you mean 'from'"),
        (SCAN | {"parameters": {"bta": [1]}}, "none of its parameters; did you mean 'bta'"),
        (SCAN | {"parameters": {"beta": [1], "h": [1]}}, "nothing uses the parameter 'h'"),
        (SCAN | {"parameters": {"beta": [1], "chi": [1]}}, "two columns 'chi'"),
        (SCAN | {"parameters": {"beta": ["0,3"]}}, "wrong parameters"),
        (SCAN | {"warm_start": "bet"}, "did you mean 'beta'"),
        (SCAN | {"model": "heisenberg"}, "needs a PEPS"),
        (SCAN | {"chi": []}, "at least 1"),
        ({"states": "aklt", "chi": 4, "measure": "energy"}, "needs a `model`"),
        ({"states": "nothing/*.npy", "chi": 4}, "no file matches"),
        (PEPS | {"measure": {"name": "structure_factor", "options": {"windw": 2}}}, "'window'"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        sweep(settings).cases  # noqa: B018


@pytest.mark.parametrize("name", ["../up", ".hidden", "a\nb", "", "x" * 101, "Cases", "a_traces"])
def test_a_name_that_cannot_be_a_file_of_its_own_is_refused(name):
    with pytest.raises(InputError, match=r"cannot name a file|is taken"):
        load_config({"sweeps": {"a": SCAN, name: SCAN}})


@pytest.mark.parametrize(
    "change",
    [
        {"seeds": {"from": 0, "to": 10**15}},
        {"seeds": {"from": 1, "to": 1000}, "chi": {"from": 1, "to": 1000}},
    ],
)
def test_too_many_cases_are_refused_before_any_state_is_read(change):
    with pytest.raises(InputError, match="200,000 cases"):
        sweep(SCAN | {"states": "missing-{beta}.npy"} | change)


def as_text(config):
    """As Snakemake parses what follows --config."""
    return yaml.load(json.dumps(config), yaml.BaseLoader)


def test_nested_values_as_text_give_the_same_tasks():
    config = yaml.safe_load((workflow_home() / "workflow/presets/smoke.yaml").read_text())
    variant = {"method": "ctmrg-c4v", "options": {"accelerate": False}}
    config["experiments"]["time_to_accuracy"]["variants"] = [variant]
    config["experiments"]["convergence"]["options"] = {"direct": {"memory": 7}}
    summed = {"name": "structure_factor", "options": {"momentum": [1, 0.5], "window": 2}}
    config |= {
        "preset": "smoke",
        "cluster": {"workers": 2, "memory": 4_000_000_000},
        "sweeps": {
            "a": SCAN | {"seeds": {"from": 0, "to": 1}, "tol": 1e-9, "methods": variant},
            "b": PEPS | {"measure": [summed, {"name": "correlator", "options": {"distance": 3}}]},
        },
    }
    assert tasks(as_text(config)) == tasks(config)
    assert load_config(as_text(config)).cluster == load_config(config).cluster
