import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pepsbench import InputError, NotApplicable, models
from pepsbench.ctmrg.symmetric.eigh import EighCTMRG
from pepsbench.ctmrg.symmetric.qr import QRCTMRG
from pepsbench.ctmrg.symmetric.subspace import SubspaceCTMRG
from pepsbench.io.sources import load_state
from pepsbench.network.symmetry import project_c4v
from tests.support import bare_contract as contract
from tests.support import published_j1j2, random_peps, shared_file

METHODS = ["ctmrg-c4v", "ctmrg-c4v-eigh", "ctmrg-c4v-qr", "fpcm"]
PLAIN = EighCTMRG(parity=False)


def symmetric_peps(seed, bond_dim=3, is_complex=False):
    return project_c4v(random_peps(seed, bond_dim, is_complex, noise=0.35))


def assert_same_fixed_point(found, expected):
    assert found.converged
    assert expected.converged
    assert found.log_lambda == pytest.approx(expected.log_lambda, abs=1e-11)
    assert_allclose(abs(found.environment.corner), abs(expected.environment.corner), atol=2e-7)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.booleans(), st.integers(4, 26))
def test_the_fast_path_finds_the_plain_fixed_point(seed, is_complex, chi):
    tensor = symmetric_peps(seed, 3, is_complex)
    assert_same_fixed_point(contract(tensor, chi, "ctmrg-c4v"), contract(tensor, chi, PLAIN))


@settings(max_examples=6)
@given(st.integers(0, 1000), st.booleans(), st.integers(4, 16))
def test_fixed_point_solves_find_the_plain_fixed_point(seed, is_complex, chi):
    tensor = symmetric_peps(seed, 3, is_complex)
    assert_same_fixed_point(contract(tensor, chi, "fpcm"), contract(tensor, chi, PLAIN))


def test_auto_solves_for_fixed_points_at_the_critical_point():
    result = contract(models.ising(models.CRITICAL_BETA), 16)
    assert (result.method, result.converged) == ("fpcm", True)
    assert result.iterations < 400
    assert result.log_lambda == pytest.approx(models.onsager_log_z(models.CRITICAL_BETA), abs=5e-8)


@pytest.mark.parametrize("j2", [0, 0.5])
@pytest.mark.parametrize(("bond_dim", "chi"), [(3, 17), (3, 29), (3, 44), (5, 12), (5, 19)])
def test_published_states_reach_the_fixed_point_of_eigh(j2, bond_dim, chi):
    state = load_state(str(published_j1j2(j2, bond_dim)))
    assert_same_fixed_point(contract(state, chi), contract(state, chi, "ctmrg-c4v-eigh"))


@pytest.mark.parametrize("shortcut", ["parity", "single_precision", "accelerate"])
def test_each_shortcut_is_reported_and_changes_nothing(shortcut):
    tensor = symmetric_peps(1, 4)
    fast = contract(tensor, 14, "ctmrg-c4v")
    slower = contract(tensor, 14, SubspaceCTMRG(**{shortcut: False}))
    assert_same_fixed_point(slower, fast)
    assert fast.shortcuts == ("anderson", "float32", "parity")
    assert len(slower.shortcuts) == 2


def test_a_loose_tolerance_still_ends_in_double_precision():
    result = contract(symmetric_peps(1, 4), 14, "ctmrg-c4v", tol=1e-3)
    assert result.converged
    assert "float32" in result.shortcuts
    assert result.trace[-1].stage == "float64"


@pytest.mark.parametrize("start_chi", [10, 20, 30])
def test_a_warm_start_of_any_size_reaches_the_cold_result(start_chi):
    tensor = symmetric_peps(2)
    start = contract(tensor + 1e-3 * symmetric_peps(3), start_chi).environment
    assert_same_fixed_point(contract(tensor, 20, start=start), contract(tensor, 20))


@pytest.mark.parametrize("method", METHODS)
def test_decoupled_chains_converge_although_the_corner_never_changes(method):
    chain = np.array([[1, 0.3, 0.1], [0.3, 0.95, 0.2], [0.1, 0.2, 0.5]])
    result = contract(np.einsum("ud,lr->uldr", chain, chain), 8, method)
    assert result.converged
    assert result.log_lambda == pytest.approx(2 * np.log(np.linalg.eigvalsh(chain)[-1]), abs=1e-13)


@pytest.mark.parametrize("method", ["ctmrg-c4v", "ctmrg-c4v-eigh"])
def test_a_multiplet_at_the_cut_is_dropped_whole(method):
    result = contract(models.rvb(), 16, method)
    assert result.converged
    assert len(result.environment.corner) == 13
    assert any("only 13 states" in warning for warning in result.warnings)


def test_abelian_multiplets_are_cut_as_by_eigh():
    state = load_state(str(shared_file("j1j2/*U1B*_D3_*.json")))
    for chi in (37, 45, 55):
        assert_same_fixed_point(contract(state, chi), contract(state, chi, "ctmrg-c4v-eigh"))


def test_qr_warns_exactly_when_it_holds_the_wrong_states():
    outcomes = set()
    for seed, chi in np.ndindex(3, 8):
        tensor = symmetric_peps(seed)
        qr, best = contract(tensor, chi + 6, QRCTMRG()), contract(tensor, chi + 6)
        warned = any("outweighs" in warning for warning in qr.warnings)
        assert qr.converged
        if abs(qr.log_lambda - best.log_lambda) > 1e-11:
            assert warned
        outcomes.add(warned)
    assert outcomes == {True, False}


@pytest.mark.parametrize("method", METHODS)
def test_what_lacks_the_symmetry_is_refused(method):
    with pytest.raises(NotApplicable, match="symmetric under rotation"):
        contract(random_peps(0), 4, method)
    with pytest.raises(NotApplicable, match="one-site cell, not 3×3"):
        contract(models.ising_3x3(0.3), 4, method)


@pytest.mark.parametrize("method", METHODS)
def test_a_start_that_cannot_serve_is_reported(method):
    state = models.ising(0.3)
    result = contract(state, 6, method, start=contract(state, 6, "vumps").environment)
    assert any("began cold" in warning for warning in result.warnings)


def test_text_is_no_flag():
    with pytest.raises(InputError, match="single_precision must be true or false"):
        SubspaceCTMRG(single_precision="false")


def test_a_narrow_gap_between_multiplets_does_not_make_the_cut_flicker():
    state = load_state(str(shared_file("j1j2/*U1B*_D5_*.json")))
    result = contract(state, 30, "ctmrg-c4v", symmetry="none", max_iterations=80)
    assert_same_fixed_point(result, contract(state, 30, "ctmrg-c4v-eigh"))


def test_states_that_keep_changing_places_are_both_dropped():
    result = contract(
        load_state(str(shared_file("j1j2/*U1B*_D8_*.json"))), 20, "ctmrg-c4v", tol=1e-6
    )
    assert result.converged
    assert 16 <= len(result.environment.corner) < 20
    assert any("changing places" in warning for warning in result.warnings)
