"""The minimal canonical form: the gauge of least norm (Acuaviva et al., arXiv:2209.14358).

    ┌─ A ─        ─ B ─┐
    │  ║     =      ║  │        P = Qᵀ on every bond
    └─ Ā ─        ─ B̄ ─┘

It is unique up to unitaries, so a contraction in it does not depend on the gauge that a state
came in. G = (P^-½·(P^½·Qᵀ·P^½)^½·P^-½)^½ on one end, and its inverse on the other, would balance
a bond by itself. All bonds take a part of that step at once, which keeps every symmetry of the
cell at every step. A step costs O(D⁵) a site.
"""

from collections.abc import Callable

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.anderson import Anderson
from pepsbench.linalg.decompositions import normalized
from pepsbench.network.cell import unit_norm
from pepsbench.network.gauge import Gauge, bonds, on_legs, unfolded
from pepsbench.network.sides import SIDES

_DAMPING = 0.45
"""Four legs of a tensor can all rescale the same entries, and full steps would overshoot."""

_ROUGH_FLOOR, _ROUGHLY, _ROUGH_STEPS = 1e-3, 0.02, 300
"""First come plain steps. A floor on P and Q bounds them where a leg has a null space."""

_FINE_FLOOR, _BALANCED, _FINE_STEPS, _DEPTH = 1e-7, 1e-13, 150, 12
"""Then Anderson's extrapolation finishes."""

_RUNAWAY = 3.0
"""The least norm may lie at an infinitely skewed gauge. A ln G this large says that it does."""


def minimal_gauge(gauge: Gauge) -> Gauge:
    """`gauge`, followed by the one that makes its network canonical."""
    cell = _Cell(gauge)
    for _ in range(_ROUGH_STEPS):
        steps, imbalance = cell.steps(cell.unchanged(), _ROUGH_FLOOR)
        if imbalance < _ROUGHLY:
            break
        cell.apply(_function(steps, np.log))
    if (logs := _finished(cell)) is not None:
        cell.apply(logs)
    return cell.gauge


def _finished(cell: "_Cell") -> Array | None:
    """ln G of each bond, with the least imbalance found; `None` if there is nothing to gain."""
    logs = cell.unchanged()
    anderson = Anderson(_DEPTH, logs.size, logs.dtype)
    best, least = None, np.inf
    for step in range(_FINE_STEPS):
        steps, imbalance = cell.steps(logs, _FINE_FLOOR)
        if imbalance < least:
            best, least = logs if step else None, imbalance
        if imbalance < _BALANCED:
            break
        G = _function(logs, np.exp)
        image = _function(G @ steps @ steps @ G, np.log) / 2
        mixed = anderson.next_point(logs.ravel(), image.ravel())
        if mixed is None or np.abs(mixed).max() > _RUNAWAY:
            anderson, mixed = Anderson(_DEPTH, logs.size, logs.dtype), image
        logs = mixed.reshape(logs.shape)
        if np.abs(logs).max() > _RUNAWAY:
            return None
    return best


class _Cell:
    """Matrices of all bonds come as one stack, padded to the widest."""

    def __init__(self, gauge: Gauge) -> None:
        self.gauge, network = gauge, gauge.applied()
        self._tensors = {at: unit_norm(network.tensor(*at)) for at in network.positions()}
        self._bonds, self._dtype = bonds(network), network.dtype
        self._dims = [len(gauge.matrices[first]) for first, _ in self._bonds]

    def unchanged(self) -> Array:
        return np.zeros((len(self._dims), *[max(self._dims)] * 2), self._dtype)

    def steps(self, logs: Array, floor: float) -> tuple[Array, float]:
        """The damped G of each bond, after exp(logs); and the largest ‖P − Qᵀ‖."""
        tensors, ends = self._moved(logs)[0], np.array([self.unchanged()] * 2)
        for index, (dim, keys) in enumerate(zip(self._dims, self._bonds, strict=True)):
            for end, key in zip(ends, keys, strict=True):
                rows = unfolded(tensors[key[1:]], key[0])
                end[index, :dim, :dim] = rows @ rows.conj().T
        imbalance = float(np.linalg.norm(ends[0] - ends[1].mT, axis=(1, 2)).max())
        P, Q = ends + floor * np.eye(ends.shape[-1])
        root = _function(P, np.sqrt)
        inverse_root = np.linalg.inv(root)
        square = inverse_root @ _function(root @ Q.mT @ root, _root) @ inverse_root
        return _function(square, lambda values: np.abs(values) ** (_DAMPING / 2)), imbalance

    def apply(self, logs: Array) -> None:
        self._tensors, matrices = self._moved(logs)
        self.gauge = self.gauge.then(matrices)

    def _moved(self, logs: Array) -> tuple[dict, dict]:
        matrices = {}
        pairs = zip(_function(logs, np.exp), _function(-logs, np.exp), strict=True)
        for dim, (first, second), (G, inverse) in zip(self._dims, self._bonds, pairs, strict=True):
            matrices[first], matrices[second] = G[:dim, :dim], inverse[:dim, :dim].T
        tensors = {
            at: normalized(on_legs(tensor, [matrices[side, *at] for side in SIDES]))
            for at, tensor in self._tensors.items()
        }
        return tensors, matrices


def _function(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """Of each Hermitian matrix of a stack."""
    values, vectors = np.linalg.eigh(matrices)
    return vectors * function(values)[:, None, :] @ vectors.conj().mT


def _root(values: Array) -> Array:
    return np.sqrt(np.abs(values))
