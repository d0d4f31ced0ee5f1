import pytest

from pepsbench import Network
from pepsbench.bench.case import Case
from pepsbench.bench.runner import run_cases
from pepsbench.bench.state import State
from pepsbench.methods.cost import estimate, estimate_measurement
from pepsbench.methods.registry import method_names
from pepsbench.network.symmetry import project_c4v
from tests.support import random_peps

SYMMETRIC = Network.of(project_c4v(random_peps(0, 4, noise=0.6)))


@pytest.mark.parametrize("method", [*method_names(), "another package's"])
def test_cost_grows_with_chi_and_stays_finite_on_a_large_cell(method):
    cell = Network.of([[random_peps(1)] * 20] * 20)
    for network in (SYMMETRIC, cell):
        for estimator in (estimate, estimate_measurement):
            small, large = (estimator(network, method, chi) for chi in (16, 2000))
            assert 0 < small.seconds < large.seconds < float("inf")
            assert 0 < small.bytes < large.bytes


def test_memory_is_within_30_percent_of_the_measured_peak(tmp_path):
    state = State.of(SYMMETRIC, "random")
    cases = [Case(state, 96, "auto"), Case(state, 72, "ctmrg-c4v-eigh"), Case(state, 56, "ctmrg")]
    cases += [Case(state, 56, method, max_iterations=15) for method in ("vumps", "hybrid")]
    peaks = run_cases(cases, tmp_path, progress=False).cases().peak_memory
    estimates = [estimate(SYMMETRIC, case.method, case.chi).bytes for case in cases]
    assert estimates == pytest.approx(list(peaks), rel=0.3)
