"""Whatever stops a run, no finished case is lost or computed again."""

import os
import signal
import subprocess
import sys

import pytest

from pepsbench import contract
from pepsbench.models import ising
from tests.workflow.project import PATIENCE, wait_until

ONE_HELD = ("--config", "experiments={toy: {held: [10]}}")


def start_and_hold(folder):
    """Three cases are finished, and a fourth is under way."""
    run = folder.start("collect", *ONE_HELD)

    def held():
        assert run.poll() is None, (folder.path / "screen").read_text()
        return len(folder.shards()) == 3 and 10 in folder.computed()

    wait_until(held, "three cases are finished")
    return run


def assert_right_numbers(cases):
    assert set(cases.status) == {"converged"}
    for row in cases.itertuples():
        expected = contract(ising(0.3), row.chi, "ctmrg-c4v-eigh")
        assert (row.log_lambda, row.iterations) == (expected.log_lambda, expected.iterations)


@pytest.mark.parametrize(
    ("kill", "number"),
    [(os.killpg, signal.SIGKILL), (os.kill, signal.SIGKILL), (os.killpg, signal.SIGINT)],
    ids=["SIGKILL of everything", "SIGKILL of Snakemake", "Ctrl-C"],
)
def test_a_stopped_run_leaves_no_process_and_carries_on(folder, kill, number):
    run = start_and_hold(folder)
    kill(run.pid, number)
    assert run.wait(PATIENCE) != 0
    wait_until(lambda: not folder.processes(), "no process is left")
    assert "Traceback" not in (folder.path / "screen").read_text()

    (folder.path / "journal.gate").touch()
    folder.run("collect", *ONE_HELD)
    assert folder.computed() == [4, 6, 8, 10, 10]
    assert_right_numbers(folder.table())


def test_a_second_run_in_the_folder_is_refused_and_does_no_harm(folder):
    first = start_and_hold(folder)
    assert "another run is using" in folder.run("collect", *ONE_HELD, succeeds=False)
    (folder.path / "journal.gate").touch()
    assert first.wait(PATIENCE) == 0
    assert folder.computed() == [4, 6, 8, 10]
    assert_right_numbers(folder.table())


def test_a_failing_case_leaves_a_row_a_summary_and_an_exit_status(folder):
    failing = ("--config", "experiments={toy: {failing: [5]}}")
    screen = folder.run(*failing, succeeds=False)
    assert "1 of 4 cases failed" in screen
    assert "χ=5: RuntimeError: this one always fails" in screen
    assert list(folder.table().status) == ["converged"] * 3 + ["failed"]
    assert len(folder.table("toy")) == 4
    (log,) = folder.path.glob("logs/quick/compute-*.log")
    assert "in fail" in log.read_text()
    assert "compute" in folder.run("--dry-run", *failing)


@pytest.fixture
def small_disk(folder):
    """A 2.5 MB disk under `results`, seen only by the commands that the prefix starts."""
    if os.geteuid() != 0 or subprocess.run(["unshare", "-m", "true"], check=False).returncode:
        pytest.skip("mounting a small disk needs root")
    (folder.path / "results").mkdir()
    script = "mount -t tmpfs -o size=2500k none results && echo ready && read line"
    with subprocess.Popen(
        ["unshare", "-m", "sh", "-c", script],
        cwd=folder.path,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as holder:
        assert holder.stdout.readline() == b"ready\n"
        yield ["nsenter", "-m", "-w", "-t", str(holder.pid)]


def test_a_full_disk_loses_not_even_the_case_that_did_not_fit(folder, small_disk, tmp_path):
    folder.environment["TMPDIR"] = str(tmp_path)
    arguments = ("--cores", "1", "collect", "--config", "experiments={toy: {ballast: 1000000}}")
    screen = folder.call([*small_disk, *folder.command(*arguments)], succeeds=False)
    assert "No space left on device" in screen
    assert "Traceback" not in screen
    wait_until(lambda: not folder.processes(), "no process is left")

    folder.call([*small_disk, "mount", "-o", "remount,size=20m", str(folder.path / "results")])
    folder.call([*small_disk, *folder.command(*arguments)])
    assert folder.computed() == [4, 6, 8]
    copy = "import shutil; shutil.copytree('results/quick', 'kept')"
    folder.call([*small_disk, sys.executable, "-c", copy])
    assert_right_numbers(folder.table(preset="../kept"))
