"""One real C4v tensor as the optimiser's state, in the coordinates of its orbits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.errors import InputError
from pepsbench.measure.plaquette import Plaquette
from pepsbench.network.cell import Network
from pepsbench.optimize.ansatz import CHECK_ITERATIONS, Ansatz, Iterate, shifted_inverse
from pepsbench.optimize.contraction import contract_c4v, settled, symmetric_environment
from pepsbench.optimize.coordinates import restrict, to_coordinates, to_tensor
from pepsbench.optimize.double_layer import real_tensors, site_metric
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.memory import check_memory
from pepsbench.optimize.method import GradientMethod
from pepsbench.optimize.partials import operator_products
from pepsbench.optimize.plan import Stage, first_tensor


class SymmetricIterate(Iterate[SymmetricEnvironment]):
    @property
    def weakest_corner(self) -> float:
        return float(np.abs(self.environment.corner).min())

    @property
    def tensor(self) -> Array:
        return to_tensor(self.coordinates, self._bond_dim)

    def inverse_metric(self, shift: float) -> Callable[[Array], Array]:
        inverse = shifted_inverse(restrict(site_metric(self.environment), self._bond_dim), shift)
        return lambda vector: vector @ inverse

    def tangent(self, vector: Array) -> Array:
        return vector - self.coordinates * np.vdot(self.coordinates, vector)

    @property
    def _bond_dim(self) -> int:
        return self.environment.network.tensor(0, 0).shape[1]


@dataclass(frozen=True)
class SymmetricAnsatz(Ansatz):
    hamiltonian: Hamiltonian
    method: GradientMethod
    threads: int = 1

    @property
    def scale(self) -> float:
        return self.hamiltonian.scale

    @property
    def identity(self) -> tuple[object, Array]:
        return self.method, self.hamiltonian.symmetric_term

    def check(self, bond_dim: int, chi: int) -> None:
        if not self.scale > 1e-13 * abs(self.hamiltonian.term).max():
            raise InputError(
                "every real C4v state has the same energy under this Hamiltonian; give a pattern, "
                "such as A or AB/BA"
            )
        check_memory(bond_dim, chi, self.hamiltonian)
        check_memory(bond_dim, 2 * chi, self.hamiltonian, gradient=False)

    def first_coordinates(
        self, stage: Stage, parent: Array | None, rng: np.random.Generator
    ) -> Array:
        return to_coordinates(first_tensor(stage, parent, self.hamiltonian.physical_dim, rng))

    def iterate(
        self, coordinates: Array, stage: Stage, start: SymmetricEnvironment | None, tol: float
    ) -> SymmetricIterate | None:
        coordinates = coordinates / np.linalg.norm(coordinates)
        tensor = to_tensor(coordinates, stage.bond_dim)
        result = contract_c4v(tensor, stage.chi, min(tol, 1e-5), start, self.threads)
        result = settled(result, self.threads)
        if (environment := symmetric_environment(result)) is None:
            return None
        found = self.method.differentiate(environment, self.hamiltonian, tol)
        energy, gradient = found.energy / self.scale, to_coordinates(found.gradient) / self.scale
        converged = result.converged and found.converged
        return SymmetricIterate(coordinates, energy, gradient, environment, converged)

    def cold_energy(self, tensor: Array, chi: int, rough: bool = False) -> tuple[float, bool]:
        tol, limit = (1e-6, None) if rough else (1e-8, CHECK_ITERATIONS)
        result = contract_c4v(tensor, chi, tol, None, self.threads, limit)
        if (environment := symmetric_environment(result)) is None:
            return float("nan"), False
        plaquette = Plaquette.symmetric(real_tensors(environment), environment.network.site())
        energy = plaquette.expectation(operator_products(self.hamiltonian))
        return float(energy.real), result.converged

    def network(self, tensor: Array) -> Network:
        return Network.of(tensor, rotated=self.hamiltonian.rotated)
