import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench import InputError
from pepsbench.bench.config.file import read_config_file
from pepsbench.bench.config.load import build_config
from pepsbench.bench.experiment import Experiment
from pepsbench.bench.settings import Chi, Section
from pepsbench.cli.run import snakemake_arguments
from pepsbench.studies.catalogue import load_config

PRESET = """
states:
  mine: {source: "j1j2:j2=0.5,D=2"}
  file: {source: état.npy, legs: sdrul, j2: 0.3}
experiments:
  first: {state: mine, chi: [4, 8], tol: 1e-9}
  second: {state: file, chi: [4]}
"""


class Sizes(Section):
    state: str
    chi: list[Chi]
    tol: float = 1e-8


EXPERIMENTS = [Experiment(name, Sizes, list, (), dict) for name in ("first", "second")]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    presets = tmp_path_factory.mktemp("presets")
    (presets / "quick.yaml").write_text(PRESET, encoding="utf-8")
    return lambda **overrides: build_config(overrides, presets, EXPERIMENTS)


@pytest.mark.parametrize("preset", ["smoke", "quick", "paper"])
def test_the_presets_are_valid(preset):
    config = load_config({"preset": preset})
    assert sum(len(experiment.figures) for experiment in config.experiments) >= 10


def test_overrides_merge_but_lists_and_states_are_replaced(load):
    config = load(experiments={"first": {"chi": ["6"]}}, states={"file": {"source": "b.npy"}})
    assert config.sections["first"] == Sizes(state="mine", chi=[6], tol=1e-9)
    assert (config.state("file").legs, config.state("file").j2) == (None, None)
    assert config.state("mine").j2 == 0.5


@pytest.mark.parametrize(
    "overrides",
    [{"only": "second"}, {"experiments": {"first": None}}, {"experiments": {"first": "null"}}],
)
def test_experiments_can_be_left_out(load, overrides):
    assert [experiment.name for experiment in load(**overrides).experiments] == ["second"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"preset": "../quick"}, "no preset"),
        ({"output": "../x"}, "output"),
        ({"experiments": {"frist": {}}}, "did you mean 'first'"),
        ({"experiments": {"first": {"chis": [4]}}}, "first.chis: unknown key; did you mean 'chi'"),
        ({"experiments": {"first": {"chi": [10**6]}}}, "above the limit"),
        ({"experiments": {"first": {"chi": [True]}}}, "whole number"),
        ({"experiments": {"first": None, "second": None}}, "no experiment is left"),
        ({"states": {"mine": {"source": "a", "rotate": True}}}, "did you mean 'rotated'"),
        ({"states": {"mien": "aklt"}}, "no experiment uses the state 'mien'"),
        ({"cluster": {"kind": "scheduler"}}, "needs an address"),
        ({"cluster": {"address": "tls://127.0.0.1:1"}}, "no meaning for kind 'local'"),
        ({"cluster": {"kind": "jobqueue", "options": {"security": False}}}, "itself"),
        ({"cluster": {"memory": "much"}}, "cluster.memory"),
    ],
)
def test_mistakes_are_named(load, overrides, message):
    with pytest.raises(InputError, match=message):
        load(**overrides)


KEYS = st.sampled_from(
    ["states", "experiments", "first", "mine", "chi", "only", "cluster", "memory", "preset", "tls"]
)
LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
VALUES = st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner))


@given(st.dictionaries(KEYS, VALUES, max_size=2))
def test_any_config_loads_or_gets_a_message(load, overrides):
    try:
        assert load(**overrides).experiments
    except InputError as error:
        assert str(error).startswith("config: ")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_as_windows_saves_it_reaches_snakemake_unchanged(tmp_path, monkeypatch, encoding):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clean.yaml").write_text(PRESET, encoding="utf-8")
    (tmp_path / "é b.YAML").write_text(PRESET, encoding=encoding, newline="\r\n")
    _, copy, *rest = snakemake_arguments(["--configfile", "é b.YAML", "-c1", "figures"])
    assert json.loads((tmp_path / copy).read_text()) == read_config_file("clean.yaml")
    assert rest == ["-c1", "figures"]


def test_yaml_merge_keys_and_numeric_names(tmp_path):
    (tmp_path / "a.yaml").write_text("a: &a {x: 1, y: 2}\n2024: {<<: *a, y: 2024-01-01}")
    assert read_config_file(tmp_path / "a.yaml")["2024"] == {"x": 1, "y": "2024-01-01"}


ALIASES = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\na: 2", "given twice"),
        ('{"a": 1, "a": 2}', "given twice"),
        ("a:\n\tb: 1", "line 2.*not tabs"),
        ("- a", "top level"),
        ("# preset: smoke\n", "the config is empty"),
        ("a: " + "[" * 30_000, "levels deep"),
        ("[" * 30_000, "levels deep"),
        ("a: &a [*a]", "recursive|levels deep"),
        (ALIASES, "more than 100,000 values"),
        ("a: !!python/name:os.getcwd", "constructor"),
        ("#" * 70_000, "above the limit"),
    ],
    ids=range(11),
)
def test_bad_files_are_refused(tmp_path, text, message):
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_config_file(tmp_path / "bad.yaml")


@given(st.text(alphabet="a1:-[]{}&*!<,\"' \n\t#?", max_size=20))
def test_any_text_parses_or_gets_a_message(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_text(text)
    try:
        json.dumps(read_config_file(path))
    except InputError as error:
        assert str(path) in str(error)
