import numpy as np
import pytest

from pepsbench.ctmrg.symmetric.newton import newton_step
from pepsbench.io.sources import load_state
from pepsbench.linalg.leap import leap
from pepsbench.network.symmetry import project_c4v
from tests.support import bare_contract as contract
from tests.support import random_peps


@pytest.mark.parametrize("is_complex", [False, True])
def test_newton_steps_alone_reach_the_fixed_point_of_ctmrg(is_complex, monkeypatch):
    """Some digits a step, which takes the exact derivative."""
    monkeypatch.setattr("pepsbench.linalg.leap._FORCING", 1e-2)
    tensor = project_c4v(random_peps(3, 2, is_complex, noise=1.0))
    rough, exact = (contract(tensor, 6, "ctmrg-c4v-eigh", tol=tol) for tol in (1e-4, 1e-14))
    network, tensors = rough.environment.network, rough.environment.in_sectors()
    assert np.abs(rough.environment.corner - exact.environment.corner).max() > 1e-7
    for _ in range(3):
        tensors, is_cut_short = newton_step(tensors, network.site())
    assert not is_cut_short
    assert tensors.environment(network).corner == pytest.approx(exact.environment.corner, abs=1e-12)


def test_a_leap_is_many_steps_and_leaves_a_repelling_fixed_point():
    rates, residual = np.array([0.999, 0.5, 1.01]), np.array([1e-4, 1e-4, 1e-6])
    change, is_cut_short = leap(lambda x: rates * x, residual, lambda x: abs(x).max() < 0.1)
    assert is_cut_short
    assert change == pytest.approx(residual * (rates**512 - 1) / (rates - 1))


def test_auto_ends_a_critical_tail_by_newton_steps():
    """At χ=16 the cut lies among close states, and CTMRG itself has several fixed points."""
    state = load_state("ising:beta=0.44068679350977147")
    fast, solved = contract(state, 14), contract(state, 14, "fpcm", tol=1e-10)
    assert fast.converged and solved.converged and "newton" in fast.shortcuts
    assert fast.environment.corner == pytest.approx(solved.environment.corner, abs=3e-6)
    assert fast.kernel_applications < solved.kernel_applications / 2
