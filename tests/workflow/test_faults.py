"""Whatever stops a run, no finished case is lost or computed again."""

import os
import signal
import subprocess
import sys

import pytest

from pepsbench.models import ising
from tests.support import bare_contract
from tests.workflow.project import ONE_HELD, PATIENCE, wait_until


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
        expected = bare_contract(ising(0.3), row.chi, "ctmrg-c4v-eigh")
        assert (row.log_lambda, row.iterations) == (expected.log_lambda, expected.iterations)


@pytest.mark.parametrize(
    ("kill", "number"),
    [(os.killpg, signal.SIGKILL), (os.kill, signal.SIGKILL), (os.killpg, signal.SIGINT)],
    ids=["SIGKILL of everything", "SIGKILL of Snakemake", "Ctrl-C"],
)
def test_a_stopped_run_leaves_no_process_and_carries_on(folder, kill, number, tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    folder.environment["TMPDIR"] = str(temporary)
    run = start_and_hold(folder)
    before = (folder.path / "screen").read_text()
    kill(run.pid, number)
    assert run.wait(PATIENCE) != 0
    wait_until(lambda: not folder.processes(), "no process is left")
    said = (folder.path / "screen").read_text().removeprefix(before)
    assert "Traceback" not in said
    if number == signal.SIGINT:
        (line,) = said.strip().splitlines()
        assert "run the same command again" in line
        assert run.returncode == 130
        assert list(temporary.iterdir()) == []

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


def test_damaged_and_stale_files_are_made_again_and_forcing_recomputes(folder):
    folder.run("collect")
    first = folder.table()
    (receipt,) = folder.path.glob("results/quick/work/*.json")
    receipt.write_bytes(b"")
    assert "Traceback" not in folder.run("collect")
    assert folder.computed() == [4, 6, 8]
    assert folder.table().equals(first)

    table = folder.path / "results/quick/toy.parquet"
    table.write_bytes(table.read_bytes()[:-9])
    folder.run("collect")
    assert folder.computed() == [4, 6, 8]
    assert list(folder.table("toy").seconds) == list(first.seconds)

    fewer = ("--config", "experiments={toy: {chi: [4, 6]}}")
    screen = folder.run("collect", "--forceall", *fewer)
    assert folder.computed() == [4, 4, 6, 6, 8]
    assert list(folder.table("toy").chi) == [4, 6]
    assert not set(folder.table().seconds) & set(first.seconds)
    assert_right_numbers(folder.table())
    assert screen.count("tasks done") == 1
    assert "task/s" not in screen
    assert "Nothing to be done" in folder.run("collect", "--dry-run", *fewer)

    prune = [sys.executable, "-P", "-m", "pepsbench", "prune"]
    assert first.case[2] in folder.call(prune)
    assert len(folder.shards()) == 3
    folder.call([*prune, "--delete"])
    assert {shard.stem for shard in folder.shards()} == set(first.case[:2])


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
