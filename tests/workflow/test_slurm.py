"""The workflow on a real Slurm of two nodes, which lives and ends in namespaces of its own."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections import namedtuple

import pandas as pd
import psutil
import pytest

from tests.workflow.project import (
    ONE_HELD,
    PATIENCE,
    ROOT,
    Folder,
    copy_project,
    copy_toy_project,
    wait_until,
)

pytestmark = pytest.mark.cluster

NAMESPACES = ["--net", "--mount", "--uts", "--pid"]
SMOKE = ("--config", "preset=smoke")
JOBQUEUE = {"kind": "jobqueue", "workers": 2, "memory": "4GB", "wait_seconds": 200}


Job = namedtuple("Job", "id state node cores start end")


class Slurm:
    def __init__(self, pid):
        self.pid = pid

    def call(self, folder, command, succeeds=True):
        enter = ["nsenter", "--target", str(self.pid), *NAMESPACES]
        return folder.call([*enter, "env", f"--chdir={folder.path}", *command], succeeds)

    def start(self, folder, *arguments):
        enter = ["nsenter", "--target", str(self.pid), *NAMESPACES]
        return folder.start(*arguments, prefix=[*enter, "env", f"--chdir={folder.path}"])

    def jobs(self, folder, *options):
        """Those that were submitted from the folder."""
        form = "--format=%Z|%i|%T|%N|%C|%S|%e"
        lines = self.call(folder, ["squeue", "--noheader", form, *options])
        rows = (line.split("|") for line in lines.splitlines())
        return [Job(*fields) for path, *fields in rows if path == str(folder.path)]


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    if os.geteuid() != 0:
        pytest.skip("starting Slurm needs root")
    if not shutil.which("apt-get"):
        pytest.skip("needs Debian's packages")
    unshare = ["unshare", *NAMESPACES, "--fork", "--kill-child", "--mount-proc"]
    if subprocess.run([*unshare, "true"], check=False).returncode:
        pytest.skip("this machine allows no private namespaces")
    packages = subprocess.check_output([ROOT / ".ci/install-slurm"], text=True).strip()
    start = [ROOT / "tests/workflow/start-slurm", packages, tmp_path_factory.mktemp("slurm")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*unshare, *start], **pipes) as holder:
        assert holder.stdout.readline() == b"ready\n"
        yield Slurm(psutil.Process(holder.pid).children()[0].pid)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return copy_project(tmp_path_factory.mktemp("project"))


@pytest.fixture(scope="module")
def local_cases(tmp_path_factory, project):
    folder = Folder(tmp_path_factory.mktemp("local"), project)
    folder.run("collect", *SMOKE, cores="2")
    return folder.table(preset="smoke")


def assert_same_numbers(cases, expected):
    """Bit for bit, but for runs that a time limit cut short or that resumed."""
    assert list(cases.case) == list(expected.case)
    timed = [name for name in cases if "seconds" in name or "memory" in name]
    repeatable = ~(cases.resumed | expected.resumed)
    repeatable &= (cases.status != "max_seconds") & (expected.status != "max_seconds")
    assert repeatable.mean() > 0.9
    left, right = (
        frame[repeatable].drop(columns=[*timed, "cluster"]) for frame in (cases, expected)
    )
    pd.testing.assert_frame_equal(left, right, check_exact=True)


def test_the_profile_spreads_jobs_over_nodes_and_matches_a_local_run(slurm, project, local_cases):
    folder = Folder(project, project)
    profile = ("--profile", "profiles/slurm", "--jobs", "3")
    slurm.call(folder, [sys.executable, "-m", "snakemake", *profile, *SMOKE])
    jobs = slurm.jobs(folder, "--states=all")
    assert {job.state for job in jobs} == {"COMPLETED"}
    assert {job.node for job in jobs} == {"one", "two"}
    assert any(
        one.node != other.node and one.start < other.end and other.start < one.end
        for one in jobs
        for other in jobs
    )
    logs = "".join(log.read_text() for log in folder.path.glob("logs/smoke/compute-*.log"))
    finished = re.findall(r"finished ([0-9a-f]{32})", logs)
    assert sorted(finished) == sorted(shard.stem for shard in folder.shards())
    assert len(list(folder.path.glob("figures/smoke/fig*.pdf"))) == 10
    assert_same_numbers(folder.table(preset="smoke"), local_cases)


def test_a_killed_run_names_its_jobs_and_a_job_keeps_to_its_cores(slurm, folder):
    arguments = ("--cores", "1", "--profile", "slurm", "collect", *ONE_HELD)
    run = slurm.start(folder, *arguments)
    wait_until(lambda: 10 in folder.computed() or run.poll() is not None, "a job is under way")
    assert run.poll() is None, (folder.path / "screen").read_text()
    os.killpg(run.pid, signal.SIGKILL)
    run.wait(PATIENCE)
    wait_until(lambda: len(slurm.jobs(folder)) == 1, "only the held job is left")

    (left,) = slurm.jobs(folder)
    assert f"scancel {left.id}" in slurm.call(folder, folder.command(*arguments), succeeds=False)
    assert {job.cores for job in slurm.jobs(folder, "--states=all")} == {"1"}
    logs = "".join(log.read_text() for log in folder.path.glob("logs/quick/compute-*.log"))
    assert set(re.findall(r"starting (\d+) workers", logs)) == {"1"}

    (folder.path / "journal.gate").touch()
    wait_until(lambda: not slurm.jobs(folder), "the job has ended")
    slurm.call(folder, folder.command(*arguments))
    assert folder.computed() == [4, 6, 8, 10]
    assert set(folder.table().status) == {"converged"}


def test_jobqueue_replaces_a_job_that_ends_and_keeps_the_sites_prologue(slurm, folder):
    site = {"jobqueue": {"slurm": {"job-script-prologue": ["touch from-site"]}}}
    (folder.path / "site.json").write_text(json.dumps(site))
    folder.environment["DASK_CONFIG"] = str(folder.path / "site.json")
    options = {"job_script_prologue": "touch from-user"}
    cluster = json.dumps(JOBQUEUE | {"workers": 1, "options": options})
    run = slurm.start(folder, "collect", *ONE_HELD, f"cluster={cluster}")
    wait_until(lambda: 10 in folder.computed() or run.poll() is not None, "a job is under way")
    assert run.poll() is None, (folder.path / "screen").read_text()

    (first,) = slurm.jobs(folder)
    script = slurm.call(folder, ["scontrol", "write", "batch_script", first.id, "-"])
    assert "\ntouch from-site\ntouch from-user\n" in script
    assert "BEGIN" not in script
    (key,) = folder.path.glob("logs/workers/.keys-*/key.pem")
    assert key.parent.name in script
    assert (key.stat().st_mode & 0o777, key.parent.stat().st_mode & 0o777) == (0o600, 0o700)

    slurm.call(folder, ["scancel", first.id])  # The signals that end a job at its walltime.
    wait_until(lambda: folder.computed().count(10) == 2, "another job has taken the case")
    (folder.path / "journal.gate").touch()
    assert run.wait(PATIENCE) == 0, (folder.path / "screen").read_text()
    assert set(folder.table().status) == {"converged"}
    assert not key.exists()


def test_jobqueue_workers_match_a_local_run(slurm, project, local_cases, tmp_path):
    folder = Folder(tmp_path, project)
    cluster = f"cluster={json.dumps(JOBQUEUE)}"
    slurm.call(folder, folder.command("--cores", "1", "collect", *SMOKE, cluster))
    assert len(slurm.jobs(folder, "--states=all")) == 2
    wait_until(lambda: not slurm.jobs(folder), "the workers' jobs have ended")
    cases = folder.table(preset="smoke")
    assert set(cases.cluster) == {"jobqueue"}
    assert_same_numbers(cases, local_cases)


SOCKETS = """
import sys
from pepsbench.bench.case import Call, Case
from pepsbench.bench.runner import run_cases
from pepsbench.bench.cluster.settings import ClusterSettings

case = Case(None, 1, work=Call("toy_work:listening_sockets", everywhere=True))
cluster = ClusterSettings.model_validate_json(sys.argv[1])
results = run_cases([case], "shards", cluster=cluster, progress=False)
row = results.cases().iloc[0]
assert row.worker.startswith("tls://127.0.0.1:") and row.scheduler.startswith("tls://127.0.0.1:")
assert set(results.records().ip) == {"127.0.0.1"}, results.records()
"""


def test_jobqueue_uses_tls_and_loopback_and_reports_a_refused_job(slurm, tmp_path):
    folder = Folder(tmp_path / "work", copy_toy_project(tmp_path / "project"))
    refused = JOBQUEUE | {"options": {"queue": "nowhere"}}
    screen = slurm.call(folder, [sys.executable, "-c", SOCKETS, json.dumps(refused)], False)
    assert "could not be submitted" in screen
    slurm.call(folder, [sys.executable, "-c", SOCKETS, json.dumps(JOBQUEUE)])
