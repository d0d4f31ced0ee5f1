"""Inputs that stand for the faults of other contraction codes."""

import math
from functools import partial

import numpy as np
import pytest
import scipy.linalg

from pepsbench import InputError, Network, contract, measure, models
from pepsbench.network.operators import heisenberg_bond, spin_operators
from pepsbench.network.symmetry import project_c4v
from tests.physics.methods import ALL, GENERAL, VARIATIONAL, converged, over, warns
from tests.support import random_array, random_peps

ISING_LOG_Z = 0.790559070951263
SPIN = spin_operators()
SYMMETRIC_PEPS = project_c4v(random_peps(1))


def observables(result):
    return [measure.j1j2_energy(result, 0.5), measure.magnetization(result)]


@over(ALL)
def test_a_padded_product_state(method):
    tensor = np.zeros((2,) * 5)
    tensor[:, 0, 0, 0, 0] = 1.2, 1.6
    result = converged(tensor, 8, method, rotated=True)
    summary = measure.summarize(result, 0.3)
    assert summary["log_lambda"] == pytest.approx(math.log(4), abs=1e-13)
    assert summary["energy"] == pytest.approx(-0.5 + 0.15, abs=1e-13)
    assert summary["magnetization"] == pytest.approx(0.5, abs=1e-13)
    assert summary["correlation_length"] == 0
    assert summary["warnings"] == []


@over(ALL)
def test_chi_far_above_the_rank(method):
    result = converged(models.ising(0.3), 100, method)
    assert result.log_lambda == pytest.approx(ISING_LOG_Z, abs=1e-12)
    assert not warns(result, "degenerate")
    assert 1.4 < measure.correlation_length(result) < 1.59


@over(ALL)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_huge_or_tiny_tensor(method, sign):
    plain = converged(SYMMETRIC_PEPS, 8, method, tol=1e-10)
    scaled = converged(SYMMETRIC_PEPS * 10.0 ** (150 * sign), 8, method, tol=1e-10)
    assert scaled.log_lambda - plain.log_lambda == pytest.approx(sign * 690.7755278982, abs=1e-9)
    assert observables(scaled) == pytest.approx(observables(plain), abs=1e-9)


@over(ALL)
@pytest.mark.parametrize("tensor", [-models.ising(0.3).tensor(0, 0), models.ising(-0.3)], ids="ab")
def test_negative_weights(method, tensor):
    assert converged(tensor, 16, method).log_lambda == pytest.approx(ISING_LOG_Z, abs=1e-12)


@over(ALL)
@pytest.mark.parametrize("seed", range(3))
def test_ghz(method, seed):
    tensor = np.zeros((2,) * 5)
    tensor[0, 0, 0, 0, 0] = tensor[1, 1, 1, 1, 1] = 1
    result, pauli = converged(tensor, 8, method, seed=seed), 2 * SPIN["Sz"]
    assert result.log_lambda == pytest.approx(0, abs=1e-12)
    assert measure.bond_expectation(result, np.kron(pauli, pauli)) == pytest.approx(1, abs=1e-10)
    assert measure.row_correlator(result, pauli, pauli, 20) == pytest.approx(1, abs=1e-10)
    assert warns(result, "degenerate")


def spin_4_projector():
    """S·S is 4 for total spin 4, and −6, −5, −3 or 0 otherwise."""
    values, vectors = np.linalg.eigh(heisenberg_bond(5).reshape(25, 25))
    return vectors[:, values > 3] @ vectors[:, values > 3].T


@over(ALL)
def test_aklt_is_isotropic_or_says_why_not(method):
    spins = spin_operators(5).values()
    for chi in range(2, 21):
        result = contract(models.aklt(), chi, method, max_iterations=100)
        assert measure.bond_expectation(result, spin_4_projector()) == pytest.approx(0, abs=1e-10)
        assert not warns(result, "degenerate"), chi
        if not warns(result, "multiplet"):
            assert measure.magnetization(result) < 1e-7, chi
            correlators = [measure.row_correlator(result, spin, spin, 4) for spin in spins]
            assert np.ptp(correlators, axis=0).max() < 1e-6, chi


def test_the_aklt_correlation_length_rises_to_its_limit():
    lengths = [
        measure.correlation_length(converged(models.aklt(), chi, "ctmrg-c4v"))
        for chi in (4, 16, 128)
    ]
    assert lengths[0] < lengths[1] < lengths[2] < 2.07
    assert lengths[2] > 2.0


@over(("vumps", "vumps-blocked"))
def test_critical_ising_on_a_cell_from_ten_seeds(method):
    """The other methods need thousands of iterations for each seed at criticality."""
    cell = [[models.ising(models.CRITICAL_BETA).tensor(0, 0)] * 2] * 2
    run = partial(converged, cell, 20, method, tol=1e-4)
    values = [run(seed=seed, verify=seed == 0).log_lambda for seed in range(10)]
    assert values == pytest.approx([0.929695398341610] * 10, abs=1e-7)


@over(GENERAL)
def test_a_complex_gauge_on_the_bonds(method):
    rng = np.random.default_rng(0)
    across, down = (np.linalg.qr(random_array(rng, (2, 2), True))[0] for _ in range(2))
    gauged = np.einsum(
        "suldr,uU,lL,dD,rR->sULDR", SYMMETRIC_PEPS, down, across, down.conj(), across.conj()
    )
    plain, result = (converged(t, 16, method, tol=1e-10) for t in (SYMMETRIC_PEPS, gauged))
    assert result.log_lambda == pytest.approx(plain.log_lambda, abs=1e-11)
    assert observables(result) == pytest.approx(observables(plain), abs=1e-8)


@over((*GENERAL, *VARIATIONAL))
def test_two_identical_rows(method):
    result = converged([[models.ising(0.3).tensor(0, 0)]] * 2, 16, method)
    assert result.log_lambda == pytest.approx(ISING_LOG_Z, abs=1e-12)


@over([method for method in ALL if method not in ("auto", "ctmrg")])
def test_five_thousand_forced_iterations(method):
    """`ctmrg` runs its 5,000 under tighter bounds, in `test_forced_iterations_do_not_drift`."""
    result = contract(models.ising(0.6), 4, method, tol=0, max_iterations=5000)
    assert result.status in ("max_iterations", "stalled")
    assert result.error < 1e-9
    early = converged(models.ising(0.6), 4, method, tol=1e-10)
    assert result.log_lambda == pytest.approx(early.log_lambda, abs=1e-11)
    assert all(1e-3 < np.linalg.norm(edge) < 1e3 for edge in result.environment.ring()[1:3])


@over(("ctmrg", "vumps", "direct", "hybrid", "power", "vumps-blocked"))
def test_gesdd_fails_once(method, monkeypatch):
    expected, svd, drivers = converged(SYMMETRIC_PEPS, 8, method), scipy.linalg.svd, []

    def failing_once(*arguments, lapack_driver="gesdd", **options):
        drivers.append(lapack_driver)
        if lapack_driver == "gesdd" and drivers.count("gesdd") == 1:
            raise np.linalg.LinAlgError("SVD did not converge")
        return svd(*arguments, lapack_driver=lapack_driver, **options)

    monkeypatch.setattr(scipy.linalg, "svd", failing_once)
    result = converged(SYMMETRIC_PEPS, 8, method)
    assert drivers[drivers.index("gesdd") + 1] == "gesvd"
    assert result.log_lambda == pytest.approx(expected.log_lambda, abs=1e-12)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (np.full((2,) * 5, np.nan), "NaN"),
        (np.zeros((2,) * 5), "all zero"),
        (np.ones((2, 2, 3, 2, 2)), "right leg"),
        ([[np.ones((2, 2, 2, 3)), np.ones((2, 2, 2, 2))]], r"right leg of tensor \[0\]\[0\]"),
    ],
)
def test_bad_tensors_are_refused(state, message):
    with pytest.raises(InputError, match=message):
        contract(Network.of(state), 4)
