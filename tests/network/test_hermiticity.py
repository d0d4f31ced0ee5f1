import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench import InputError, Network, models
from pepsbench.network.hermiticity import (
    hermitian_two_row_cell,
    hermiticity_defect,
    is_adjoint_pair,
    is_hermitian,
    mirror_defect,
)
from pepsbench.network.mirror import condition_defect, find_mirror_gauge
from pepsbench.network.symmetry import reflect
from tests.support import random_array

seeds = st.integers(0, 10**6)


def random_unitary(rng, size):
    return np.linalg.qr(random_array(rng, (size, size), True))[0]


def random_gauge(rng, size):
    return random_unitary(rng, size) * rng.uniform(0.5, 2, size) @ random_unitary(rng, size)


def disguised(rng, tensor):
    """The same transfer matrix from a tensor that no longer looks symmetric."""
    gauge = random_gauge(rng, tensor.shape[-1])
    tensor = np.einsum("lm,...mdr->...ldr", gauge, tensor) @ np.linalg.inv(gauge)
    return np.tensordot(random_unitary(rng, len(tensor)), tensor, 1) if tensor.ndim == 5 else tensor


@given(seeds, st.sampled_from([(2, 2, 2, 2, 2), (3, 2, 3, 2, 3), (5, 2, 2, 2, 2), (3, 4, 3, 4)]))
def test_a_disguised_mirror_symmetry_is_found_and_a_broken_one_is_not(seed, shape):
    rng = np.random.default_rng(seed)
    noise = random_array(rng, shape, True)
    tensor = disguised(rng, noise + reflect(noise))
    assert is_hermitian(Network.of(tensor))
    assert condition_defect(tensor) > 1e-2
    assert condition_defect(tensor, *find_mirror_gauge(tensor)) < 1e-10
    broken = tensor + 1e-5 * noise
    assert 1e-7 < hermiticity_defect(Network.of(broken)) < 1e-2
    assert find_mirror_gauge(broken) is None


@pytest.mark.parametrize("network", [models.aklt(), models.rvb(), models.ising_peps(-0.3)])
def test_the_gauge_is_found_despite_internal_symmetry(network):
    tensor = disguised(np.random.default_rng(0), network.tensor(0, 0))
    assert is_hermitian(Network.of(tensor))
    assert condition_defect(tensor, *find_mirror_gauge(tensor)) < 1e-10


def test_a_large_bond():
    rng = np.random.default_rng(0)
    noise = random_array(rng, (2, 10, 10, 10, 10))
    assert is_hermitian(Network.of(disguised(rng, noise + reflect(noise))))
    assert not is_hermitian(Network.of(noise))


@pytest.mark.parametrize("period", [3, 7, 19])
def test_a_defect_that_only_long_rings_show(period):
    tensor = np.zeros((2, period + 1, 2, period + 1))
    tensor[:, period, :, period] = np.eye(2)
    for count in range(period):
        tensor[:, count, :, (count + 1) % period] = [[1, 0.5], [0, 1]]
    assert not is_hermitian(Network.of(tensor))


def test_ising_gauges():
    assert is_hermitian(models.ising(0.3, 0.5))
    assert not is_hermitian(models.ising(0.3, 0.5, plain=True))
    assert not is_hermitian(Network.of(1j * models.ising(0.3).tensor(0, 0)))
    assert mirror_defect(models.ising_3x3(0.4)) < 1e-14
    assert not is_adjoint_pair(models.ising_3x3(0.4))


def test_a_shifted_3x3_cell_is_not_hermitian():
    first, second, third = models.ising_3x3(0.4).tensors
    assert not is_hermitian(Network.of([second, third, first]))


@given(seeds)
def test_two_rows(seed):
    rng = np.random.default_rng(seed)
    row = [random_array(rng, shape, True) for shape in ((2, 2, 3, 1, 2), (2, 3, 2, 2, 3))]
    unitaries = [random_unitary(rng, 2) for _ in row]
    cell = hermitian_two_row_cell(row, unitaries, [random_gauge(rng, 3), random_gauge(rng, 2)])
    assert is_adjoint_pair(cell)
    assert is_hermitian(cell)
    first, second = cell.tensors[1]
    assert is_adjoint_pair(Network.of([row, [1e100 * first, second]]))
    changed = Network.of([row, [first + 0.01 * random_array(rng, first.shape), second]])
    assert not is_adjoint_pair(changed)
    assert not is_hermitian(changed)


def test_a_gauge_between_the_rows_keeps_only_their_product_hermitian():
    rng = np.random.default_rng(0)
    (upper,), (lower,) = hermitian_two_row_cell([random_array(rng, (2, 2, 2, 2))]).tensors
    gauge = random_gauge(rng, 2)
    upper, lower = (
        np.einsum("ulmr,md->uldr", upper, gauge),
        np.linalg.solve(gauge, lower.reshape(2, 8)),
    )
    cell = Network.of([[upper], [lower.reshape(2, 2, 2, 2)]])
    assert is_hermitian(cell)
    assert not is_adjoint_pair(cell)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unitaries": [2 * np.eye(2)]}, "not unitary"),
        ({"gauges": [np.ones((2, 2))]}, "not invertible"),
        ({"gauges": [np.eye(3)]}, "shape"),
        ({"gauges": []}, "one gauge"),
    ],
)
def test_bad_gauges_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        hermitian_two_row_cell([np.ones((2,) * 5)], **options)
