from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench import Network, contract, models
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.methods.diagnostics import diagnose
from pepsbench.network.cylinders import has_degenerate_cylinders
from pepsbench.network.operators import sublattice_rotation
from pepsbench.network.spin_symmetry import spin_symmetry
from pepsbench.network.symmetry import project_c4v
from tests.support import random_array, random_peps


def ghz(size=2):
    tensor = np.zeros((size,) * 5)
    np.fill_diagonal(tensor, 1)
    return tensor


def gauged(tensor, seed, unitary=False):
    rng = np.random.default_rng(seed)
    size = tensor.shape[-1]
    down, across = np.eye(size) + 0.15 * random_array(rng, (2, size, size), True)
    if unitary:
        down, across = np.linalg.qr([down, across])[0]
    inverses = np.linalg.inv(down), np.linalg.inv(across)
    return np.einsum("suldr,Uu,Ll,dD,rR->sULDR", tensor, down, across, *inverses, optimize=True)


def with_environment(network, corner, edge):
    environment = SymmetricEnvironment(network, np.array(corner), np.array(edge))
    return replace(contract(models.ising(0.1), 2), last_environment=environment)


def test_ghz_warns_although_the_environment_holds_one_sector():
    result = with_environment(Network.of(ghz()), [1.0], [[[1.0], [0], [0], [0]]])
    (warning,) = diagnose(result)
    assert "degenerate" in warning


def test_a_mixture_of_ordered_states_warns_and_one_of_them_does_not():
    network = models.ising(0.6)
    up = SymmetricEnvironment(network, np.ones(1), np.ones((1, 2, 1)))
    ordered = contract(network, 8, "ctmrg-c4v-eigh", start=up, tol=1e-11)
    assert diagnose(ordered) == ()
    corner, edge = ordered.environment.corner, ordered.environment.edge
    both = np.zeros((len(corner), 2, 2, len(corner), 2))
    both[:, 0, :, :, 0], both[:, 1, :, :, 1] = edge, edge * np.array([1, -1])[:, None]
    mixture = with_environment(network, np.repeat(corner, 2), both.reshape(2 * len(corner), 2, -1))
    (warning,) = diagnose(mixture)
    assert "degenerate" in warning


@pytest.mark.parametrize(
    "state",
    [
        gauged(ghz(), 0),
        ghz(5),
        [[ghz()] * 7] * 3,
        [[ghz(), ghz()[::-1]], [ghz()[::-1], ghz()]],
        np.eye(2)[:, None, :, None],
        np.eye(2)[None, :, None, :],
    ],
)
def test_degenerate_cylinders(state):
    assert has_degenerate_cylinders(Network.of(state))


@pytest.mark.parametrize(
    "network",
    [
        *(make(beta) for make in (models.ising, models.ising_peps) for beta in (-0.3, 0, 0.3, 1)),
        *(make() for make in (models.hard_squares, models.ice, models.aklt, models.rvb)),
        models.ising_3x3(0.5),
        Network.of([[models.ice().tensor(0, 0)] * 3] * 3),
    ],
)
def test_the_built_in_models_have_no_degenerate_cylinders(network):
    assert not has_degenerate_cylinders(network)


@given(st.integers(0, 1000), st.booleans())
def test_an_ordinary_state_raises_no_alarm(seed, is_complex):
    result = contract(project_c4v(random_peps(seed, 2, is_complex)), 6)
    assert diagnose(result) == ()


@pytest.mark.parametrize("model", [models.aklt, models.rvb])
def test_a_singlet_is_recognised_in_another_gauge_and_frame(model):
    tensor = model().tensor(0, 0)
    assert spin_symmetry(Network.of(gauged(tensor, 1, model is models.rvb))).rotated
    assert spin_symmetry(Network.of(np.pad(tensor, [(0, 0)] + [(0, 1)] * 4))).rotated
    turned = np.tensordot(sublattice_rotation(len(tensor)), tensor, 1)
    assert not spin_symmetry(Network.of([[tensor, turned], [turned, tensor]])).rotated
    deformed = tensor * np.linspace(1, 1.1, tensor.shape[-1])
    assert spin_symmetry(Network.of(deformed)) is None


def test_a_cut_multiplet_warns_and_a_whole_one_does_not():
    whole = contract(models.aklt(), 4, "ctmrg-c4v-eigh", tol=1e-10)
    assert diagnose(whole) == ()
    env = whole.environment
    (warning,) = diagnose(with_environment(env.network, env.corner[:2], env.edge[:2, :, :2]))
    assert "multiplet" in warning


def test_a_negative_probability_warns():
    tensor = np.zeros((2,) * 5)
    tensor[0, 0, 0, 0, 0] = 1
    tensor[1, 1, 0, 0, 0] = 0.5
    result = with_environment(Network.of(tensor), [1.0], [[[1.0], [0], [0], [-0.1]]])
    (warning,) = diagnose(result)
    assert "density matrix" in warning


def test_no_environment_is_no_error():
    result = contract(models.ising(0.1), 2)
    assert diagnose(replace(result, last_environment=None)) == ()
    assert diagnose(with_environment(models.ising_peps(0.1), [1.0], np.zeros((1, 4, 1)))) == ()
