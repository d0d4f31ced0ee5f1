"""The runner on real local workers. Starting them is slow, so cases share a few runs."""

import itertools
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest

from pepsbench import contract
from pepsbench.bench.case import Call, Case
from pepsbench.bench.cluster.settings import ClusterSettings
from pepsbench.bench.execution.machine import WORKER_BYTES
from pepsbench.bench.runner import run_cases
from pepsbench.bench.state import State
from pepsbench.bench.tables import read_table, write_table
from pepsbench.bench.treatment import BARE
from pepsbench.network.cell import Network
from pepsbench.network.symmetry import project_c4v
from tests.support import bare_contract, random_peps

METHOD = "ctmrg-c4v-eigh"
PEPS = State.of(Network.of(project_c4v(random_peps(0, is_complex=True))), "complex")
ISING = State("ising:beta=0.38")


def toy(function, **arguments):
    return Call(f"tests.bench.toy_work:{function}", **arguments)


def named(name, case):
    return replace(case, labels={"name": name})


def row(results, name):
    (found,) = results.where(name=name).cases().itertuples()
    return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("runner")


@pytest.fixture(scope="module")
def cases(folder):
    plain, failing = Case(PEPS, 6, METHOD), Case(PEPS, 5, METHOD, work=toy("fail"))
    large = {"work": toy("occupy", seconds=1, megabytes=60), "cost": (1, 6e8)}
    journal = str(folder / "steps")
    by_name = {
        "plain": plain,
        "measured": replace(plain, measure=[toy("remeasured_log_lambda")]),
        "warm": replace(plain, seed=1, start=plain),
        "cut short": replace(plain, max_iterations=2),
        "bare": replace(plain, treatment=BARE),
        "failing": failing,
        "after failing": replace(plain, start=failing),
        "badly measured": replace(plain, measure=[toy("fail"), toy("remeasured_log_lambda")]),
        "sockets": Case(None, 1, work=toy("listening_sockets")),
        "large 1": Case(None, 1, **large),
        "large 2": Case(None, 2, **large),
        "small": Case(None, 3, work=toy("occupy"), cost=(0, 0)),
        "too large": Case(None, 4, work=toy("occupy"), cost=(0, 1e10)),
        "killed once": Case(ISING, 8, METHOD, observe=[toy("die_midway_once", journal=journal)]),
        "timed": Case(
            ISING, 8, METHOD, observe=[toy("die_midway_once", journal=f"{journal}-t")], timed=True
        ),
        "always killed": Case(None, 1, work=toy("die"), cost=(100, 0)),
    }
    tiny = [
        named("tiny", Case(ISING, 2, METHOD, seed=n, max_iterations=1 + n, treatment=BARE))
        for n in range(20)
    ]
    return [*itertools.starmap(named, by_name.items()), *tiny]


@pytest.fixture(scope="module")
def results(cases, folder):
    cluster = ClusterSettings(memory="1.5GB")
    return run_cases(cases, folder, cores=2, cluster=cluster, checkpoint_seconds=0.2)


def test_a_row_is_what_contract_gives(results):
    found, expected = row(results, "plain"), contract(PEPS.load(), 6, METHOD)
    assert (found.status, found.threads, found.start) == ("converged", 1, "cold")
    assert (found.log_lambda, found.error) == (expected.log_lambda, expected.error)
    assert found.kernel_applications == expected.kernel_applications
    trace = results.where(name="plain").iterations()
    assert list(trace.error) == [point.error for point in expected.trace]
    assert row(results, "cut short").status == "max_iterations"


def test_a_case_carries_its_gauge_and_checks_to_the_worker(results):
    found, expected = row(results, "bare"), contract(PEPS.load(), 6, METHOD, **vars(BARE))
    assert (found.error, found.iterations) == (expected.error, expected.iterations)
    assert found.verify_seconds == 0 < row(results, "plain").verify_seconds


def test_tiny_cases_that_travel_together_keep_their_own_results(results):
    found = results.where(name="tiny").cases()
    expected = [
        bare_contract(ISING.load(), 2, METHOD, seed=n, max_iterations=1 + n).error
        for n in range(20)
    ]
    assert list(found.error) == expected


def test_measurements_and_warm_starts_share_the_environment(results):
    plain, measured, warm = (row(results, name) for name in ("plain", "measured", "warm"))
    assert (measured.case, measured.seconds) == (plain.case, plain.seconds)
    assert measured.remeasured == pytest.approx(plain.log_lambda, abs=1e-14)
    assert warm.start_case == plain.case
    assert warm.iterations < plain.iterations


def test_failures_are_rows_and_blame_no_bystander(results):
    frame = results.cases().set_index("name")
    failures = frame.failure[frame.status == "failed"].to_dict()
    expected = {
        "failing": "always fails",
        "after failing": "which failed",
        "badly measured": "always fails",
        "too large": "of memory",
        "always killed": "died 3 times",
    }
    assert failures.keys() == expected.keys()
    assert all(words in failures[name] for name, words in expected.items())
    assert math.isfinite(frame.remeasured["badly measured"])


def test_a_case_resumes_from_its_checkpoint_after_sigkill(results, folder):
    found, expected = row(results, "killed once"), contract(ISING.load(), 8, METHOD)
    assert found.resumed
    assert found.status == "converged"
    assert found.log_lambda == pytest.approx(expected.log_lambda, abs=1e-12)
    errors = [point.error for point in expected.trace]
    steps_taken = len((folder / "steps").read_text().split())
    assert steps_taken < len(errors) + sum(error >= 1e-5 for error in errors)
    trace = results.where(name="killed once").iterations()
    assert list(trace.iteration) == list(range(1, int(found.iterations) + 1))
    assert trace.seconds.is_monotonic_increasing
    assert trace.kernel_applications.is_monotonic_increasing
    assert list(trace.twice) == list(2 * trace.error)
    assert not list(folder.glob("*/*.checkpoint"))


def test_a_timed_case_runs_again_whole(results, folder):
    found, expected = row(results, "timed"), contract(ISING.load(), 8, METHOD)
    assert (folder / "steps-t.died").exists()
    assert not found.resumed
    trace = results.where(name="timed").iterations()
    assert list(trace.error) == [point.error for point in expected.trace]


def test_a_frozen_worker_is_replaced_and_a_silent_busy_one_is_not(tmp_path, caplog):
    frozen, busy = tmp_path / "frozen", tmp_path / "busy"
    cases = [
        Case(None, 1, work=toy("freeze_once", journal=str(frozen))),
        Case(None, 1, work=toy("hold_the_interpreter", journal=str(busy), seconds=4)),
    ]
    results = run_cases(cases, tmp_path, cores=2, cluster=ClusterSettings(frozen_seconds=2))
    assert list(results.cases().status) == ["done", "done"]
    first, second = map(int, frozen.read_text().split())
    assert first != second
    assert not psutil.pid_exists(first)
    assert len(busy.read_text().split()) == 1
    assert caplog.text.count("has been frozen") == 1


def test_two_large_cases_never_overlap_and_the_peak_is_per_case(results):
    first, second, small = (row(results, name) for name in ("large 1", "large 2", "small"))
    assert first.ended <= second.started
    assert first.started < small.started
    assert [first.peak_memory, second.peak_memory] == pytest.approx([60e6] * 2, rel=0.1)
    assert small.peak_memory < 5e6


def test_the_cluster_uses_tls_on_loopback_and_one_thread(results):
    found = row(results, "sockets")
    assert found.worker.startswith("tls://127.0.0.1:")
    assert found.scheduler.startswith("tls://127.0.0.1:")
    assert found.blas == "1"
    assert set(results.where(name="sockets").records().ip) == {"127.0.0.1"}


def test_records_arrays_and_tables_come_back(results, cases, folder):
    small = results.where(name="small")
    assert list(small.records().n) == [1, 2]
    assert np.array_equal(results.arrays(small.entries[0].case)["eye"], np.eye(2))
    assert results.environment(cases[0]).log_lambda() == pytest.approx(
        row(results, "plain").log_lambda
    )
    write_table(results.cases(), folder / "cases.parquet")
    assert read_table(folder / "cases.parquet").equals(results.cases())


def test_finished_cases_need_no_cluster(results, cases, folder):
    unreachable = ClusterSettings(kind="scheduler", address="nonsense://")
    again = run_cases(cases[:4], folder, cluster=unreachable).cases()
    assert list(again.seconds) == list(results.cases().seconds[:4])


SCHEDULER = """
import asyncio, os, sys
from distributed import Scheduler, Security, Worker

async def main():
    security = Security.temporary()
    for name, text in (("cert", security.tls_ca_file), ("key", security.tls_client_key)):
        with open(name, "w") as file:
            file.write(text)
    os.chdir("elsewhere")
    options = dict(host="127.0.0.1", protocol="tls", security=security, dashboard=False,
                   dashboard_address="127.0.0.1:0")
    async with Scheduler(port=0, **options) as scheduler:
        async with Worker(scheduler.address, nthreads=4, memory_limit=10**10, **options):
            print(scheduler.address, flush=True)
            await asyncio.to_thread(sys.stdin.read)

asyncio.run(main())
"""


def test_an_existing_scheduler_serves_without_a_shared_folder(tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path)
    np.save("state.npy", PEPS.load().tensor(0, 0))
    first = Case(State("state.npy"), 6, METHOD)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SCHEDULER], **pipes) as server:
        tls = {"ca": "cert", "cert": "cert", "key": "key"}
        address = server.stdout.readline().strip()
        cluster = ClusterSettings(kind="scheduler", address=address, tls=tls)
        results = run_cases([first, replace(first, start=first)], "shards", cluster=cluster)
        around_the_nannys_limit = [
            Case(None, chi, work=toy("occupy"), cost=(0, share * 1e10 - WORKER_BYTES))
            for chi, share in ((1, 0.94), (2, 0.96))
        ]
        admitted = run_cases(around_the_nannys_limit, "shards", cluster=cluster).cases()
        assert server.poll() is None
    assert results.failures() == []
    assert list(admitted.status) == ["done", "failed"]
    assert "of memory" in admitted.failure[1]
    assert list(results.cases().cluster) == ["scheduler"] * 2
    assert results.cases().log_lambda[0] == contract(PEPS.load(), 6, METHOD).log_lambda
    assert not list((tmp_path / "elsewhere").iterdir())
