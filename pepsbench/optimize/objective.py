"""The energy as a function of the tensor's coordinates, with warm-started environments."""

from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.measure.plaquette import Plaquette
from pepsbench.optimize.contraction import contract_c4v, settled, symmetric_environment
from pepsbench.optimize.coordinates import restrict, to_coordinates, to_tensor
from pepsbench.optimize.double_layer import real_tensors, site_metric
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.method import GradientMethod
from pepsbench.optimize.partials import operator_products

ACCURACY = 2e-3
"""Tolerance of the environment and the gradient, as a share of the last gradient norm."""

CHECK_ITERATIONS = 2000


@dataclass(frozen=True, eq=False)
class Iterate:
    """A tensor of norm 1 with its energy and gradient, both in units of `Hamiltonian.scale`."""

    coordinates: Array
    energy: float
    gradient: Array
    environment: SymmetricEnvironment
    converged: bool

    @property
    def gradient_norm(self) -> float:
        return float(np.linalg.norm(self.gradient))

    @property
    def roughness(self) -> float:
        """About how far the energy jumps when two states change places at the cut."""
        return float(np.abs(self.environment.corner).min() ** 3) + 1e-13

    def metric(self) -> Array:
        """The one-site part of the overlap between tangent vectors, on the orbits."""
        return restrict(site_metric(self.environment), self.environment.network.site().ket.shape[1])


@dataclass(frozen=True)
class Objective:
    hamiltonian: Hamiltonian
    method: GradientMethod
    bond_dim: int
    chi: int
    threads: int = 1

    def evaluate(
        self, coordinates: Array, start: SymmetricEnvironment | None, gradient_norm: float
    ) -> Iterate | None:
        """As accurately as a gradient of about this norm needs; `None` after a breakdown."""
        coordinates = coordinates / np.linalg.norm(coordinates)
        tol = float(np.clip(ACCURACY * gradient_norm, 1e-11, 5e-5))
        tensor = to_tensor(coordinates, self.bond_dim)
        result = contract_c4v(tensor, self.chi, min(tol, 1e-5), start, self.threads)
        result = settled(result, self.threads)
        if (environment := symmetric_environment(result)) is None:
            return None
        try:
            found = self.method.differentiate(environment, self.hamiltonian, tol)
        except (np.linalg.LinAlgError, ArithmeticError):
            return None
        if not (np.isfinite(found.energy) and np.isfinite(found.gradient).all()):
            return None
        scale = self.hamiltonian.scale
        gradient = to_coordinates(found.gradient) / scale
        converged = result.converged and found.converged
        if converged and 1e-11 < tol > 0.05 * (norm := float(np.linalg.norm(gradient))):
            return self.evaluate(coordinates, environment, norm)
        return Iterate(coordinates, found.energy / scale, gradient, environment, converged)


def cold_energy(
    tensor: Array, hamiltonian: Hamiltonian, chi: int, threads: int = 1, rough: bool = False
) -> tuple[float, bool]:
    """The energy as any user would find it, from a fresh contraction; and whether it converged."""
    tol, limit = (1e-6, None) if rough else (1e-8, CHECK_ITERATIONS)
    result = contract_c4v(tensor, chi, tol, None, threads, limit)
    if (environment := symmetric_environment(result)) is None:
        return float("nan"), False
    plaquette = Plaquette.symmetric(real_tensors(environment), environment.network.site())
    return float(plaquette.expectation(operator_products(hamiltonian)).real), result.converged
