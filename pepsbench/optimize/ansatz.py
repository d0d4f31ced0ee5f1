"""What a descent needs of a family of states: one real C4v tensor, or a cell of any tensors."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from pepsbench.arrays import Array
from pepsbench.network.cell import Network
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.plan import Stage

ACCURACY = 2e-3
"""Tolerance of the environment and the gradient, as a share of the last gradient norm."""
_TIGHTEST, _LOOSEST = 1e-11, 5e-5
_TOO_ROUGH = 0.05
"""A gradient is taken again if its tolerance turns out to be above this share of its norm."""

CHECK_ITERATIONS = 2000

_Environment = TypeVar("_Environment")


@dataclass(frozen=True, eq=False)
class Iterate(ABC, Generic[_Environment]):
    """Tensors of norm 1 with their energy and gradient, both in units of `Ansatz.scale`."""

    coordinates: Array
    energy: float
    gradient: Array
    environment: _Environment
    converged: bool

    @property
    def gradient_norm(self) -> float:
        return float(np.linalg.norm(self.gradient))

    @property
    def roughness(self) -> float:
        """About how far the energy jumps when two states change places at the cut."""
        return self.weakest_corner**3 + 1e-13

    @property
    @abstractmethod
    def weakest_corner(self) -> float:
        """The value at which a corner's spectrum is cut."""

    @property
    @abstractmethod
    def tensor(self) -> Array:
        """`[s,u,l,d,r]`, after a leading axis for the tensors of a cell."""

    @abstractmethod
    def inverse_metric(self, shift: float) -> Callable[[Array], Array]:
        """Of the one-site part of the overlap between tangent vectors, plus `shift`."""

    @abstractmethod
    def tangent(self, vector: Array) -> Array:
        """Without what only rescales a tensor."""


class Ansatz(ABC):
    hamiltonian: Hamiltonian

    @property
    @abstractmethod
    def scale(self) -> float:
        """The unit of energies and gradients in tolerances."""

    @property
    @abstractmethod
    def identity(self) -> tuple[object, Array]:
        """What tells this problem from others in a checkpoint: options, and the term."""

    @abstractmethod
    def check(self, bond_dim: int, chi: int) -> None:
        """Refuse what cannot be optimised at χ, or not be checked at twice that."""

    @abstractmethod
    def first_coordinates(
        self, stage: Stage, parent: Array | None, rng: np.random.Generator
    ) -> Array:
        """Where a stage begins, given the best `Iterate.tensor` that it builds on."""

    @abstractmethod
    def iterate(self, coordinates: Array, stage: Stage, start: Any, tol: float) -> Iterate | None:
        """From the environment of a nearby iterate, if any. A breakdown may also raise."""

    @abstractmethod
    def cold_energy(self, tensor: Array, chi: int, rough: bool = False) -> tuple[float, bool]:
        """The energy as any user would find it, from a fresh contraction; and if it converged."""

    @abstractmethod
    def network(self, tensor: Array) -> Network: ...

    def evaluate(
        self, coordinates: Array, stage: Stage, start: Any, gradient_norm: float
    ) -> Iterate | None:
        """As accurately as a gradient of about this norm needs; `None` after a breakdown."""
        tol = float(np.clip(ACCURACY * gradient_norm, _TIGHTEST, _LOOSEST))
        try:
            point = self.iterate(coordinates, stage, start, tol)
        except (np.linalg.LinAlgError, ArithmeticError):
            return None
        if point is None or not np.isfinite(point.energy + point.gradient_norm):
            return None
        if point.converged and _TIGHTEST < tol > _TOO_ROUGH * point.gradient_norm:
            return self.evaluate(point.coordinates, stage, point.environment, point.gradient_norm)
        return point


def shifted_inverse(metric: Array, shift: float) -> Array:
    values, vectors = np.linalg.eigh(metric)
    return vectors / (np.abs(values) + shift) @ vectors.conj().T
