import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench import InputError, models
from pepsbench.network.symmetry import c4v_defect


def torus(network, rows, columns):
    """The network's value on a small torus."""
    operands = []
    for y, x in itertools.product(range(rows), range(columns)):
        here = 2 * (y * columns + x)
        down, right = 2 * ((y + 1) % rows * columns + x), 2 * (y * columns + (x + 1) % columns)
        tensor = network.tensor(y, x)
        if network.is_peps:
            tensor = network.site(y, x).fused * np.linalg.norm(tensor) ** 2
        operands += [tensor, [here, here + 1, down, right + 1]]
    return np.einsum(*operands, [], optimize=("greedy", 2**20))


def ising_sum(horizontal, vertical, rows, columns):
    spins = np.array(list(itertools.product([1, -1], repeat=rows * columns)))
    spins = spins.reshape(-1, rows, columns)
    bonds = horizontal * spins * np.roll(spins, 1, 2) + vertical * spins * np.roll(spins, 1, 1)
    return np.exp(bonds.sum(axis=(1, 2))).sum()


couplings = st.floats(-1, 1)


@given(couplings, couplings, st.booleans())
def test_ising_is_the_sum_over_spins(horizontal, vertical, plain):
    network = models.ising(horizontal, vertical, plain=plain)
    assert torus(network, 2, 3) == pytest.approx(ising_sum(horizontal, vertical, 2, 3), rel=1e-12)


@given(couplings)
def test_ising_peps_and_the_3x3_cell_are_the_same_sum(beta):
    assert torus(models.ising_peps(beta), 2, 3) == pytest.approx(ising_sum(beta, beta, 2, 3))
    assert torus(models.ising_3x3(beta), 3, 6) == pytest.approx(ising_sum(beta, beta, 2, 4))


def test_ice_counts_the_arrow_configurations():
    assert torus(models.ice(), 2, 2) == 18
    assert torus(models.ice(), 4, 4) == 2970


@pytest.mark.parametrize(
    "network",
    [
        *(make(beta) for make in (models.ising, models.ising_peps) for beta in (0.3, -0.3, 0)),
        *(make() for make in (models.hard_squares, models.ice, models.aklt, models.rvb)),
    ],
)
def test_one_site_models_have_the_symmetry_of_the_square(network):
    assert c4v_defect(network.tensor(0, 0)) < 1e-14


@pytest.mark.parametrize(
    ("beta", "log_z"),
    [
        (0, math.log(2)),
        (0.3, 0.790559070951263),
        (-0.3, 0.790559070951263),
        (models.CRITICAL_BETA, 0.929695398341610),
        (0.6, 1.210132388288413),
        (100, 200),
    ],
)
def test_onsager(beta, log_z):
    assert models.onsager_log_z(beta) == pytest.approx(log_z, rel=3e-15)


@given(couplings, couplings)
def test_onsager_is_symmetric_and_reduces_to_chains(first, second):
    log_z = models.onsager_log_z
    assert log_z(first, second) == pytest.approx(log_z(second, first), abs=1e-13)
    assert log_z(first, 0) == pytest.approx(math.log(2 * math.cosh(first)), abs=1e-13)


def test_onsager_magnetization():
    assert models.onsager_magnetization(0.6) == pytest.approx(0.973608667440, abs=1e-12)
    assert models.onsager_magnetization(0.3) == 0


@pytest.mark.parametrize("make", [models.ising, models.ising_3x3, models.ising_peps])
@pytest.mark.parametrize("beta", [math.nan, math.inf, 1e3])
def test_a_beta_out_of_range_is_refused(make, beta):
    with pytest.raises(InputError, match="beta"):
        make(beta)
