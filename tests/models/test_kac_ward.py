import numpy as np
import pytest

from pepsbench import InputError, load_state, models
from pepsbench.models.kac_ward import IsingCell


@pytest.mark.parametrize("couplings", [(0.3, 0.3), (0.7, -0.6), (0.2, 0.0)])
def test_a_uniform_cell_gives_onsager(couplings):
    cell = IsingCell(np.multiply.outer(couplings, np.ones((2, 3))))
    assert cell.log_z() == pytest.approx(models.onsager_log_z(*couplings), abs=1e-12)


def test_closed_plaquettes_against_the_sum_over_their_spins():
    couplings = np.zeros((2, 2, 2))
    top, bottom, left, right = 0.4, -0.9, 1.1, 0.3
    couplings[0, :, 0], couplings[1, 0, :] = (top, bottom), (left, right)
    a, b, c, d = 1 - 2 * np.indices((2,) * 4)
    weights = np.exp(top * a * b + bottom * c * d + left * a * c + right * b * d)
    cell = IsingCell(couplings)
    assert cell.log_z() == pytest.approx(np.log(weights.sum()) / 4, abs=1e-13)
    assert cell.bond(1, 0, 1) == pytest.approx(np.sum(b * d * weights) / weights.sum(), abs=1e-13)


@pytest.mark.parametrize("seed", ["-1", "0.5", "1e300"])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(InputError, match="seed"):
        load_state(f"random-ising:seed={seed}")
