import json
from math import pi

import numpy as np
import pytest
from click.testing import CliRunner

from pepsbench import models
from pepsbench.cli.main import main
from pepsbench.measure.thermodynamics import impurities_of
from tests.support import published_j1j2

ISING = ["ising-peps:beta=0.3", "--chi", "16", "--operator", "Sz"]


def run(*arguments):
    return CliRunner().invoke(main, ["structure-factor", *arguments])


@pytest.mark.parametrize("method", ["window", "ctmrg", "channel", "generating"])
def test_prints_one_json_object(method):
    result = run(*ISING, "--k", "0,0", "--method", method, "--json")
    fields = json.loads(result.stdout)
    assert result.exit_code == 0
    assert 4 * fields["value"] == pytest.approx(7.24282, abs=2e-5)
    assert (fields["status"], fields["method"], fields["chi"]) == ("converged", method, 16)
    assert "%|" in result.stderr


def test_rotated_file():
    source = str(published_j1j2(0, 2))
    result = run(source, "--rotated", "--chi=32", "--operator=Sx", "--k=pi,pi", "--json")
    assert json.loads(result.stdout)["value"] == pytest.approx(0.8037732, abs=5e-8)


def test_momenta_as_people_write_them():
    words = ["-pi/2,0.5*pi", "(2π/3, 1e-1)", "PI,−0.5"]
    fields = json.loads(run(*ISING, *(f"--k={word}" for word in words), "--json").stdout)
    assert np.allclose(fields["k"], [[-pi / 2, pi / 2], [2 * pi / 3, 0.1], [pi, -0.5]])
    assert len(fields["value"]) == 3


@pytest.mark.parametrize(
    ("arguments", "shape", "index"), [(["--path", "X,G,M"], (9,), 4), (["--grid"], (5, 5), (0, 4))]
)
def test_a_path_or_the_zone_is_drawn(arguments, shape, index, tmp_path):
    figure = tmp_path / "new" / "s.png"
    result = run(*ISING, *arguments, "--points=4", "--method=ctmrg", f"--plot={figure}", "--json")
    values = np.array(json.loads(result.stdout)["value"])
    assert values.shape == shape and 4 * values[index] == pytest.approx(7.24282, abs=2e-5)
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_a_figure_that_cannot_be_written_keeps_the_numbers(tmp_path):
    (tmp_path / "file").touch()
    result = run(*ISING, "--path=G,M", "--method=ctmrg", f"--plot={tmp_path}/file/s.png")
    assert "could not be written" in result.stderr and "1.8107" in result.stdout


def test_a_classical_network_by_name_and_by_files(tmp_path):
    np.save(tmp_path / "spin.npy", impurities_of(models.ising(0.3)).spin[0])
    np.save(tmp_path / "square.npy", models.ising(0.3).tensor(0, 0))
    files = [f"--impurity={tmp_path}/spin.npy", f"--on-site={tmp_path}/square.npy"]
    for operator in (["--operator=spin"], files):
        result = run("ising:beta=0.3", "--chi=16", *operator, "--k=G", "--method=ctmrg", "--json")
        assert json.loads(result.stdout)["value"] == pytest.approx(7.24282, abs=2e-5)


def test_a_critical_state_is_printed_but_not_converged():
    result = run("rvb", "--chi=12", "--operator=Sz", "--k=pi,pi", "--window=2", "--json")
    assert result.exit_code == 3
    assert json.loads(result.stdout)["status"] == "not_converged_in_chi"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([*ISING, "--k", "pi"], "no momentum"),
        ([*ISING, "--k", "pi/0,0"], "no momentum"),
        ([*ISING, "--k", "nan,0"], "finite"),
        ([*ISING, "--k", "0,0", "--window", "-1"], "window"),
        ([*ISING, "--k", "0,0", "--window", "99999"], "limit"),
        (["ising:beta=0.3", *ISING[1:], "--k", "0,0"], "classical"),
        (ISING, "one of --k, --path and --grid"),
        ([*ISING, "--k", "0,0", "--grid"], "one of"),
        ([*ISING, "--path", "G"], "two corners"),
        ([*ISING, "--path", "G,Q"], "no momentum"),
        ([*ISING, "--grid", "--points", "9999"], "limit"),
        ([*ISING, "--k", "0,0", "--plot", "a.png"], "--path or --grid"),
        ([*ISING, "--grid", "--plot", "a.txt"], ".png"),
        ([*ISING, "--k", "0,0", "--window-chi", "0"], "window_chi"),
        ([*ISING[:-1], "Sw", "--k", "0,0"], "unknown operator"),
    ],
)
def test_bad_input(arguments, cause):
    result = run(*arguments, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
