"""The entry point for one optimisation."""

import math
import time
from collections.abc import Callable

from pepsbench.arrays import Array
from pepsbench.checks import check_count, check_stopping
from pepsbench.errors import InputError
from pepsbench.linalg.threads import use_threads
from pepsbench.network.cell import Network
from pepsbench.optimize.coordinates import to_tensor
from pepsbench.optimize.descent import Descent
from pepsbench.optimize.exact import ExactGradient
from pepsbench.optimize.gradient import symmetric_tensor
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.memory import check_memory
from pepsbench.optimize.method import GradientMethod
from pepsbench.optimize.objective import cold_energy
from pepsbench.optimize.plan import Origin, padded, plan_stages
from pepsbench.optimize.progress import Checkpoint, Progress, StepRecord
from pepsbench.optimize.result import Optimization, OptimizationStatus

TOL, MAX_ITERATIONS = 1e-6, 500
MAX_STARTS = 10_000

CHI_SENSITIVITY = 5e-5
"""A larger change of the energy at twice χ, in units of `Hamiltonian.scale`, is reported."""


def optimize(
    hamiltonian: Hamiltonian,
    bond_dim: int,
    chi: int,
    *,
    seed: int = 0,
    starts: int | None = None,
    start: Network | Array | None = None,
    gradient: GradientMethod = ExactGradient(),  # noqa: B008  (frozen)
    precondition: bool = True,
    tol: float = TOL,
    max_iterations: int = MAX_ITERATIONS,
    max_seconds: float | None = None,
    threads: int = 1,
    checkpoint: Checkpoint | None = None,
    observe: Callable[[StepRecord], None] | None = None,
) -> Optimization:
    """Minimise the energy over real C4v tensors, and check the result at twice `chi`.

    It tries `starts` tensors at a small χ and refines the best. A given `start` is refined as
    it is, or grown if its bond dimension is smaller. `tol` bounds the gradient norm in units of
    `hamiltonian.scale`, and `max_iterations` the steps of each stage.
    """
    _check_options(hamiltonian, bond_dim, seed, starts, tol, max_iterations, max_seconds)
    check_memory(bond_dim, chi, hamiltonian)
    check_memory(bond_dim, 2 * chi, hamiltonian, gradient=False)
    first = None if start is None else _checked_start(start, hamiltonian, bond_dim)
    stages = plan_stages(int(bond_dim), int(chi), starts, None if first is None else first.shape[1])
    descent = Descent(
        hamiltonian,
        stages,
        first,
        int(seed),
        gradient,
        precondition,
        tol,
        max_iterations,
        threads,
        may_end_search=starts is None,
    )
    progress = (checkpoint and checkpoint.load(descent.identity)) or descent.fresh_progress()
    deadline = time.perf_counter() + (math.inf if max_seconds is None else max_seconds)
    with use_threads(threads):
        for status in descent.steps(progress):
            if status is not None:
                break
            if checkpoint:
                checkpoint.save(progress)
            if observe:
                observe(progress.history[-1])
            if time.perf_counter() >= deadline:
                break
        return _conclude(descent, progress, status or OptimizationStatus.MAX_SECONDS)


def _conclude(descent: Descent, progress: Progress, status: OptimizationStatus) -> Optimization:
    hamiltonian, last = descent.hamiltonian, descent.stages[-1]
    tensor = padded(_latest_tensor(descent, progress), last.bond_dim)
    energy, confirmed = cold_energy(tensor, hamiltonian, 2 * last.chi, descent.threads)
    if progress.point is not None and progress.stage == len(descent.stages) - 1:
        at_chi, gradient_norm = progress.history[-1].energy, progress.history[-1].gradient_norm
    else:
        at_chi, _ = cold_energy(tensor, hamiltonian, last.chi, descent.threads)
        gradient_norm = math.nan

    warnings, verdict = [], status
    change = (energy - at_chi) / hamiltonian.scale
    if not confirmed:
        warnings.append(f"the check at χ={2 * last.chi} did not converge; its energy is unreliable")
        verdict = OptimizationStatus.BREAKDOWN
    elif abs(change) > CHI_SENSITIVITY:
        warnings.append(
            f"the energy {'rises' if change > 0 else 'falls'} by {abs(energy - at_chi):.1e} from "
            f"χ={last.chi} to χ={2 * last.chi}; optimise at a larger χ"
        )
        verdict = OptimizationStatus.CHI_TOO_SMALL if change > 0 else status
    if status is OptimizationStatus.CONVERGED:
        status = verdict
        if gradient_norm >= descent.tol * hamiltonian.scale:
            warnings.append(
                f"stopped at a gradient norm of {gradient_norm:.1e}: what is left to gain is less "
                f"than χ={last.chi} resolves"
            )
    return Optimization(
        network=Network.of(tensor, rotated=hamiltonian.rotated),
        status=status,
        energy=energy,
        energy_at_chi=at_chi,
        chi=last.chi,
        gradient_norm=gradient_norm,
        warnings=tuple(warnings),
        history=tuple(progress.history),
    )


def _latest_tensor(descent: Descent, progress: Progress) -> Array:
    """The current tensor; but when cut short in a search, the best one that has been checked."""
    stage = descent.stages[progress.stage]
    checked = progress.best[max(progress.best)] if progress.best else None
    if progress.point is not None and (checked is None or stage.origin is Origin.BEST):
        return to_tensor(progress.point.coordinates, stage.bond_dim)
    if checked is None:
        raise ArithmeticError("the contraction broke down for every start")
    return checked.tensor


def _checked_start(start: Network | Array, hamiltonian: Hamiltonian, bond_dim: int) -> Array:
    tensor = symmetric_tensor(start, hamiltonian)
    if tensor.shape[1] > bond_dim:
        raise InputError(f"the start has D={tensor.shape[1]}, more than the wanted D={bond_dim}")
    return tensor


def _check_options(
    hamiltonian: Hamiltonian,
    bond_dim: int,
    seed: int,
    starts: int | None,
    tol: float,
    max_iterations: int,
    max_seconds: float | None,
) -> None:
    if not isinstance(hamiltonian, Hamiltonian):
        raise InputError("build the Hamiltonian with Hamiltonian.bond, .plaquette or .j1j2")
    for name, value, least in (
        ("bond_dim", bond_dim, 1),
        ("seed", seed, 0),
        ("starts", 1 if starts is None else starts, 1),
        ("max_iterations", max_iterations, 1),
    ):
        check_count(name, value, least)
    if starts is not None and starts > MAX_STARTS:
        raise InputError(f"starts={starts} is above the limit of {MAX_STARTS:,}")
    check_stopping(tol, max_seconds)
    if not hamiltonian.scale > 1e-13 * abs(hamiltonian.term).max():
        raise InputError("every real C4v state has the same energy under this Hamiltonian")
