"""Linear combinations of window MPSs that stand on the same columns."""

from collections.abc import Sequence

import numpy as np

from pepsbench.arrays import Edge
from pepsbench.linalg.decompositions import svd
from pepsbench.measure.sums.window import Window, left_isometry


def combine(terms: Sequence[tuple[float, Window]], chi: int) -> Window:
    """Σ weight · window, with bonds of χ states. Partial sums keep twice as many."""
    (weight, first), *rest = terms
    total = _weighted(weight, first)
    for weight, window in rest:
        total = _truncated(_direct_sum(total, _weighted(weight, window)), 2 * chi)
    return Window.of(_truncated(total, chi), first.first)


def _weighted(weight: float, window: Window) -> list[Edge]:
    return [weight * window.norm * window.tensors[0], *window.tensors[1:]]


def _direct_sum(first: list[Edge], second: list[Edge]) -> list[Edge]:
    middle = [
        np.block(
            [
                [[a, np.zeros((*a.shape[:2], b.shape[2]))]],
                [[np.zeros((*b.shape[:2], a.shape[2])), b]],
            ]
        )
        for a, b in zip(first[1:-1], second[1:-1], strict=True)
    ]
    return [
        np.concatenate([first[0], second[0]], 2),
        *middle,
        np.concatenate([first[-1], second[-1]]),
    ]


def _truncated(tensors: list[Edge], chi: int) -> list[Edge]:
    """In centre gauge, with the centre first."""
    tensors = list(tensors)
    for i in range(len(tensors) - 1):
        tensors[i], bond = left_isometry(tensors[i])
        tensors[i + 1] = np.tensordot(bond, tensors[i + 1], 1)
    for i in range(len(tensors) - 1, 0, -1):
        u, values, vh = svd(tensors[i].reshape(len(tensors[i]), -1))
        tensors[i] = vh[:chi].reshape(-1, *tensors[i].shape[1:])
        tensors[i - 1] = tensors[i - 1] @ (u * values)[:, :chi]
    return tensors
