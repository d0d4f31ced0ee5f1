"""Acceleration finds the plain step's fixed point sooner, and no other."""

import numpy as np
import pytest

from pepsbench.ctmrg.directional.algorithm import DirectionalCTMRG
from pepsbench.environment.densities import open_bond
from pepsbench.environment.messages import product_environment
from pepsbench.io.sources import load_state
from pepsbench.linalg.anderson import Anderson, CautiousAnderson
from pepsbench.linalg.decompositions import distance_up_to_phase
from pepsbench.network.cell import Network
from pepsbench.network.sides import side_keys
from tests.support import bare_contract as contract
from tests.support import random_peps

PLAIN = DirectionalCTMRG(accelerate=False)


@pytest.mark.parametrize(
    ("make", "chi", "share"),
    [
        (lambda: load_state("ising:beta=0.455").repeated(1, 2), 8, 0.6),
        (lambda: [[random_peps(x, 2, True, noise=0.8) for x in range(2)]], 10, 0.9),
    ],
)
def test_the_tail_is_shorter_and_the_fixed_point_the_same(make, chi, share):
    fast, plain = contract(make(), chi, "ctmrg"), contract(make(), chi, PLAIN)
    assert fast.converged and plain.converged
    assert fast.iterations < share * plain.iterations
    assert fast.log_lambda == pytest.approx(plain.log_lambda, abs=1e-11)
    bonds = (open_bond(result.environment, (2, 0, 0)) for result in (fast, plain))
    assert distance_up_to_phase(*bonds) < 5e-7


def test_a_mixture_keeps_drifting():
    """From a nearly even mixture of the two ordered phases, whose weights change steadily."""
    values, vectors = np.linalg.eigh(np.exp(0.5 * np.array([[1, -1], [-1, 1]])))
    half = vectors * np.sqrt(values) @ vectors.T
    network = Network.of(np.einsum("su,sl,sd,sr->uldr", *[half] * 4))
    tilted = {key: np.array([1 + 1e-4 * (1 + key[0]), 1]) for key in side_keys(network)}
    options = {"start": product_environment(network, tilted), "max_iterations": 120}
    fast, plain = (contract(network, 2, method, **options) for method in ("ctmrg", PLAIN))
    assert not (fast.converged or plain.converged)
    assert all(r.error > 0.8 * r.trace[-50].error > 1e-4 for r in (fast, plain))


def distance_after_mixing(kind, rates):
    point, anderson = np.array([1, 1, 1, 1e-4]), None
    for _ in range(150):
        anderson = anderson or kind(10, len(point), point.dtype)
        mixed = anderson.next_point(point, rates * point)
        point, anderson = (rates * point, None) if mixed is None else (mixed, anderson)
        if np.linalg.norm(point) < 1e-8:
            break
    return np.linalg.norm(point)


def test_a_fixed_point_that_repels_with_alternating_sign_is_left():
    repelling, attracting = np.array([0.8, 0.5, 0.2, -1.1]), np.array([0.95, 0.5, 0.2, -0.9])
    assert distance_after_mixing(Anderson, repelling) < 1e-8
    assert distance_after_mixing(CautiousAnderson, repelling) > 1
    assert distance_after_mixing(CautiousAnderson, attracting) < 1e-8
