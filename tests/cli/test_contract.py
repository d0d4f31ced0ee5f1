import numpy as np
import pytest

from pepsbench import models
from pepsbench.network.symmetry import project_c4v
from tests.cli.command_line import run, run_process, strict_json
from tests.support import published_j1j2, random_peps, shared_file

FIELDS = {"method", "chi", "iterations", "error", "status", "seconds", "log_lambda"}
FIELDS |= {"magnetization", "correlation_length", "correlation_length_y", "warnings"}
FIELDS |= {"verify_seconds", "symmetry"}


def contracted(*arguments, status=0):
    outcome = run("contract", *arguments, "--json")
    assert outcome.exit_code == status, outcome.output
    return strict_json(outcome.stdout)


def test_a_real_process_prints_one_object_and_loads_nothing_heavy():
    arguments = ("contract", "ising:beta=0.3", "--chi", 16, "--json")
    process = run_process(*arguments, PYTHONPROFILEIMPORTTIME="1")
    fields = strict_json(process.stdout)
    assert process.returncode == 0
    assert fields.keys() >= FIELDS
    assert fields["log_lambda"] == pytest.approx(models.onsager_log_z(0.3), abs=1e-10)
    assert fields["magnetization"] == pytest.approx(0, abs=1e-7)
    assert fields["method"] != "auto"
    imported = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"dask", "distributed", "pandas", "matplotlib", "snakemake", "h5py"}


def test_not_converging_is_status_3_with_the_result():
    fields = contracted("ising:beta=0.44", "--chi", 8, "--max-iterations", 1, status=3)
    assert (fields["status"], fields["iterations"]) == ("max_iterations", 1)
    outcome = run("contract", "ising:beta=0.44", "--chi", 8, "--max-seconds", 0)
    assert outcome.exit_code == 3
    assert "log_lambda" in outcome.stdout


def test_published_energy_and_the_hint_without_rotated():
    arguments = (published_j1j2(0.5, 2), "--chi", 16, "--model", "j1j2", "--j2", 0.5)
    assert contracted(*arguments, "--rotated")["energy"] == pytest.approx(-0.47039243261, abs=1e-8)
    assert any("--rotated" in warning for warning in contracted(*arguments)["warnings"])


def test_the_published_two_site_state_says_how_it_was_tiled():
    source = shared_file("peps-torch/gesdd*")
    fields = contracted(source, "--chi", 32, "--model", "j1j2", "--j2", 0.55)
    # Every method here gives 3e-7 less than peps-torch; a misread file would be off by far more.
    assert fields["energy"] == pytest.approx(-0.44346038, abs=1e-6)
    assert "--tiling" in fields["warnings"][0]


def test_a_tensor_symmetric_only_to_1e_9_counts_as_symmetric(tmp_path):
    tensor = project_c4v(random_peps(0))
    np.save(tmp_path / "clean.npy", tensor)
    rounded = tensor + 1e-9 * np.random.default_rng(1).uniform(-1, 1, tensor.shape)
    np.save(tmp_path / "rounded.npy", np.einsum("suldr->uldrs", rounded))
    for method in ("auto", "ctmrg-c4v", "direct"):
        shared = ("--chi", 8, "--method", method)
        clean = contracted(tmp_path / "clean.npy", *shared)
        fields = contracted(tmp_path / "rounded.npy", "--legs", "uldrs", *shared)
        assert fields["method"] == clean["method"]
        assert fields["magnetization"] == pytest.approx(clean["magnetization"], abs=1e-7)


def test_a_symmetry_that_a_gauge_hides_counts_unless_the_gauge_is_kept(tmp_path):
    skew = np.array([[1, 2], [0, 3]])
    tensor = np.einsum(
        "uldr,lL,Rr->uLdR", models.ising(0.3).tensor(0, 0), skew, np.linalg.inv(skew)
    )
    np.save(tmp_path / "s.npy", tensor)
    arguments = (tmp_path / "s.npy", "--chi", 8, "--method", "ctmrg-c4v")
    assert contracted(*arguments)["log_lambda"] == pytest.approx(0.790559070951263, abs=1e-9)
    assert run("contract", *arguments, "--gauge", "given").exit_code == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ice --chi 4 --model j1j2 --j2 0", "classical"),
        ("aklt --chi 4 --model j1j2", "needs --j2"),
        ("aklt --chi 4 --j2 0.5", "needs --model"),
        ("aklt --chi 4 --model j1j2 --j2 nan", "not finite"),
        ("aklt --chi 0", "1 or above"),
        ("aklt --chi 1000000000", "above the limit"),
        ("aklt --chi 4 --tol -1", "below 0"),
        ("aklt --chi 4 --seed -1", "--seed"),
        ("aklt --chi 4 --threads 99999", "threads"),
        ("aklt --chi 4 --method vump", "choose from"),
        ("ising-3x3:beta=0.3 --chi 4 --method direct", "rows"),
        ("ising:beta=1e9 --chi 4", "beta"),
        ("missing.npy --chi 4", "no such file"),
        (". --chi 4", "folder"),
        ("aklt", "--chi"),
    ],
)
def test_bad_input_is_status_2_with_one_message(arguments, message):
    outcome = run("contract", *arguments.split(), "--json")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr
    assert outcome.stderr.count("Error:") == 1


def test_what_cannot_fit_in_memory_is_refused_beforehand(tmp_path):
    np.save(tmp_path / "s.npy", np.ones((2, 20, 20, 20, 20), np.int8))
    outcome = run("contract", tmp_path / "s.npy", "--chi", 4096, "--method", "ctmrg-c4v-eigh")
    assert outcome.exit_code == 2
    assert "GiB of memory" in outcome.stderr


def test_running_out_of_memory_anyway_is_a_message(monkeypatch):
    monkeypatch.setattr("pepsbench.cli.contract.contract", lambda *_, **__: np.empty(2**59))
    outcome = run("contract", "aklt", "--chi", 4)
    assert outcome.exit_code == 2
    assert "out of memory" in outcome.stderr


def test_every_listed_command_has_its_help():
    listed = run("--help").stdout.partition("Commands:\n")[2].splitlines()
    names = {line.split()[0] for line in listed if line[2] != " "}
    assert names >= {"contract", "inspect", "compare", "structure-factor", "optimize", "convert"}
    for name in names - {"run"}:
        assert "--json" in run(name, "--help").stdout


def test_a_terminal_without_greek_letters():
    process = run_process("inspect", "ice", PYTHONIOENCODING="latin-1")
    assert process.returncode == 0
    assert r"\u03c7=16" in process.stdout
