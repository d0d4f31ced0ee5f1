import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pepsbench import Network, contract, measure, models
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.linalg.leading import leading_magnitudes
from pepsbench.network.symmetry import project_c4v
from tests.support import random_array, random_peps


def dense_spectrum(env, row):
    product = np.eye(env.ring(row, 0).left.size)
    for column in range(env.network.columns):
        _, top, bottom, _ = env.ring(row, column)
        site = env.network.site(row, column).fused
        channel = np.einsum("aux,uldr,bdy->albxry", top, site, bottom, optimize=True)
        product = product @ channel.reshape(product.shape[1], -1)
    values = np.sort(np.abs(np.linalg.eigvals(product)))[::-1]
    return (values / values[0]) ** (1 / env.network.columns)


CELL = [[random_peps(2 * y + x) for x in range(2)] for y in range(2)]


@pytest.mark.parametrize(
    ("state", "chi", "method"),
    [
        (project_c4v(random_peps(0)), 6, "ctmrg-c4v"),
        (project_c4v(random_peps(0, is_complex=True)), 6, "ctmrg-c4v"),
        (models.aklt(), 4, "ctmrg-c4v"),
        (models.aklt(), 4, "ctmrg"),
        (CELL, 5, "ctmrg"),
        (CELL, 5, "power"),
    ],
)
def test_against_the_dense_channel(state, chi, method):
    env = contract(state, chi, method, max_iterations=60).environment
    spectra = [dense_spectrum(env, row) for row in range(env.network.rows)]
    assert measure.channel_spectrum(env, 9, -1) == pytest.approx(spectra[-1][:9], abs=1e-7)
    length = -1 / math.log(max(values[1] for values in spectra))
    assert measure.correlation_length(env) == pytest.approx(length, abs=1e-6)


@given(st.integers(0, 1000), st.booleans(), st.integers(2, 7))
@example(600, False, 2)  # Two complex pairs whose magnitudes differ by 0.06%.
def test_degenerate_eigenvalues_are_all_found(seed, is_complex, count):
    block = random_array(np.random.default_rng(seed), (30, 30), is_complex) / 6
    matrix = np.kron(np.eye(3), block)
    start = np.ones(90, matrix.dtype)
    exact = np.sort(np.abs(np.linalg.eigvals(matrix)))[::-1][:count]
    assert leading_magnitudes(matrix.dot, start, count, tol=1e-11) == pytest.approx(exact, abs=1e-8)


def test_a_cat_has_no_correlation_length():
    tensor, edge = np.zeros((8,) * 4), np.zeros((8,) * 3)
    np.fill_diagonal(tensor, 1)
    np.fill_diagonal(edge, 1)
    env = SymmetricEnvironment(Network.of(tensor), np.ones(8), edge)
    assert measure.correlation_length(env) == math.inf


@pytest.mark.parametrize("weight", [0, 1e-9])
def test_a_weightless_copy_of_the_fixed_point_is_not_a_mode(weight):
    env = contract(models.ising(0.3), 4, "ctmrg-c4v").environment
    edge = np.einsum("amb,ij->iamjb", env.edge, np.eye(2)).reshape(8, 2, 8)
    padded = SymmetricEnvironment(env.network, np.append(env.corner, weight * env.corner), edge)
    assert measure.correlation_length(padded) == pytest.approx(measure.correlation_length(env))
