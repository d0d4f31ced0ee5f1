import numpy as np
import pytest
from numpy.testing import assert_allclose

from pepsbench.linalg.threads import blas_threads, matmul, parallel_map, serial_blas, use_threads
from tests.support import random_array


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize(("rows", "columns"), [(1001, 101), (101, 1001)])
def test_shared_work_gives_the_serial_result(threads, rows, columns):
    rng = np.random.default_rng(0)
    first, second = random_array(rng, (rows, 120)), random_array(rng, (120, columns), True)
    expected = first @ second
    with use_threads(threads):
        with serial_blas():
            assert blas_threads() == 1
            assert_allclose(matmul(first, second), expected, atol=1e-12)
            assert parallel_map(np.negative, range(7)) == [-n for n in range(7)]
        assert blas_threads() == threads
