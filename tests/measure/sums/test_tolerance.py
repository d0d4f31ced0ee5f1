import numpy as np
import pytest

from pepsbench import contract, models
from pepsbench.measure.sums.structure_factor import SUM_METHODS, structure_factor


@pytest.mark.parametrize("method", SUM_METHODS)
def test_tol_bounds_the_error_of_a_large_operator(method):
    result = contract(models.aklt(), 7)
    total = structure_factor(
        result, "Sz", (np.pi, np.pi), method=method, window=4, tol=1e-6, check_critical=False
    )
    assert total.converged
    assert total.error <= 1e-6 * (1 + 1e-12)
