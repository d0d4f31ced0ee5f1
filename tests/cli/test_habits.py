"""Tables in χ, saved environments, further measurements and progress."""

import io
import time

import numpy as np
import pytest

from pepsbench import load_environment, models
from pepsbench.cli import progress
from tests.cli.command_line import run
from tests.cli.test_contract import contracted
from tests.support import shared_file

NEAR_CRITICAL = "ising-peps:beta=0.42"
BARE = ("--gauge", "given", "--no-verify")


def test_a_list_of_chi_is_one_warm_started_table():
    fields = contracted(NEAR_CRITICAL, "--chi", "16,4,8", "--method", "vumps", *BARE)
    assert [row["chi"] for row in fields["results"]] == [4, 8, 16]
    cold = contracted(NEAR_CRITICAL, "--chi", 16, "--method", "vumps", *BARE)
    assert fields["log_lambda"] == pytest.approx(cold["log_lambda"], abs=1e-10)
    assert fields["iterations"] < cold["iterations"]
    limit = fields["extrapolation"]["log_lambda"]
    assert limit["low"] < models.onsager_log_z(0.42) == fields["exact_log_lambda"] < limit["high"]
    lines = run("contract", "ising:beta=0.3", "--chi", "4,8").stdout.splitlines()
    assert [line.split()[:2] for line in lines[:3]] == [
        ["chi", "status"],
        ["4", "converged"],
        ["8", "converged"],
    ]


def test_one_row_that_fails_sets_the_exit_status():
    assert contracted(NEAR_CRITICAL, "--chi", "4,8", "--max-iterations", 2, status=3)["results"]


@pytest.mark.parametrize(("first", "second"), [("ctmrg-c4v", "vumps"), ("ctmrg", "vumps")])
def test_a_saved_environment_starts_another_method_at_another_chi(tmp_path, first, second):
    path = tmp_path / "new folder" / "my $env"
    saved = contracted(
        NEAR_CRITICAL, "--chi", 12, "--method", first, *BARE, "--save-environment", path
    )
    assert load_environment(path).log_lambda() == pytest.approx(saved["log_lambda"], abs=1e-13)
    shared = (NEAR_CRITICAL, "--chi", 10, "--method", second, *BARE)
    warm, cold = contracted(*shared, "--start", path), contracted(*shared)
    assert warm["log_lambda"] == pytest.approx(cold["log_lambda"], abs=1e-8)
    assert warm["iterations"] < cold["iterations"]


def test_a_start_in_the_wrong_phase_is_unverified_unless_the_checks_are_off(tmp_path):
    for name, field in (("up.npy", 2e-3), ("down.npy", -2e-3)):
        np.save(tmp_path / name, models.ising(0.6).tensor(0, 0) + field * models.ising_spin(0.6))
    contracted(tmp_path / "up.npy", "--chi", 6, "--save-environment", tmp_path / "env")
    arguments = (tmp_path / "down.npy", "--chi", 6, "--start", tmp_path / "env")
    checked, unchecked = contracted(*arguments, status=3), contracted(*arguments, "--no-verify")
    assert (checked["status"], unchecked["verify_seconds"]) == ("unverified", 0)
    assert 0 < checked["verify_seconds"] < checked["seconds"]


def test_charges_are_named_beside_the_spectrum_unless_they_are_off(monkeypatch):
    monkeypatch.setattr("pepsbench.methods.prepare.blocks_are_faster", lambda *_: True)
    arguments = (shared_file("j1j2/*U1B*_D3_*.json"), "--chi", 17, "--levels", 4, *BARE)
    charged, dense = contracted(*arguments), contracted(*arguments, "--symmetry", "none")
    assert (charged["symmetry"], dense["symmetry"]) == ("U(1)", None)
    assert charged["transfer_spectrum"] == pytest.approx(dense["transfer_spectrum"], abs=1e-6)
    assert (len(charged["transfer_charges"]), charged["transfer_charges"][0]) == (4, 0)


def test_a_wrong_or_damaged_start_gets_a_message(tmp_path):
    path, state = tmp_path / "env.npz", tmp_path / "state.npz"
    contracted("aklt", "--chi", 4, "--save-environment", path)
    run("convert", "aklt", state)
    arrays = dict(np.load(path))
    (tmp_path / "cut").write_bytes(path.read_bytes()[:-40])
    np.savez(tmp_path / "shape.npz", **arrays | {"a1": np.ones(7)})
    foreign = str(arrays["layout"]).replace("pepsbench.environment", "pepsbench.__main__")
    np.savez(tmp_path / "class.npz", **arrays | {"layout": foreign})
    for arguments, message in (
        (("rvb", "--start", path), "bonds of sizes"),
        (("aklt", "--start", state), "no environment"),
        (("aklt", "--start", tmp_path / "cut"), "damaged"),
        (("aklt", "--start", tmp_path / "shape.npz"), "damaged"),
        (("aklt", "--start", tmp_path / "class.npz"), "no part of an environment"),
        ((path,), "--start"),
        ((state, "--save-environment", state), "input of this command"),
    ):
        done = run("contract", *arguments, "--chi", 4)
        assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


def test_spectra_and_correlators():
    fields = contracted("j1j2:j2=0,D=2", "--chi", 16, "--levels", 3, "--distance", 4)
    assert -1 / np.log(fields["transfer_spectrum"][1]) == pytest.approx(
        fields["correlation_length"]
    )
    assert len(fields["entanglement_spectrum"]) == 3
    assert 2 * fields["correlator"][0] == pytest.approx(-0.6602311, abs=1e-6)
    assert fields["correlator_y"] == pytest.approx(fields["correlator"], abs=1e-12)
    assert np.sign(fields["correlator"]).tolist() == [-1, 1, -1, 1]


def test_the_user_s_own_impurity_in_the_file_s_leg_order(tmp_path):
    arguments = (0.7, 0.5)
    tensors = (
        models.ising(*arguments, plain=True).tensor(0, 0),
        models.ising_spin(*arguments, plain=True),
    )
    for name, tensor in zip(("O.npy", "spin.npy"), tensors, strict=True):
        np.save(tmp_path / name, np.einsum("uldr->lurd", tensor))
    options = ("--legs", "lurd", "--impurity", tmp_path / "spin.npy", "--distance", 40)
    fields = contracted(tmp_path / "O.npy", "--chi", 8, *options)
    order = models.onsager_magnetization(*arguments)
    assert abs(fields["expectation"]) == pytest.approx(order, abs=1e-7)
    assert fields["correlator_y"][-1] == pytest.approx(order**2, abs=1e-7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("aklt --measure entropy", "no measurement"),
        ("aklt --measure energy", "needs --model"),
        ("ice --measure specific_heat", "potts"),
        ("toric-code --model heisenberg", "one spin on each site"),
        ("ice --distance 3", "needs --impurity"),
        ("ice --operator Sz", "impurity tensor"),
        ("aklt --operator Sw", "none of Sx"),
        ("aklt --operator gone.npy", "gone.npy"),
        ("aklt --levels 0", "levels"),
        ("aklt --distance 1000000000", "limit"),
    ],
)
def test_a_measurement_that_cannot_be_made_is_refused_beforehand(arguments, message):
    done = run("contract", *arguments.split(), "--chi", 4)
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


def test_a_terminal_is_told_what_a_long_step_is_doing(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    with progress.status_line() as show:
        show("measuring")
        deadline = time.monotonic() + 30
        while "measuring" not in terminal.getvalue() and time.monotonic() < deadline:
            time.sleep(0.05)
    assert "measuring" in terminal.getvalue()
