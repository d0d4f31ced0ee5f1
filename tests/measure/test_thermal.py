"""Purified mixed states: every measurement traces the ancilla out."""

import numpy as np
import pytest

from pepsbench import Network, contract, measure, models
from pepsbench.measure.sums.structure_factor import structure_factor
from pepsbench.network.operators import spin_operators
from tests.support import random_array, random_peps

SX, _, SZ = spin_operators().values()
METHODS = ["ctmrg-c4v", "ctmrg", "vumps"]


def gibbs(beta):
    """The ancilla copies the spin, which leaves the diagonal density matrix exp(−βH)."""
    tensor = np.einsum("sa,suldr->sauldr", np.eye(2), models.ising_peps(beta).tensor(0, 0))
    return Network.of(tensor.reshape(4, 2, 2, 2, 2), ancilla=2)


@pytest.mark.parametrize("method", METHODS)
def test_infinite_temperature(method):
    result = contract(Network.of(np.eye(3).reshape(9, 1, 1, 1, 1), ancilla=3), 2, method)
    assert result.log_lambda == pytest.approx(np.log(3))
    np.testing.assert_allclose(measure.plaquette_density(result).reshape(81, 81), np.eye(81) / 81)
    summary = measure.summarize(result, 0.5)
    assert [summary[key] for key in ("energy", "magnetization")] == pytest.approx([0, 0], abs=1e-14)


@pytest.mark.parametrize("method", METHODS)
def test_a_classical_gibbs_state(method):
    result, exact = contract(gibbs(0.3), 12, method), models.exact_results("ising:beta=0.3")
    assert result.log_lambda == pytest.approx(exact["log_lambda"], abs=1e-9)
    assert measure.model_energy(result, "tfim:h=5") == pytest.approx(exact["energy"], abs=1e-7)
    assert measure.j1j2_energy(result, 0) == pytest.approx(-exact["energy"] / 4, abs=1e-7)
    np.testing.assert_allclose(measure.row_correlator(result, SX, SX, 3), 0, atol=1e-12)


def test_its_order_and_its_susceptibility():
    order = measure.magnetization(contract(gibbs(0.6), 8, "vumps"))
    assert order == pytest.approx(models.onsager_magnetization(0.6) / 2, abs=1e-7)
    total = structure_factor(contract(gibbs(0.3), 12), "Sz", (0, 0), check_critical=False)
    assert 4 * total.value == pytest.approx(7.24282, abs=1e-3)


def test_densities_are_partial_traces_of_the_purification():
    tensor = np.concatenate([random_peps(seed, 2, True, 0.1) for seed in range(3)])
    pure, mixed = (contract(Network.of(tensor, ancilla=size), 6, "ctmrg") for size in (1, 3))
    for direction in ("horizontal", "vertical"):
        whole = measure.bond_density(pure, direction).reshape((2, 3) * 4)
        expected = np.einsum("satbuavb->stuv", whole)
        np.testing.assert_allclose(measure.bond_density(mixed, direction), expected, atol=1e-10)
    operator = random_array(np.random.default_rng(0), (2, 2), True)
    found = measure.row_correlator(mixed, operator, SZ, 2)
    expected = measure.row_correlator(pure, np.kron(operator, np.eye(3)), np.kron(SZ, np.eye(3)), 2)
    np.testing.assert_allclose(found, expected, atol=1e-10)
