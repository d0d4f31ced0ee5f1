"""Reverse-mode derivatives of tensor contractions: each result remembers how it was made.

The cotangent x̄ of an array x gives the change of a real number as Re Σ x̄·δx, without a conjugate.
So a contraction is pulled back by the same contraction, for complex tensors too.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count

import numpy as np

from pepsbench.arrays import Array

_AGES = count()


@dataclass(frozen=True, eq=False)
class Node:
    value: Array
    parents: Sequence[Node] = ()
    pull: Callable[[Array], Sequence[Array]] = lambda _: ()
    """From the cotangent of `value` to one for each parent."""
    age: int = field(default_factory=_AGES.__next__)

    def reshaped(self, *shape: int) -> Node:
        return Node(self.value.reshape(shape), [self], lambda x: [x.reshape(self.value.shape)])

    def __getitem__(self, index: int) -> Node:
        def pull(cotangent: Array) -> list[Array]:
            whole = np.zeros_like(self.value)
            whole[index] = cotangent
            return [whole]

        return Node(self.value[index], [self], pull)

    def normalized(self, like: Array) -> Node:
        """With norm 1, and the phase of `like` if that has the same shape."""
        overlap = np.vdot(self.value, like) if like.shape == self.value.shape else 1
        factor = (np.sign(overlap) or 1) / np.linalg.norm(self.value)
        unit = factor * self.value
        return Node(unit, [self], lambda x: [factor * (x - np.sum(x * unit) * unit.conj())])


def contracted(legs: str, first: Node, second: Node) -> Node:
    """As `einsum`, where each letter occurs twice: `ab,bc->ac`."""
    a, b, result = legs.replace("->", ",").split(",")

    def pull(cotangent: Array) -> list[Array]:
        return [
            _product(result, b, a, cotangent, second.value),
            _product(a, result, b, first.value, cotangent),
        ]

    return Node(_product(a, b, result, first.value, second.value), [first, second], pull)


def pulled_back(seeds: Iterable[tuple[Node, Array]], leaves: Sequence[Node]) -> list[Array]:
    """The cotangents of `leaves`, from those of some results."""
    found = dict(seeds)
    for node in sorted(_ancestors(found), key=lambda node: -node.age):
        if node.parents:
            for parent, part in zip(node.parents, node.pull(found.pop(node)), strict=True):
                found[parent] = found[parent] + part if parent in found else part
    return [found[leaf] if leaf in found else np.zeros_like(leaf.value) for leaf in leaves]


def _ancestors(nodes: Iterable[Node]) -> set[Node]:
    seen, newest = set(nodes), set(nodes)
    while newest := {parent for node in newest for parent in node.parents} - seen:
        seen |= newest
    return seen


def _product(a: str, b: str, result: str, first: Array, second: Array) -> Array:
    axes, order = _plan(a, b, result)
    return np.tensordot(first, second, axes).transpose(order)


@cache
def _plan(a: str, b: str, result: str) -> tuple[tuple[list[int], list[int]], list[int]]:
    summed = [leg for leg in a if leg in b]
    free = [leg for leg in a + b if leg not in summed]
    axes = [a.index(leg) for leg in summed], [b.index(leg) for leg in summed]
    return axes, [free.index(leg) for leg in result]
