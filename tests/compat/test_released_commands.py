"""The commands, JSON fields and config keys of release 0.1.0 keep working."""

import shutil

import click
import pytest
import yaml

from pepsbench import load_state
from pepsbench.cli.main import main
from pepsbench.studies.catalogue import load_config
from tests.cli.command_line import run, strict_json
from tests.compat.release import RELEASED, recorded

FLAGS, COMMANDS = recorded("flags"), recorded("commands")
PHYSICS = ("log_lambda", "energy", "magnetization", "correlation_length", "value", "disconnected")


def missing_fields(released, found, path=""):
    if isinstance(released, list) and released and isinstance(released[0], dict):
        return missing_fields(released[0], found[0], path)
    if not isinstance(released, dict):
        return []
    return [
        field
        for key, value in released.items()
        for field in (
            missing_fields(value, found[key], f"{path}{key}.") if key in found else [path + key]
        )
    ]


@pytest.mark.parametrize("name", FLAGS)
def test_a_command_keeps_its_flags(name):
    command = main.get_command(click.Context(main), name)
    flags = {flag for option in command.params for flag in option.opts + option.secondary_opts}
    assert set(FLAGS[name]) <= flags


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_prints_the_same_fields_and_physics(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run(*COMMANDS[name]["command"].split(), "--json")
    assert done.exit_code == 0, done.stderr
    released, found = COMMANDS[name]["output"], strict_json(done.stdout)
    assert missing_fields(released, found) == []
    for field in (field for field in PHYSICS if released.get(field) is not None):
        assert found[field] == pytest.approx(released[field], abs=1e-6), field
    if name == "compare":
        for path in ("report.html", "cases.parquet", "iterations.parquet", "extrapolation.parquet"):
            assert (tmp_path / "report" / path).is_file()


@pytest.mark.parametrize(
    ("source", "shape"),
    {
        "ising:beta=0.3": (2, 2, 2, 2),
        "ising-3x3:beta=0.3": (2, 2, 2, 2),
        "ising-peps:beta=0.3": (2, 2, 2, 2, 2),
        "hard-squares": (2, 2, 2, 2),
        "ice": (2, 2, 2, 2),
        "aklt": (5, 2, 2, 2, 2),
        "rvb": (2, 3, 3, 3, 3),
        "j1j2:j2=0.5,D=5": (2, 5, 5, 5, 5),
    }.items(),
)
def test_a_built_in_keeps_its_name(source, shape):
    assert load_state(source).tensor(0, 0).shape == shape


@pytest.mark.parametrize(
    "cluster",
    [
        {"kind": "local", "workers": 4, "memory": "16GB"},
        {
            "kind": "jobqueue",
            "workers": 100,
            "memory": "8GB",
            "host": "127.0.0.1",
            "system": "slurm",
            "options": {"queue": "short", "walltime": "04:00:00"},
            "wait_seconds": 10,
        },
        {
            "kind": "scheduler",
            "address": "tls://127.0.0.1:8786",
            "tls": {"ca": "ca.pem", "cert": "client.pem", "key": "client.key"},
            "wait_seconds": 10,
        },
    ],
    ids=lambda cluster: cluster["kind"],
)
def test_every_config_key_is_still_taken(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(RELEASED / "state.npz", "state.npy")
    given = yaml.safe_load((RELEASED / "config.yaml").read_text()) | {"cluster": cluster}
    variant = {"method": "ctmrg-c4v", "options": {"accelerate": False}}
    given["experiments"]["time_to_accuracy"]["variants"] = [variant]
    config = load_config(given)
    assert (config.output, config.checkpoint_seconds) == ("mine", 60)
    assert config.cluster.kind == cluster["kind"]
    assert {experiment.name for experiment in config.experiments} == set(given["only"])
    assert config.states["frustrated"].j2 == 0.5


@pytest.mark.parametrize("preset", ["smoke", "quick", "paper"])
def test_a_preset_keeps_its_name_and_states(preset):
    assert {"heisenberg", "frustrated"} <= set(load_config({"preset": preset}).states)
