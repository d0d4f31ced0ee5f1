"""The thread count of BLAS and of the kernels, controlled in one place."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (loads scipy's own BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

from pepsbench.arrays import Array
from pepsbench.errors import InputError

MAX_THREADS = 1024

_WORTH_SHARING = 10**7
"""Multiplications in a matrix product below which waking a thread costs more than it saves."""

_Item = TypeVar("_Item")
_Output = TypeVar("_Output")
_kernel_threads = 1


@contextmanager
def use_threads(count: int) -> Iterator[None]:
    """Run BLAS and the kernels on `count` threads. The setting holds for the whole process."""
    global _kernel_threads
    if not 1 <= count <= MAX_THREADS:
        raise InputError(f"threads must be between 1 and {MAX_THREADS}, not {count}")
    previous, _kernel_threads = _kernel_threads, count
    try:
        with _blas().limit(limits=count):
            yield
    finally:
        _kernel_threads = previous


def serial_blas() -> AbstractContextManager[object]:
    """Leave the threads to the functions of this module.

    After a threaded call, OpenBLAS's threads spin for tens of milliseconds, which takes the cores
    from the kernel that runs next.
    """
    return _blas().limit(limits=1) if _kernel_threads > 1 else nullcontext()


def blas_threads() -> int:
    """What the BLAS libraries themselves report."""
    return max((int(library["num_threads"]) for library in _blas().info()), default=1)


def map_shares(work: Callable[[Sequence[_Item]], _Output], items: Sequence[_Item]) -> list[_Output]:
    """Deal `items` out to the threads and call `work` once on each share.

    The kernels' matrix products are too small for BLAS to thread well, so each thread takes
    whole blocks and runs BLAS serially.
    """
    count = min(_kernel_threads, len(items))
    if count <= 1:
        return [work(items)]
    with use_threads(1):
        return list(_pool(count).map(work, [items[start::count] for start in range(count)]))


def parallel_map(work: Callable[[_Item], _Output], items: Sequence[_Item]) -> list[_Output]:
    """`work` on each item, in order."""
    if _kernel_threads == 1:
        return [work(item) for item in items]
    shares = map_shares(lambda share: [work(item) for item in share], items)
    return [shares[index % len(shares)][index // len(shares)] for index in range(len(items))]


def matmul(first: Array, second: Array) -> Array:
    """A matrix product whose longer side is shared between the threads."""
    if _kernel_threads == 1 or first.size * second.shape[1] < _WORTH_SHARING:
        return first @ second
    product = np.empty((len(first), second.shape[1]), np.result_type(first, second))
    left, right, target = first, second, product
    if len(first) < second.shape[1]:
        left, right, target = second.T, first.T, product.T
    step = -(-len(left) // _kernel_threads)
    parts = [slice(start, start + step) for start in range(0, len(left), step)]
    parallel_map(lambda part: np.matmul(left[part], right, out=target[part]), parts)
    return product


def products(factors: Sequence[tuple[Array, Array]]) -> list[Array]:
    """The matrix product of each pair, with the threads sharing the pairs or else each product."""
    if _kernel_threads > 1 and len(factors) > _kernel_threads:
        work = [first.size * second.shape[1] for first, second in factors]
        if max(work) < _WORTH_SHARING < sum(work):
            return parallel_map(lambda pair: pair[0] @ pair[1], factors)
    return [matmul(*pair) for pair in factors]


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def _pool(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, thread_name_prefix="pepsbench-kernel")
