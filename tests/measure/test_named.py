import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ellipk

from pepsbench import InputError, Network, contract, measure, models
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.measure.columns import transposed_network
from tests.support import random_peps

LENGTHS = ["correlation_length", "correlation_length_y"]


@pytest.mark.parametrize("method", ["ctmrg", "vumps"])
def test_an_anisotropic_ising_model_has_onsager_s_two_lengths(method):
    across, down = 0.35, 0.15
    found = measure.measurements(contract(models.ising(across, down), 16, method), LENGTHS)
    for name, along, other in zip(LENGTHS, (across, down), (down, across), strict=True):
        exact = 1 / (-math.log(math.tanh(along)) - 2 * other)
        assert 0.9 < found[name] / exact < 1, name


def test_columns_of_a_cell_are_the_rows_of_its_mirror_image():
    cell = Network.of([[random_peps(3 * y + x, 2, True, 0.15) for x in range(3)] for y in range(2)])
    names = ["correlator", "correlator_y", *LENGTHS]
    plain, mirrored = (
        measure.measurements(contract(state, 8, "ctmrg", verify=False), names, distance=4)
        for state in (cell, transposed_network(cell))
    )
    assert plain["correlator_y"] == pytest.approx(mirrored["correlator"], abs=1e-6)
    assert plain["correlator_y"] != pytest.approx(plain["correlator"], abs=1e-3)
    assert plain["correlation_length_y"] == pytest.approx(mirrored["correlation_length"], rel=1e-2)


def test_an_impurity_is_turned_with_its_lattice():
    result = contract(models.ising(0.35, 0.15, plain=True), 12, "ctmrg")
    names, spin = ["correlator", "correlator_y"], models.ising_spin(0.35, 0.15, plain=True)
    found = measure.measurements(result, names, operator=spin, distance=1)
    for name, step in zip(names, np.eye(2) * 1e-5, strict=True):
        above, below = (models.onsager_log_z(*([0.35, 0.15] + s * step)) for s in (1, -1))
        assert found[name] == pytest.approx([(above - below) / 2e-5], abs=1e-7)


@pytest.mark.parametrize("method", ["ctmrg-c4v", "ctmrg", "vumps"])
def test_the_entanglement_spectrum_is_baxter_s(method):
    """Free fermions of energies ε, 3ε, 5ε, …"""
    modulus = math.sinh(2 * 0.38) ** 2
    level = math.pi * ellipk(1 - modulus**2) / ellipk(modulus**2)
    weights = measure.entanglement_spectrum(contract(models.ising(0.38), 16, method), 4)
    np.testing.assert_allclose(np.log(weights[0] / weights), level * np.array([0, 1, 3, 4]), 1e-3)
    assert weights.sum() == pytest.approx(1, abs=1e-6)


def test_a_mixture_of_ordered_states_still_gives_the_order():
    result = contract(models.ising(0.6), 8, "ctmrg-c4v")
    env = result.environment
    size = len(env.corner)
    edge = np.zeros((2 * size, 2, 2 * size))
    edge[::2, :, ::2], edge[1::2, :, 1::2] = env.edge, env.edge * np.array([1, -1])[:, None]
    mixed = SymmetricEnvironment(env.network, np.repeat(env.corner, 2), edge)
    assert measure.impurity_expectation(mixed, models.ising_spin(0.6)) == pytest.approx(0, abs=1e-9)
    assert measure.magnetization(mixed) == pytest.approx(0.973608667440, abs=1e-7)


def test_the_specific_heat_is_withheld_where_it_cannot_be_trusted():
    unfinished = contract(models.ising(0.43), 8, max_iterations=2)
    found = measure.measurements(unfinished, ["specific_heat"])
    assert found["specific_heat"] is None
    assert "converged" in found["warnings"][0]
    critical = contract(models.ising(models.CRITICAL_BETA), 4, tol=1e-4)
    assert measure.measurements(critical, "specific_heat") == {
        "specific_heat": None,
        "warnings": [],
    }


def test_what_a_state_lacks_is_none_and_an_unknown_name_is_refused():
    result = contract("toric-code:g=0.5", 4)
    names = ["energy", "magnetization", "specific_heat", "correlator"]
    assert measure.measurements(result, names) == dict.fromkeys(names) | {"warnings": []}
    with pytest.raises(InputError, match="no measurement"):
        measure.measurements(result, ["entropy"])
    assert measure.measurements(replace(result, last_environment=None), LENGTHS)[LENGTHS[0]] is None
