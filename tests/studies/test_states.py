import pytest

from pepsbench.bench.execution.job import Checkpoint, Job
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.studies.states.seeds import optimize_seeds
from pepsbench.studies.states.work import optimization_work

HEISENBERG = Hamiltonian.j1j2(0)


def test_the_best_seed_is_picked(tmp_path):
    best = optimize_seeds(
        HEISENBERG, 2, 8, [0, 1, 2], tmp_path, starts=1, max_iterations=3, progress=False
    )
    assert list(best.table["seed"]) == [0, 1, 2]
    assert best.table["energy"].nunique() == 3
    assert best.row["energy"] == best.table["energy"].min()
    assert best.row["energy"] == pytest.approx(-0.660231, abs=2e-3)
    assert best.network.rotated


def test_a_case_resumes_from_what_its_client_kept():
    def run(checkpoint):
        job = Job(None, 6, tol=1e-5, checkpoint=checkpoint)
        return optimization_work(job, HEISENBERG.term.tolist(), 2, 1)

    sent, sent_again = [], []
    whole = run(Checkpoint(send=sent.append, interval=0))
    resumed = run(Checkpoint(saved=sent[3], send=sent_again.append, interval=0))
    assert len(sent_again) == len(sent) - 4
    assert resumed.values["energy"] == pytest.approx(whole.values["energy"], abs=1e-12)
