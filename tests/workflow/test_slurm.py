"""The smoke preset on a real Slurm, which lives in namespaces of its own and ends with them."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from tests.workflow.project import ROOT, Folder, copy_project, copy_toy_project, wait_until

pytestmark = pytest.mark.cluster

NAMESPACES = ["--net", "--mount", "--uts", "--pid"]
SMOKE = ("--config", "preset=smoke")
JOBQUEUE = {"kind": "jobqueue", "workers": 2, "memory": "4GB", "wait_seconds": 200}


class Slurm:
    def __init__(self, pid):
        self.pid = pid

    def call(self, folder, command, succeeds=True):
        enter = ["nsenter", "--target", str(self.pid), *NAMESPACES]
        return folder.call([*enter, "env", f"--chdir={folder.path}", *command], succeeds)

    def jobs(self, folder, *options):
        """The states of the jobs that were submitted from the folder."""
        lines = self.call(folder, ["squeue", "--noheader", "--format=%Z|%T", *options])
        pairs = (line.split("|") for line in lines.splitlines())
        return [state for path, state in pairs if path == str(folder.path)]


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


def test_the_profile_submits_one_job_and_matches_a_local_run(slurm, project, local_cases):
    folder = Folder(project, project)
    slurm.call(folder, [sys.executable, "-m", "snakemake", "--profile", "profiles/slurm", *SMOKE])
    assert slurm.jobs(folder, "--states=all") == ["COMPLETED"]
    assert len(list(folder.path.glob("figures/smoke/fig*.pdf"))) == 10
    assert_same_numbers(folder.table(preset="smoke"), local_cases)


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
