import numpy as np
import pytest

from pepsbench import InputError, Network, NotApplicable, models
from pepsbench.boundary.blocked import BlockedVUMPS
from pepsbench.boundary.direct import Direct
from pepsbench.boundary.errors import multi_row_error, single_row_error
from pepsbench.boundary.fallback import VUMPSWithFallback
from pepsbench.boundary.hybrid import Hybrid
from pepsbench.boundary.mirror import find_mirror
from pepsbench.boundary.power import Power
from pepsbench.boundary.vumps import VUMPS
from pepsbench.environment.assemble import assemble
from pepsbench.environment.canonical import canonical
from pepsbench.io.sources import load_state
from pepsbench.measure.local import magnetization
from pepsbench.network.hermiticity import hermitian_two_row_cell
from pepsbench.network.symmetry import project_c4v
from tests.support import bare_contract as contract
from tests.support import published_j1j2, random_peps

ONE_ROW = ["vumps", "direct", "hybrid", "power"]
ANY_CELL = ["vumps", "power", "vumps-blocked"]
COLD = models.CRITICAL_BETA / 0.95


def random_cell(rows, columns, is_complex=False):
    return Network.of(
        [
            [random_peps(10 * y + x, 2, is_complex, noise=0.12) for x in range(columns)]
            for y in range(rows)
        ]
    )


def skewed(network, seed):
    """The same one-site network in a gauge that is not unitary."""
    g, h = np.eye(2) + 0.5 * np.random.default_rng(seed).standard_normal((2, 2, 2))
    inverses = np.linalg.inv(g), np.linalg.inv(h)
    return np.einsum("...uldr,uU,lL,Dd,Rr->...ULDR", network.tensor(0, 0), g, h, *inverses)


@pytest.mark.parametrize("method", ONE_ROW)
def test_onsager_on_one_site(method):
    result = contract(models.ising(COLD), 20, method, tol=1e-10)
    assert result.converged
    assert result.log_lambda == pytest.approx(models.onsager_log_z(COLD), abs=1e-12)
    assert single_row_error(result.environment) < 1.1e-10


@pytest.mark.parametrize("method", ANY_CELL)
def test_onsager_on_three_rows(method):
    result = contract(models.ising_3x3(COLD), 16, method)
    assert result.converged
    assert result.log_lambda == pytest.approx(models.onsager_log_z(COLD), abs=1e-12)
    # Away from criticality the two variational principles agree.
    assert single_row_error(result.environment) < 1e-7
    assert multi_row_error(result.environment) < 1e-7


@pytest.mark.parametrize("method", ["vumps", "power"])
def test_a_transfer_matrix_that_is_not_hermitian(method):
    result = contract(models.ising(0.3, 0.45, plain=True), 12, method)
    assert result.converged
    assert result.log_lambda == pytest.approx(models.onsager_log_z(0.3, 0.45), abs=1e-11)


@pytest.mark.parametrize("seed", [3, 6, 15])
def test_both_boundaries_end_in_one_ordered_phase(seed):
    result = contract(skewed(models.ising_peps(0.6), seed), 10, "vumps")
    assert result.converged
    assert result.log_lambda == pytest.approx(models.onsager_log_z(0.6), abs=1e-11)
    reference = contract(models.ising_peps(0.6), 10, "vumps")
    assert magnetization(result) == pytest.approx(magnetization(reference), abs=1e-7)


@pytest.mark.parametrize("field", [0.01, -0.01])
@pytest.mark.parametrize("symmetric_root", [False, True])
def test_a_metastable_phase_loses(field, symmetric_root):
    values, vectors = np.linalg.eigh(np.exp(0.6 * np.array([[1, -1], [-1, 1]])))
    root = vectors * np.sqrt(values) @ (vectors.T if symmetric_root else np.eye(2))
    tensor = np.einsum("s,su,sl,sd,sr->uldr", np.exp([field, -field]), *[root] * 4)
    expected = models.onsager_log_z(0.6) + 0.01 * models.onsager_magnetization(0.6)
    for seed in range(3):
        assert contract(tensor, 6, "vumps", seed=seed).log_lambda == pytest.approx(
            expected, abs=1e-4
        )


def test_correlations_that_skip_a_site():
    """Ising columns alternate with columns that only carry the horizontal bond across."""
    crossing = np.einsum("u,d,lr->uldr", [1.0, 0], [1.0, 0], np.eye(2))
    result = contract([[models.ising(0.3).tensor(0, 0), crossing]], 8, "vumps")
    assert result.converged
    assert 2 * result.log_lambda == pytest.approx(models.onsager_log_z(0.3), abs=1e-11)


@pytest.mark.parametrize(
    ("cell", "methods"),
    [(random_cell(3, 2, True), ["vumps", "power"]), (random_cell(2, 2), ["vumps-blocked"])],
)
def test_methods_agree_with_ctmrg_on_distinct_tensors(cell, methods):
    reference = contract(cell, 12, "ctmrg", tol=1e-10)
    for method in methods:
        result = contract(cell, 8, method, tol=1e-7)
        assert result.converged
        assert result.log_lambda == pytest.approx(reference.log_lambda, abs=1e-9)
        assert magnetization(result) == pytest.approx(magnetization(reference), abs=1e-6)


def test_the_two_row_principle():
    cell = hermitian_two_row_cell([random_peps(x, 2, True) for x in range(2)])
    results = [contract(cell, 6, method, tol=1e-10) for method in ONE_ROW]
    assert all(result.converged for result in results)
    assert np.ptp([result.log_lambda for result in results]) < 1e-12
    values = [point.log_lambda for point in results[1].trace]
    assert np.diff(values).min() > -1e-11
    # Without the cut between the rows the optimum can only be better.
    assert contract(cell, 6, "vumps-blocked").log_lambda > results[0].log_lambda


def test_one_seed_gives_one_start():
    tensor = project_c4v(random_peps(0, 3, noise=0.6))
    firsts = [contract(tensor, 9, method, seed=4, max_iterations=1) for method in ONE_ROW]
    assert len({(first.error, first.log_lambda) for first in firsts}) == 1
    assert contract(tensor, 9, "vumps", seed=5, max_iterations=1).error != firsts[0].error


@pytest.mark.parametrize("method", ONE_ROW)
def test_the_error_is_that_of_the_steps_environment(method):
    def observe(step):
        return {"again": single_row_error(step.environment())}

    result = contract(models.ising(0.42), 6, method, max_iterations=4, observe=observe)
    for point in result.trace:
        assert point.observed["again"] == pytest.approx(point.error, rel=0.2)


def test_the_error_includes_the_lower_boundary():
    network = Network.of(random_peps(3, noise=0.3))
    upside_down = Network.of(network.tensor(0, 0).transpose(0, 3, 2, 1, 4))
    errors = [contract(n, 4, "vumps", max_iterations=3).error for n in (network, upside_down)]
    assert errors[0] == pytest.approx(errors[1], rel=0.1)


def test_single_precision_changes_nothing():
    tensor = project_c4v(random_peps(0, 3, True, noise=0.5))
    methods = Direct(), Direct(single_precision=False), Direct(float32=False)
    rough, exact, older = (contract(tensor, 9, method, tol=1e-11) for method in methods)
    assert rough.converged
    assert rough.log_lambda == pytest.approx(exact.log_lambda, abs=1e-14)
    assert (rough.shortcuts, exact.shortcuts, older.shortcuts) == (("float32",), (), ())


def test_exchanges_leave_a_local_optimum():
    state = load_state(published_j1j2(0.5, 3))
    reference = contract(state, 18, "ctmrg-c4v-eigh").log_lambda
    stuck = contract(state, 18, Hybrid(exchanges=0, accelerate=False), tol=1e-6)
    assert stuck.log_lambda < reference - 1e-8
    result = contract(state, 18, Hybrid(accelerate=False))
    assert result.converged
    assert result.log_lambda == pytest.approx(reference, abs=1e-12)
    assert "state exchange" in result.shortcuts


@pytest.mark.parametrize("method", [*ONE_ROW, "vumps-blocked"])
@pytest.mark.parametrize(("source", "chi"), [("ctmrg-c4v", 5), ("ctmrg", 12), ("vumps", 8)])
def test_warm_starts(method, source, chi):
    tensor = models.ising(0.4).tensor(0, 0)
    start = contract(models.ising(0.39), chi, source).environment
    result = contract([[tensor, tensor]], 8, method, start=start)
    assert result.converged
    assert result.log_lambda == pytest.approx(models.onsager_log_z(0.4), abs=1e-8)
    assert len(result.environment.above[0].bonds[0]) == 8


def test_a_converged_start_needs_no_iteration():
    cell = random_cell(2, 2)
    first = contract(cell, 6, "power", tol=1e-9)
    assert contract(cell, 6, "vumps", start=first.environment).iterations == 1
    with pytest.raises(InputError, match="unit cell"):
        contract(random_cell(3, 1), 6, "vumps", start=first.environment)


def test_vumps_is_unstable_at_criticality_and_falls_back():
    network = models.ising_3x3(models.CRITICAL_BETA)
    power = contract(network, 16, Power(accelerate=False), max_iterations=30)
    assert power.error < power.trace[0].error / 5
    start = power.environment
    plain = contract(network, 16, VUMPS(accelerate=False), max_iterations=15, start=start)
    assert max(point.error for point in plain.trace) > 30 * power.error
    rescued = contract(network, 16, VUMPSWithFallback(), max_iterations=20, start=start)
    assert rescued.method == "power"
    assert any("unstable" in warning for warning in rescued.warnings)
    assert rescued.error < power.error


def test_vumps_does_not_swing_about_the_optimum():
    """With whole updates, the error here stays at a few times the smallest Schmidt value."""
    method = BlockedVUMPS(accelerate=False, ramp=False)
    result = contract(models.ising_3x3(COLD), 50, method, tol=1e-11, max_iterations=25)
    assert result.converged
    assert single_row_error(result.environment) < 1e-10


@pytest.mark.parametrize("method", ["vumps", "direct"])
def test_a_state_without_weight_or_gradient_gives_up_its_place(method):
    """It is reached through a third value of each leg, on which the tensor vanishes."""
    network = Network.of(np.pad(models.ising(0.4).tensor(0, 0), (0, 1)))
    narrow, wide = (contract(network, chi, "vumps", tol=1e-11) for chi in (2, 3))
    tensor = np.pad(narrow.environment.above[0].left[0], ((0, 1), (0, 0), (0, 1)))
    tensor[0, 2, 2] = tensor[2, 2, 0] = 1e-6
    state = canonical([tensor])
    result = contract(network, 3, method, start=assemble(network, [state], [state], 1e-12)[0])
    assert result.trace[0].error < 1e-8
    assert result.converged
    assert result.log_lambda == pytest.approx(wide.log_lambda, abs=1e-12)


def test_stable_vumps_does_not_fall_back():
    result = contract(models.ising_3x3(0.3), 8, VUMPSWithFallback())
    assert (result.converged, result.method, result.warnings) == (True, "vumps", ())


def test_balancing_undoes_a_skewed_gauge():
    plain = contract(models.ising(0.42), 3, "vumps")
    result = contract(skewed(models.ising(0.42), 12), 3, VUMPS(balance=True))
    assert result.converged
    assert result.log_lambda == pytest.approx(plain.log_lambda, abs=1e-12)


def test_mirrors():
    tensor = models.ising(0.3).tensor(0, 0)
    assert find_mirror(Network.of([[tensor], [tensor]])) == 1
    assert find_mirror(Network.of([[tensor], [models.ising(0.4).tensor(0, 0)]])) is None
    first, middle, last = models.ising_3x3(0.3).tensors
    assert find_mirror(Network.of([first, middle, last])) == 2
    assert find_mirror(Network.of([middle, last, first])) == 0


@pytest.mark.parametrize(
    ("method", "network", "reason"),
    [
        ("direct", Network.of(random_peps(0)), "not Hermitian"),
        ("hybrid", random_cell(2, 1), "Hermitian conjugate"),
        ("direct", models.ising_3x3(0.3), "3 rows"),
        ("vumps-blocked", random_cell(4, 4), "too large"),
    ],
)
def test_refusals(method, network, reason):
    with pytest.raises(NotApplicable, match=reason):
        contract(network, 4, method)


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        (VUMPS, {"float32": "yes"}),
        (Power, {"accelerate": 1}),
        (Direct, {"memory": 2.5}),
        (Hybrid, {"switch_rate": float("nan")}),
        (Power, {"max_fit_steps": 0}),
    ],
)
def test_bad_options(algorithm, options):
    with pytest.raises(InputError, match=next(iter(options))):
        algorithm(**options)


def test_the_power_method_keeps_its_left_and_right_isometries_on_one_state():
    # Left to itself, their mismatch outgrows the gradient here.
    cell = models.ising_3x3(models.CRITICAL_BETA)
    errors = [
        point.error
        for point in contract(cell, 20, Power(accelerate=False), max_iterations=200).trace
    ]
    assert np.all(np.diff(errors[20::10]) < 0)
