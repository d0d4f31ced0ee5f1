"""A pattern of tensors as the optimiser's state. The coordinates are `[tensor, s,u,l,d,r]`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.linalg.decompositions import normalized
from pepsbench.measure.plaquette import plaquettes
from pepsbench.methods.contract import contract
from pepsbench.network import limits
from pepsbench.network.cell import Network, unit_norm
from pepsbench.optimize.ansatz import CHECK_ITERATIONS, Ansatz, Iterate, shifted_inverse
from pepsbench.optimize.cell.gradient import cell_gradient, site_metrics
from pepsbench.optimize.cell.iteration import CellEnvironment, Patch
from pepsbench.optimize.cell.terms import CellTerms
from pepsbench.optimize.cell.tiling import Tiling
from pepsbench.optimize.exact import KRYLOV_VECTORS
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.plan import Origin, Stage, first_tensor, padded

NOISE = 0.02
"""On every start. No gradient leads away from a symmetry, even where breaking it gains energy."""

_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class CellIterate(Iterate[CellEnvironment]):
    metrics: Array
    """Those of `site_metrics`."""

    @property
    def weakest_corner(self) -> float:
        return float(np.max(self.environment.dropped)) ** 0.25

    @property
    def tensor(self) -> Array:
        return self.coordinates

    def inverse_metric(self, shift: float) -> Callable[[Array], Array]:
        inverses = np.array([shifted_inverse(metric, shift).T for metric in self.metrics])
        return lambda vector: (vector.reshape(*vector.shape[:2], -1) @ inverses).reshape(
            vector.shape
        )

    def tangent(self, vector: Array) -> Array:
        pairs = zip(self.coordinates, vector, strict=True)
        return np.array([part - A * np.vdot(A, part) for A, part in pairs])


@dataclass(frozen=True)
class CellAnsatz(Ansatz):
    hamiltonian: Hamiltonian
    tiling: Tiling
    is_complex: bool
    threads: int = 1

    @cached_property
    def terms(self) -> CellTerms:
        return CellTerms.of(self.hamiltonian, self.tiling)

    @property
    def scale(self) -> float:
        return self.terms.scale

    @property
    def identity(self) -> tuple[object, Array]:
        return (self.tiling.labels, self.is_complex), np.array(self.hamiltonian.terms)

    def check(self, bond_dim: int, chi: int) -> None:
        if not self.scale > _ROUNDING * abs(self.hamiltonian.term).max():
            raise InputError("every state has the same energy under this Hamiltonian")
        limits.check_chi(2 * chi)
        limits.check_tensor_shape((self.hamiltonian.physical_dim, *[bond_dim] * 4))
        # The tape of a move and the Krylov basis for each side, and one plaquette with cotangents.
        count, sides, width = len(self.terms.operators), len(self.tiling.sides), bond_dim**2
        matrices = sides * (12 + KRYLOV_VECTORS / width) + 5 * count**2 + 8 * count
        entries = matrices * (chi * width) ** 2 + sides * (count + 1) * width**4
        task = f"the gradient of this cell at D={bond_dim}, χ={chi}"
        limits.check_memory(entries * (16 if self.is_complex else 8), task)

    def given(self, start: Network, rng: np.random.Generator) -> Array:
        """The tensors of a state that fits the pattern, with all bonds as large as its largest."""
        own = Tiling.of_network(start)
        found: dict[int, Any] = {}
        for at in np.ndindex(*map(math.lcm, own.shape, self.tiling.shape)):
            if own.label(at) != own.label(found.setdefault(self.tiling.label(at), at)):
                raise InputError(
                    f"the start, a cell of {start.rows}×{start.columns}, has different tensors on "
                    "sites that the pattern makes equal; leave the pattern out, or enlarge it"
                )
        tensors = [unit_norm(start.tensor(*at)) for at in found.values()]
        bond_dim = max(size for tensor in tensors for size in tensor.shape[1:])
        return self._with_noise([padded(tensor, bond_dim) for tensor in tensors], rng)

    def first_coordinates(
        self, stage: Stage, parent: Array | None, rng: np.random.Generator
    ) -> Array:
        if stage.origin is Origin.BEST and parent is not None:
            return parent
        parents = [None] * self.tiling.tensor_count if parent is None else list(parent)
        dim = self.hamiltonian.physical_dim
        return self._with_noise([first_tensor(stage, A, dim, rng) for A in parents], rng)

    def iterate(
        self, coordinates: Array, stage: Stage, start: CellEnvironment | None, tol: float
    ) -> CellIterate:
        tensors = np.array([normalized(A) for A in coordinates])
        found, environment = cell_gradient(tensors, self.terms, stage.chi, tol, start)
        metrics = np.array(site_metrics(Patch.of(self.tiling, environment, []), tensors))
        energy, gradient = found.energy / self.scale, found.gradient / self.scale
        return CellIterate(tensors, energy, gradient, environment, found.converged, metrics)

    def cold_energy(self, tensor: Array, chi: int, rough: bool = False) -> tuple[float, bool]:
        result = contract(
            self.network(tensor),
            chi,
            "ctmrg",
            tol=1e-6 if rough else 1e-8,
            max_iterations=CHECK_ITERATIONS // (5 if rough else 1),
            threads=self.threads,
            verify=not rough,
        )
        if result.last_environment is None:
            return math.nan, False
        energy, operators = 0.0, self.terms.operators
        for (y, x), weights in zip(self.tiling.sites, self.terms.weights, strict=True):
            products = (
                (weights[tuple(term)], {site: operators[k] for site, k in enumerate(term) if k})
                for term in np.argwhere(weights)
            )
            energy += plaquettes(result.environment, y)[x].expectation(products).real
        return float(energy), result.converged

    def network(self, tensor: Array) -> Network:
        return self.tiling.network(tensor, self.hamiltonian.rotated)

    def _with_noise(self, tensors: list[Array], rng: np.random.Generator) -> Array:
        real, imaginary = rng.standard_normal((2, len(tensors), *tensors[0].shape))
        noise = real + 1j * imaginary if self.is_complex else real
        return np.array([A + NOISE * normalized(n) for A, n in zip(tensors, noise, strict=True)])
