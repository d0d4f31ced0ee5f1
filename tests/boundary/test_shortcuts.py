import numpy as np
import pytest

from pepsbench import Network, models
from pepsbench.boundary import watch
from pepsbench.boundary.acceleration import Point, accelerated
from pepsbench.boundary.centres import Centres
from pepsbench.boundary.direct import Direct
from pepsbench.boundary.hybrid import Hybrid
from pepsbench.boundary.power import Power
from pepsbench.boundary.sectors import in_sectors
from pepsbench.boundary.state import Boundary
from pepsbench.boundary.vumps import VUMPS
from pepsbench.driver.algorithm import Problem
from pepsbench.driver.loop import run
from pepsbench.environment.canonical import canonical
from pepsbench.io.sources import load_state
from pepsbench.kernels.charges import charge_symmetry
from pepsbench.kernels.parity import PARITY
from pepsbench.measure.local import magnetization
from pepsbench.network.lattice import rows_from_above
from pepsbench.network.symmetry import project_c4v
from tests.support import bare_contract as contract
from tests.support import random_array, random_peps

PLAIN = {"parity": False, "single_precision": False, "accelerate": False, "ramp": False}


@pytest.fixture(autouse=True)
def sectors_at_any_size(monkeypatch):
    monkeypatch.setattr(watch, "PARITY_FROM", 0)
    monkeypatch.setattr(watch, "CHARGES_FROM", 0)


def assert_same_fixed_point(fast, plain):
    assert fast.converged
    assert plain.converged
    assert plain.shortcuts in ((), ("state exchange",))
    assert fast.log_lambda == pytest.approx(plain.log_lambda, abs=1e-11)
    assert magnetization(fast) == pytest.approx(magnetization(plain), abs=1e-7)


@pytest.mark.parametrize("method", [VUMPS, Direct, Hybrid, Power])
def test_the_shortcuts_keep_the_fixed_point(method):
    state = load_state("j1j2:j2=0.5,D=3")
    fast, plain = (contract(state, 12, method(**options)) for options in ({}, PLAIN))
    assert_same_fixed_point(fast, plain)
    assert {"parity", "float32"} <= set(fast.shortcuts)
    assert ("anderson" in fast.shortcuts) == (method is not Direct)


@pytest.mark.parametrize("method", [VUMPS, Power])
def test_parity_on_a_cell_without_a_mirror(method):
    cell = [[random_peps(2 * y + x, 3, noise=0.12) for x in range(2)] for y in range(2)]
    fast = contract(cell, 3, method(), tol=1e-7)
    assert fast.converged
    assert "parity" in fast.shortcuts
    assert contract(cell, 3, method(**PLAIN), tol=1e-7, start=fast).iterations == 1
    assert fast.log_lambda == pytest.approx(contract(cell, 6, "ctmrg").log_lambda, abs=1e-5)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("method", [VUMPS, Direct])
def test_charges_keep_the_fixed_point(method, is_complex):
    charges = np.array([0, 1, -1])
    total = sum(np.ix_(*[charges] * 4))
    tensor = 0.3 * random_array(np.random.default_rng(1), (2, 3, 3, 3, 3), is_complex)
    tensor[0, 0, 0, 0, 0] = 1
    network = Network.of(project_c4v(tensor * [total == 0, total == 1]))
    fast = run(method(), Problem(network, 9, charges=charge_symmetry(network)))
    assert_same_fixed_point(fast, contract(network, 9, method(**PLAIN)))
    assert "U(1)" in fast.shortcuts


def test_a_boundary_without_the_symmetry_stays_dense():
    rows = rows_from_above(load_state("j1j2:j2=0.5,D=3"))
    state = canonical([np.random.default_rng(0).random((6, 9, 6))])
    assert in_sectors(Boundary.solve(rows, [state]), [state], PARITY, 1e-2) is None


@pytest.mark.parametrize("method", [VUMPS(), VUMPS(parity=False), Direct()])
@pytest.mark.parametrize(("j2", "chi"), [(0, 16), (0.5, 21)])
def test_no_shortcut_ends_on_a_saddle(method, j2, chi):
    """The first optimum breaks parity. In the second case the start keeps the wrong state."""
    state = load_state(f"j1j2:j2={j2},D=3")
    result = contract(state, chi, method)
    assert result.converged
    plain = contract(state, chi, Hybrid(**PLAIN))
    assert result.log_lambda == pytest.approx(plain.log_lambda, abs=1e-11)


@pytest.mark.parametrize("method", [VUMPS, Power])
def test_acceleration_shortens_a_slow_tail(method):
    state = load_state("j1j2:j2=0.5,D=3") if method is VUMPS else models.ising(0.41)
    fast, plain = (contract(state, 11, method(accelerate=x, parity=False)) for x in (True, False))
    assert fast.converged
    assert fast.iterations < plain.iterations / 2
    assert fast.log_lambda == pytest.approx(plain.log_lambda, abs=1e-12)


def test_extrapolation_does_not_remove_a_growing_mode():
    """A linear map with its saddle at 1, in which the last entry grows and the others fade."""
    rates, offsets = np.array([0.9, 0.8, 0.5, 1.02]), []
    start = contract(models.ising(0.3), 2, "vumps", tol=1e-5).environment
    near = Boundary.solve(rows_from_above(start.network), start.above)

    def update(point):
        is_first = point.is_solved
        offset = np.array([1, 1, 1, 0.1]) * 1e-4 if is_first else point.centres.C[0][0].ravel() - 1
        offsets.append(offset[-1])
        image = Centres(point.centres.A_C, [[1 + (rates * offset).reshape(2, 2)]])
        return Point(image, near), True

    for _ in zip(range(40), accelerated(update, near, Problem(start.network, 2)), strict=False):
        pass
    assert offsets[-1] > offsets[0]


def test_the_ramp_keeps_the_fixed_point():
    state = load_state("j1j2:j2=0.5,D=3")
    fast, plain = (contract(state, 33, VUMPS(ramp=x)) for x in (True, False))
    assert fast.log_lambda == pytest.approx(plain.log_lambda, abs=1e-11)
    assert ["chi ramp" in result.shortcuts for result in (fast, plain)] == [True, False]
