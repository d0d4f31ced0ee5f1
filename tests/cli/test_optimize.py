import json
import shlex
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from pepsbench.cli.main import main
from pepsbench.io.native import read_metadata
from tests.support import random_peps

SMALL = ["optimize", "--model", "j1j2", "--j2", "0.5", "--bond-dim", "2", "--chi", "12"]
ENERGY = -0.47039243261


def invoke(*arguments):
    return CliRunner().invoke(main, [str(word) for word in arguments])


def test_the_saved_state_has_the_reported_energy_and_its_commands(tmp_path):
    out, again = tmp_path / "new folder" / "a $state.npz", tmp_path / "again.npz"
    result = invoke(*SMALL, "--starts", 1, "--out", out, "--json")
    assert result.exit_code == 0
    fields = json.loads(result.stdout)
    assert (fields["status"], fields["chi"], fields["check_chi"]) == ("converged", 12, 24)
    assert fields["energy"] == pytest.approx(ENERGY, abs=1e-7)
    assert "energy -0.4703924" in result.stderr
    assert "gradient" in result.stderr
    assert list(out.parent.iterdir()) == [out]

    measured = invoke("contract", out, "--chi", 24, "--model", "j1j2", "--j2", 0.5, "--json")
    assert json.loads(measured.stdout)["energy"] == pytest.approx(fields["energy"], abs=1e-8)

    assert invoke(*SMALL, "--start", out, "--out", again).exit_code == 0
    first, second = map(shlex.split, read_metadata(again)["commands"])
    assert first[first.index("--out") + 1] == second[second.index("--start") + 1] == str(out)


def test_a_killed_run_resumes(tmp_path):
    arguments = [*SMALL, "--starts", "3", "--out", str(tmp_path / "state.npz"), "--json"]
    program = [sys.executable, "-c", "from pepsbench.cli.main import main; main()"]
    with subprocess.Popen([*program, *arguments], stderr=subprocess.PIPE) as process:
        assert process.stderr.readline().startswith(b"stage 1")
        process.kill()
    other = invoke(*arguments, "--seed", 1)
    assert (other.exit_code, "other options" in other.stderr) == (2, True)
    result = invoke(*arguments)
    assert result.exit_code == 0
    assert "Resuming" in result.stderr
    assert json.loads(result.stdout)["energy"] == pytest.approx(ENERGY, abs=1e-7)


def test_running_out_of_time_saves_the_state_and_keeps_the_checkpoint(tmp_path):
    out = tmp_path / "state.npz"
    result = invoke(*SMALL, "--out", out, "--max-seconds", 0, "--json")
    assert (result.exit_code, json.loads(result.stdout)["status"]) == (3, "max_seconds")
    assert {path.name for path in tmp_path.iterdir()} == {"state.npz", "state.npz.checkpoint"}
    assert invoke(*SMALL, "--out", out, "--max-seconds", 0, "--seed", 1, "--restart").exit_code == 3


def test_a_cell_is_saved_with_the_energy_that_contract_finds(tmp_path):
    start, out = tmp_path / "start.npz", tmp_path / "cell.npz"
    np.savez(start, A=random_peps(1, noise=0.1), B=random_peps(2, noise=0.1)[::-1])
    model = ["--model", "xxz:delta=2", "--json"]
    cell = ["--start", start, "--pattern", "AB/BA", "--max-iterations", 2, "--out", out]
    fields = json.loads(invoke("optimize", *model, "--bond-dim", 2, "--chi", 4, *cell).stdout)
    assert (fields["rows"], fields["columns"], fields["rotated"]) == (2, 2, False)
    assert fields["energy"] < -1  # the Néel state's
    measured = json.loads(invoke("contract", out, "--chi", 8, *model).stdout)
    assert measured["energy"] == pytest.approx(fields["energy"], abs=1e-6)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--j2", "nan"], "finite"),
        (["--bond-dim", "0"], "--bond-dim"),
        (["--bond-dim", "1000"], "limit"),
        (["--window", "4"], "--gradient window"),
        (["--gradient", "window", "--window", "1"], "window needs"),
        (["--pattern", "AB/A"], "equal length"),
        (["--pattern", "AB", "--gradient", "window"], "exact one"),
        (["--start", "ising:beta=0.3"], "must be a PEPS"),
        (["--start", "aklt", "--model", "j1j2:spin=1/2"], "physical dimension"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(tmp_path, extra, message):
    result = invoke(*SMALL, "--out", tmp_path / "state.npz", *extra)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
