from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import pi

from pepsbench import models
from pepsbench.errors import InputError, NotApplicable
from pepsbench.io.sources import load_state
from pepsbench.measure.local import site_expectation
from pepsbench.measure.sums.real_space import correlation_map
from pepsbench.measure.sums.structure_factor import SUM_METHODS, structure_factor
from pepsbench.methods.contract import contract
from pepsbench.network.operators import spin_operators
from pepsbench.network.symmetry import project_c4v, project_reflection
from tests.measure.sums.oracles import finite_differences
from tests.support import published_j1j2, random_array, random_peps

NEEL = (pi, pi)
MOMENTA = [(0, 0), (pi, 0), (0.7, -1.9)]
FIRST, SECOND = random_array(np.random.default_rng(0), (2, 2, 2), is_complex=True)
TENSORS = {
    "c4v": project_c4v(random_peps(1, noise=0.2)),
    "complex c4v": project_c4v(random_peps(1, is_complex=True)),
    "hermitian": project_reflection(random_peps(3, is_complex=True, noise=0.4)),
    "real": random_peps(1, noise=0.12),
    "complex": random_peps(2, is_complex=True, noise=0.08),
}


@cache
def published(j2, bond_dim, chi):
    return contract(load_state(str(published_j1j2(j2, bond_dim)), rotated=True), chi)


@cache
def contracted(name, rotated=False):
    return contract(TENSORS[name], 16, rotated=rotated, tol=1e-10)


def total(*args, **options):
    return structure_factor(*args, check_critical=False, **options)


@pytest.mark.parametrize("method", SUM_METHODS)
@pytest.mark.parametrize(
    ("j2", "operator", "momentum", "value", "digits"),
    [
        (0, "Sy", NEEL, 0.80857, 5),
        (0, "Sy", (pi, 0), 0.20399, 5),
        (0, "Sx", NEEL, 0.8037732, 7),
        (0.5, "Sx", NEEL, 0.3387758, 7),
        (0.5, "Sy", NEEL, 1.186990, 6),
    ],
)
def test_reference_values(method, j2, operator, momentum, value, digits):
    result = structure_factor(published(j2, 2, 32), operator, momentum, method=method)
    assert result.converged
    # The channel is the slowest to converge with χ.
    assert result.value == pytest.approx(
        value, abs=5e-6 if method == "channel" else 0.5 / 10**digits
    )


@pytest.mark.parametrize("method", ["window", "ctmrg", "generating"])
@pytest.mark.parametrize("chi", [16, 50])
def test_ising_susceptibility(method, chi):
    result = structure_factor(contract(models.ising_peps(0.3), chi), "Sz", (0, 0), method=method)
    assert result.converged
    assert 4 * result.value == pytest.approx(7.24282, abs=5e-6)


@pytest.mark.parametrize(
    ("method", "window", "value", "error"),
    [
        ("channel", None, 0.714564, 1e-6),
        ("window", 1, 0.714564, 1e-6),
        ("ctmrg", None, 0.727837, 1e-6),
        ("window", 10, 0.749785, 2e-5),
        ("generating", None, 0.775361, 1e-6),
    ],
)
def test_each_scheme_has_its_own_error_at_small_chi(method, window, value, error):
    """The values are those of an independent prototype; the limit is 0.7805."""
    result = total(published(0, 3, 18), "Sx", NEEL, method=method, window=window)
    assert result.value == pytest.approx(value, abs=error)


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "channel") for name in TENSORS]
    + [(name, method) for name in TENSORS for method in ("generating", "ctmrg")],
)
def test_schemes_agree_for_any_pair_of_operators(name, method):
    window, other = (
        total(contracted(name, True), FIRST, MOMENTA, second=SECOND, method=scheme)
        for scheme in ("window", method)
    )
    assert window.converged and other.converged
    assert other.values == pytest.approx(window.values, abs=5e-6)


def test_generating_function_without_a_hermitian_transfer_matrix():
    window, generating = (
        total(contracted("complex"), FIRST, [(0, 0), (0, pi)], second=SECOND, method=method)
        for method in ("window", "generating")
    )
    assert generating.converged
    assert generating.values == pytest.approx(window.values, abs=1e-6)


def test_linear_response_is_the_derivative_at_the_same_small_chi():
    """At χ=4 the other schemes are off by far more than this tolerance."""
    state, spin = contract(models.ising_peps(0.35), 4, tol=1e-12), np.diag([1.0, -1.0])
    differences = finite_differences(state, spin, spin, (0, 0), "ctmrg")
    assert total(state, spin, (0, 0), method="generating").value == pytest.approx(differences, 1e-5)


@pytest.mark.parametrize("method", ["window", "ctmrg", "channel"])
@pytest.mark.parametrize("operator", ["Sx", "Sy"])
def test_zone_average_is_the_variance_and_no_value_is_negative(method, operator):
    state, axis = contracted("c4v", True), 2 * pi * np.arange(48) / 48
    grid = total(state, operator, np.stack(np.meshgrid(axis, axis), -1), method=method)
    single = total(state, operator, (0.3, 1.0), method=method)
    mean = site_expectation(state, spin_operators()[operator], at=(0, 0))
    assert grid.values.shape == (48, 48)
    assert grid.values.mean() == pytest.approx(0.25 - mean**2, abs=1e-8)
    assert grid.values.min() > 0
    assert grid.kernel_applications <= (1 if method == "window" else 4) * single.kernel_applications


@cache
def real_space_map():
    return correlation_map(contracted("complex", True), FIRST, 14, second=SECOND).values


@settings(max_examples=3)
@given(st.floats(-7, 7), st.floats(-7, 7))
def test_any_momentum_is_the_real_space_sum(kx, ky):
    y, x = np.mgrid[-14:15, -14:15]
    expected = np.sum(np.exp(1j * (kx * x + ky * y)) * real_space_map())
    for method, error in (("window", 1e-7), ("channel", 5e-6)):
        result = total(contracted("complex", True), FIRST, (kx, ky), second=SECOND, method=method)
        assert result.value == pytest.approx(expected, abs=error)


def test_rotation_shifts_the_momenta_of_sx_and_sz_only():
    for operator, shift in (("Sx", pi), ("Sy", 0), ("Sz", pi)):
        rotated = total(contracted("c4v", True), operator, [(0.4, 1.1), NEEL])
        plain = total(contracted("c4v"), operator, np.add([(0.4, 1.1), NEEL], shift))
        assert rotated.values == pytest.approx(plain.values, abs=1e-10)
        assert rotated.disconnected == pytest.approx(plain.disconnected, abs=1e-10)


@pytest.mark.parametrize("method", SUM_METHODS)
def test_neel_product_state_padded_with_zeros(method):
    tensor = np.zeros((2,) * 5)
    tensor[0, 0, 0, 0, 0] = 1e150
    state = contract(tensor, 8, rotated=True)
    along, across = (
        structure_factor(state, s, [(0, 0), NEEL], method=method) for s in ("Sz", "Sx")
    )
    mixed = structure_factor(state, "Sx", NEEL, second="Sy", method=method)
    assert along.converged and across.converged
    assert along.values == pytest.approx([0, 0], abs=1e-12)
    assert along.disconnected == pytest.approx([0, 0.25])
    assert across.values == pytest.approx([0.25, 0.25])
    assert mixed.value == pytest.approx(0, abs=1e-12)  # i⟨Sᶻ⟩/2, over both sublattices


@pytest.mark.parametrize("contraction", ["vumps", "ctmrg"])
@pytest.mark.parametrize("method", SUM_METHODS)
def test_any_environment_serves(contraction, method):
    environment = contract(TENSORS["c4v"], 16, contraction).environment
    expected = total(contracted("c4v"), "Sx", (0.5, 2.0)).value
    assert total(environment, "Sx", (0.5, 2.0), method=method).value == pytest.approx(
        expected, 1e-6
    )


@pytest.mark.parametrize("method", ["window", "channel"])
def test_a_gauge_on_the_bonds_changes_nothing(method):
    gauge = np.eye(2) + 0.3 * random_array(np.random.default_rng(5), (2, 2), is_complex=True)
    inverse = np.linalg.inv(gauge)
    tensor = np.einsum("suldr,Uu,Ll,dD,rR->sULDR", TENSORS["c4v"], gauge, gauge, inverse, inverse)
    gauged = total(contract(tensor, 16), "Sy", MOMENTA, method=method)
    assert gauged.values == pytest.approx(total(contracted("c4v"), "Sy", MOMENTA).values, abs=5e-6)


def test_work_is_linear_in_the_window():
    counts = [
        total(contracted("c4v"), "Sx", NEEL, window=n).kernel_applications for n in (8, 16, 32)
    ]
    assert counts[2] - counts[1] == pytest.approx(2 * (counts[1] - counts[0]), rel=0.1)


def test_single_precision_stays_within_the_tolerance():
    rough, fine = (total(contracted("complex"), "Sy", MOMENTA, tol=tol) for tol in (1e-5, 1e-12))
    assert rough.values == pytest.approx(fine.values, abs=1e-5)
    assert rough.rows < fine.rows


@pytest.mark.parametrize("method", SUM_METHODS)
@pytest.mark.parametrize("chi", [8, 14])
def test_a_critical_state_does_not_converge(method, chi):
    window = 2 if method == "window" else None
    result = structure_factor(contract(models.rvb(), chi), "Sz", NEEL, method=method, window=window)
    assert result.status == "not_converged_in_chi"
    assert any("critical" in warning for warning in result.warnings)


@pytest.mark.parametrize("chi", [4, 40])
def test_a_long_but_finite_length_converges(chi):
    state = contract(models.ising_peps(0.42), chi)
    assert structure_factor(state, "Sz", (0, 0), method="ctmrg").converged


@pytest.mark.parametrize("method", SUM_METHODS)
def test_a_cat_state_is_never_a_plain_number(method):
    tensor = np.zeros((2,) * 5)
    tensor[(0,) * 5] = tensor[(1,) * 5] = 1
    result = structure_factor(contract(tensor, 4), "Sz", (0, 0), method=method)
    assert any("degenerate" in warning for warning in result.warnings)
    # Either both sectors are kept and the sum diverges, or one is, and it is a product state.
    assert result.status == "diverging" or result.disconnected == pytest.approx(0.25)


def test_the_default_window_is_small_for_a_critical_state():
    assert structure_factor(contract(models.rvb(), 8), "Sz", NEEL, tol=1e-2).window == 10


def test_limits_show_in_the_status():
    early = contract(models.ising_peps(0.3), 8, max_iterations=2)
    assert total(early, "Sz", (0, 0)).status == "contraction_not_converged"
    short = total(contracted("c4v"), "Sx", (0, 0), max_rows=2)
    assert (short.status, short.rows) == ("max_rows", 2)


@pytest.mark.parametrize("method", SUM_METHODS)
def test_progress_is_reported(method):
    shares = []
    total(contracted("c4v"), "Sx", NEEL, method=method, progress=lambda _, x: shares.append(x))
    assert shares == sorted(shares) and 0 <= shares[0] < shares[-1] <= 1


@pytest.mark.parametrize(
    ("operator", "momenta", "options", "cause"),
    [
        ("Sw", NEEL, {}, "unknown operator"),
        (np.eye(3), NEEL, {}, "shape"),
        ("Sx", (1, 2, 3), {}, "shape"),
        ("Sx", (np.nan, 0), {}, "finite"),
        ("Sx", np.zeros((2**18 + 1, 2)), {}, "limit"),
        ("Sx", NEEL, {"method": "fast"}, "unknown method"),
        ("Sx", NEEL, {"window": 0}, "window"),
        ("Sx", NEEL, {"window": 10**6}, "limit"),
        ("Sx", NEEL, {"tol": 0}, "tol"),
    ],
)
def test_bad_input_is_named(operator, momenta, options, cause):
    with pytest.raises(InputError, match=cause):
        structure_factor(contracted("c4v"), operator, momenta, **options)


def test_refusals_give_their_reason():
    with pytest.raises(NotApplicable, match="classical"):
        structure_factor(contract(models.ising(0.3), 4), "Sz", NEEL)
    with pytest.raises(NotApplicable, match="built-ins"):
        structure_factor(contract(models.hard_squares(), 4), "spin", NEEL)
    with pytest.raises(InputError, match="on_site"):
        structure_factor(contract(models.ising(0.3), 4), np.ones((2,) * 4), NEEL)
    with pytest.raises(InputError, match="tile"):
        structure_factor(contracted("real"), [["Sz", None]], NEEL)
