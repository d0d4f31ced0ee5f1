"""Exact results, and inputs that break other contraction codes."""

import numpy as np
import pytest
import scipy.linalg
import scipy.stats

from pepsbench import models
from pepsbench.ctmrg.directional import completion, halves
from pepsbench.ctmrg.directional.algorithm import DirectionalCTMRG
from pepsbench.io.sources import load_state
from pepsbench.measure.energy import j1j2_energy
from pepsbench.measure.local import (
    bond_expectation,
    impurity_expectation,
    magnetization,
    site_expectation,
)
from pepsbench.network.operators import spin_operators
from tests.support import bare_contract as contract
from tests.support import random_peps, shared_file


def converged(state, chi, **options):
    result = contract(state, chi, "ctmrg", max_iterations=500, **options)
    assert result.converged, (result.status, result.error)
    return result


def gauged(tensor, across, down):
    inverse = np.linalg.inv
    return np.einsum(
        "...uldr,Uu,Ll,dD,rR->...ULDR", tensor, inverse(down), inverse(across), down, across
    )


@pytest.mark.parametrize(
    ("state", "exact"),
    [
        (models.ising(0.3), models.onsager_log_z(0.3)),
        (models.ising(-0.3), models.onsager_log_z(0.3)),
        (-models.ising(0.3).tensor(0, 0), models.onsager_log_z(0.3)),
        (models.ising(0.6), models.onsager_log_z(0.6)),
        (models.ising(0.2, 0.5, plain=True), models.onsager_log_z(0.2, 0.5)),
        (models.ising(0.4, 0.8, plain=True), models.onsager_log_z(0.4, 0.8)),
        (models.ising_3x3(0.25), models.onsager_log_z(0.25)),
        (models.ising_3x3(0.7), models.onsager_log_z(0.7)),
        (models.hard_squares(), models.HARD_SQUARES_LOG_Z),
        ([[models.ising(0.3).tensor(0, 0)]] * 2, models.onsager_log_z(0.3)),
        (models.ising(-0.6), models.onsager_log_z(0.6)),
        ([[models.ising(-0.6).tensor(0, 0)] * 2] * 2, models.onsager_log_z(0.6)),
    ],
)
def test_exact_free_energy_with_chi_above_the_rank(state, exact):
    assert converged(state, 100, tol=1e-10).log_lambda == pytest.approx(exact, abs=1e-12)


def test_ice():
    assert converged(models.ice(), 8).log_lambda == pytest.approx(models.ICE_LOG_Z, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_all_sides_choose_one_ordered_phase_in_any_gauge(seed):
    across, down = np.eye(2) + 0.7 * np.random.default_rng(seed).standard_normal((2, 2, 2))
    tensor = gauged(models.ising(0.6).tensor(0, 0), across, down)
    result = contract(tensor, 24, "ctmrg", seed=seed, max_iterations=60)
    # In a badly conditioned gauge the spectra keep drifting, although the values are right.
    assert result.converged or np.linalg.cond([across, down]).max() > 50
    spin = impurity_expectation(result, gauged(models.ising_spin(0.6), across, down))
    assert result.log_lambda == pytest.approx(models.onsager_log_z(0.6), abs=1e-9)
    assert abs(spin) == pytest.approx(models.onsager_magnetization(0.6), abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("field", [-1e-3, 1e-3])
def test_a_weak_field_chooses_the_phase(field, seed):
    tensor, spin = models.ising(0.6).tensor(0, 0), models.ising_spin(0.6)
    result = converged(tensor + field * spin, 12, seed=seed)
    assert impurity_expectation(result, spin).real * np.sign(field) > 0.9


def test_critical_cell_from_ten_seeds():
    cell = [[models.ising(models.CRITICAL_BETA).tensor(0, 0)] * 2] * 2
    exact = models.onsager_log_z(models.CRITICAL_BETA)
    for seed in range(10):
        result = contract(cell, 20, "ctmrg", max_iterations=40, seed=seed)
        assert not result.converged
        assert result.log_lambda == pytest.approx(exact, abs=5e-5)  # the finite size, 1/40²


@pytest.mark.parametrize("vertical", [False, True])
@pytest.mark.parametrize("padded", [False, True])
def test_decoupled_chains(vertical, padded):
    """The corners have rank one throughout, while the chains converge slowly."""
    chain = np.array([[[1.0, 0.1], [0.05, 0.0]], [[0.0, 0.1], [0.2, 0.9]]])
    tensor = np.zeros((2, 1 + padded, 2, 1 + padded, 2))
    tensor[:, 0, :, 0, :] = chain
    values, left, right = scipy.linalg.eig(sum(np.kron(a, a) for a in chain), left=True)
    top = np.argmax(abs(values))
    up = left[:, top] @ np.kron(chain[0], chain[0]) @ right[:, top]
    up /= values[top] * left[:, top] @ right[:, top]
    result = converged(tensor.transpose(0, 2, 1, 4, 3) if vertical else tensor, 8, tol=1e-10)
    assert result.log_lambda == pytest.approx(np.log(abs(values[top])), abs=1e-12)
    assert site_expectation(result, np.diag([1.0, 0.0])) == pytest.approx(up, abs=1e-8)


def test_padded_product_state():
    tensor = np.zeros((2,) * 5)
    tensor[:, 0, 0, 0, 0] = 0.6, 0.8
    result = converged(tensor, 8)
    assert (result.log_lambda, magnetization(result)) == pytest.approx((0, 0.5), abs=1e-14)


def test_ghz():
    tensor = np.zeros((2,) * 5)
    tensor[0, 0, 0, 0, 0] = tensor[1, 1, 1, 1, 1] = 1
    zz = np.diag([1.0, -1.0, -1.0, 1.0])
    assert bond_expectation(converged(tensor, 8), zz) == pytest.approx(1)


@pytest.mark.parametrize("chi", range(2, 21))
def test_aklt_stays_isotropic(chi):
    result, spins = converged(models.aklt(), chi), spin_operators(5)
    pairs = [bond_expectation(result, np.kron(spins[a], spins[a])).real for a in ("Sx", "Sy", "Sz")]
    assert magnetization(result) < 1e-6
    assert np.ptp(pairs) < 1e-6


def test_complex_gauge_and_huge_scale():
    tensor = random_peps(0)
    across, down = scipy.stats.unitary_group.rvs(2, size=2, random_state=0)
    plain, changed = converged(tensor, 10), converged(1e150 * gauged(tensor, across, down), 10)
    assert changed.log_lambda - plain.log_lambda == pytest.approx(300 * np.log(10), abs=1e-11)
    assert j1j2_energy(changed, 0.5) == pytest.approx(j1j2_energy(plain, 0.5), abs=1e-8)


def test_forced_iterations_do_not_drift():
    result = contract(models.ising(0.6), 8, "ctmrg", tol=0, max_iterations=5000)
    assert (result.status, result.iterations) == ("max_iterations", 5000)
    assert max(point.error for point in result.trace[100:]) < 1e-12
    assert result.log_lambda == pytest.approx(models.onsager_log_z(0.6), abs=1e-13)
    assert all(1e-3 < np.linalg.norm(edge) < 1e3 for edge in result.environment.ring()[1:3])


def test_a_network_that_is_zero_breaks_down():
    tensor = np.zeros((2,) * 4)
    tensor[0, 0, 1, 1] = 1
    assert contract(tensor, 4, "ctmrg").status == "breakdown"


def test_two_site_state_of_peps_torch(monkeypatch):
    """Its published energy comes out if singular values below 1e-8 are dropped."""
    state = load_state(str(shared_file("peps-torch/gesdd-D2-*")))
    assert j1j2_energy(converged(state, 32), 0.55) == pytest.approx(-0.44346038, abs=1e-6)
    monkeypatch.setattr(halves, "_FULL_SVD_NOISE", 1e-8)
    monkeypatch.setattr(completion, "THRESHOLD", 1.0)
    coarse = contract(state, 32, DirectionalCTMRG(svd="full"))
    assert j1j2_energy(coarse, 0.55) == pytest.approx(-0.44346038, abs=1e-8)
