"""The entry point for one energy gradient."""

from dataclasses import replace

import numpy as np

from pepsbench.arrays import Array
from pepsbench.ctmrg.symmetric.subspace import SubspaceCTMRG
from pepsbench.driver.result import Result
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.errors import InputError
from pepsbench.linalg.threads import use_threads
from pepsbench.measure.source import environment_of
from pepsbench.network.cell import Network, unit_norm
from pepsbench.network.gauge import Gauge
from pepsbench.network.symmetry import SYMMETRY_TOLERANCE, project_c4v
from pepsbench.optimize.contraction import contract_c4v, settled
from pepsbench.optimize.exact import ExactGradient
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.memory import check_memory
from pepsbench.optimize.method import EnergyGradient, GradientMethod
from pepsbench.optimize.window import WindowGradient

__all__ = ["ExactGradient", "WindowGradient", "energy_gradient", "symmetric_tensor"]


def energy_gradient(
    state: Result | Network | Array,
    hamiltonian: Hamiltonian,
    chi: int | None = None,
    method: GradientMethod = ExactGradient(),  # noqa: B008  (frozen)
    *,
    tol: float = 1e-10,
    threads: int = 1,
) -> EnergyGradient:
    """The energy per site and its gradient, for a real C4v tensor.

    Give a tensor and `chi`, or the result of a symmetric CTMRG.
    """
    if not 0 < tol < 1:
        raise InputError(f"tol must lie between 0 and 1, not {tol}")
    if isinstance(state, Result):
        if chi not in (None, state.chi):
            raise InputError(f"chi={chi} differs from the χ={state.chi} of the result")
        result = state
        tensor = symmetric_tensor(environment_of(state).network, hamiltonian)
        check_memory(tensor.shape[1], state.chi, hamiltonian)
    elif chi is None:
        raise InputError("give chi, or the result of a contraction")
    else:
        tensor = symmetric_tensor(state, hamiltonian)
        check_memory(tensor.shape[1], chi, hamiltonian)
        result = contract_c4v(tensor, chi, tol, None, threads, SubspaceCTMRG.max_iterations)
    result = settled(result, threads)
    environment = environment_of(result)
    if not isinstance(environment, SymmetricEnvironment):
        raise InputError(f"the gradient needs a result of ctmrg-c4v, not of {result.method}")
    with use_threads(threads):
        found = method.differentiate(environment, hamiltonian, tol)
    if isinstance(state, Result) and (prepared := state.environment.prepared):
        found = replace(found, gradient=_in_given_gauge(found.gradient, prepared.gauge))
    return replace(found, converged=found.converged and result.converged)


def _in_given_gauge(gradient: Array, gauge: Gauge) -> Array:
    """Both gradients are by a tensor of norm 1."""
    norm = np.linalg.norm(gauge.on_tensor(gauge.network.site().ket, (0, 0)))
    return gauge.pulled_back(gradient, (0, 0)) / norm


def is_real_c4v(network: Network) -> bool:
    """Whether `symmetric_tensor` takes this PEPS."""
    tensor = unit_norm(network.tensor(0, 0))
    if not network.is_single_site or network.dtype.kind == "c" or len(set(tensor.shape[1:])) > 1:
        return False
    return bool(np.linalg.norm(tensor - project_c4v(tensor)) <= SYMMETRY_TOLERANCE)


def symmetric_tensor(state: Network | Array, hamiltonian: Hamiltonian) -> Array:
    """The state's one tensor at norm 1, if it is real, C4v and fits the Hamiltonian."""
    network = Network.of(state)
    if not (network.is_peps and network.is_single_site and network.dtype.kind == "f"):
        raise InputError("energy_gradient needs a PEPS with one real tensor")
    tensor = unit_norm(network.tensor(0, 0))
    if len(tensor) != hamiltonian.physical_dim:
        raise InputError(
            f"the tensor has physical dimension {len(tensor)}, "
            f"but the Hamiltonian has {hamiltonian.physical_dim}"
        )
    defect = np.linalg.norm(tensor - project_c4v(tensor))
    if defect > SYMMETRY_TOLERANCE:
        raise InputError(f"energy_gradient needs a C4v tensor, but this one is off by {defect:.1e}")
    return project_c4v(tensor)
