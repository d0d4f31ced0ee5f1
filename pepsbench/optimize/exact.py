"""The exact gradient of the energy at fixed χ, by differentiating the CTMRG fixed point.

If x = f(x, A) is the environment and E(x, A) the energy, then dE/dA = ∂E/∂A + λ·∂f/∂A, where
(1 − ∂f/∂x)ᵀ λ = ∂E/∂x. That one linear system is solved by GMRES, so nothing of the iterations
that led to x is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from pepsbench.arrays import Array
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.linalg import sectors
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.linalg.precision import in_precision
from pepsbench.network.symmetry import project_c4v
from pepsbench.optimize.double_layer import real_tensors
from pepsbench.optimize.fixed_point import Cotangent, LinearisedStep, symmetrized
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.method import EnergyGradient
from pepsbench.optimize.partials import partials

KRYLOV_VECTORS = 80
RESTARTS = 4

SINGLE_PRECISION_TOL, SINGLE_PRECISION_CORNER = 1e-7, 2e-4
"""The derivative's large products run in float32 down to this tolerance and corner eigenvalue.

Rounding errors are divided by the smallest eigenvalue."""

LARGEST_CORRECTION = 1e-4
"""An environment whose energy is further off than this is no fixed point."""

WEAK = 0.03
"""Corner eigenvalues below this no longer count as smaller in the norm of the residual."""


@dataclass(frozen=True)
class ExactGradient:
    """The derivative of the very energy that symmetric CTMRG gives at this χ.

    The paper names this as the alternative to its own gradient (Sec. V.B).
    """

    def differentiate(
        self, environment: SymmetricEnvironment, hamiltonian: Hamiltonian, tol: float
    ) -> EnergyGradient:
        tensors, site = real_tensors(environment), environment.network.site()
        weakest = min(np.abs(c).min(initial=1) for c in sectors.diagonal(tensors.C).values())
        is_rough = tol >= SINGLE_PRECISION_TOL and weakest >= SINGLE_PRECISION_CORNER
        dtype = in_precision(site.dtype, single=is_rough)
        (energy, by_C, by_T, by_A), Q = partials(tensors, site, hamiltonian, dtype)
        step = LinearisedStep(tensors, site, Q)
        adjoint, converged = _solve_adjoint(step, symmetrized(by_C, by_T), tensors.C, tol, dtype)
        gradient = project_c4v(by_A + step.by_tensor(adjoint))
        gradient -= site.ket * np.vdot(site.ket, gradient)
        # What remains of the way to the fixed point, to first order: the error left is its square.
        rest = (adjoint.C.vdot(step.residual.C) + adjoint.T.vdot(step.residual.T)).real
        if abs(rest) > LARGEST_CORRECTION * hamiltonian.scale:
            return EnergyGradient(energy, gradient, converged=False)
        return EnergyGradient(energy + rest, gradient, converged)


def _solve_adjoint(
    step: LinearisedStep, source: Cotangent, C: BlockTensor, tol: float, dtype: np.dtype
) -> tuple[Cotangent, bool]:
    """Restarted GMRES that iterates in `dtype`, and takes each restart's residual in float64."""
    # The derivative by T[a,m,b] falls off as c_a c_b, and its error comes back divided by that.
    weights = C.map(lambda block: np.abs(block) + WEAK * np.eye(len(block)))
    edge_units = weights @ source.T.map(np.ones_like) @ weights
    split = source.C.flat().size
    units: Array = np.concatenate([np.ones(split), edge_units.flat()]).astype(dtype)

    def pack(cotangent: Cotangent) -> Array:
        return np.concatenate([cotangent.C.flat(), cotangent.T.flat()]) / units

    def unpack(vector: Array) -> Cotangent:
        vector = vector * units
        return Cotangent(source.C.like(vector[:split]), source.T.like(vector[split:]))

    working = step if dtype == np.float64 else step.astype(dtype)
    target = pack(source)
    goal = tol * np.linalg.norm(target)
    solution, residual = np.zeros_like(target), target
    for _ in range(RESTARTS):
        size = np.linalg.norm(residual)
        if size <= 2 * goal:
            return unpack(solution), True
        solution += size * _gmres_cycle(
            lambda vector: vector - pack(working.pull_back(unpack(vector))),
            (residual / size).astype(dtype),
            max(goal / size, 30 * np.finfo(dtype).eps),
            KRYLOV_VECTORS,
        )
        residual = target - solution + pack(step.pull_back(unpack(solution)))
    return unpack(solution), bool(np.linalg.norm(residual) <= 2 * goal)


def _gmres_cycle(apply: Callable[[Array], Array], target: Array, tol: float, size: int) -> Array:
    operator = LinearOperator((len(target),) * 2, apply, dtype=target.dtype)
    return gmres(operator, target, rtol=tol, restart=size, maxiter=1)[0]
