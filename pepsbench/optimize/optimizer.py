"""The entry point for one optimisation."""

import math
import time
from collections.abc import Callable

import numpy as np

from pepsbench.arrays import Array
from pepsbench.checks import check_count, check_stopping
from pepsbench.errors import InputError
from pepsbench.linalg.threads import use_threads
from pepsbench.network.cell import Network
from pepsbench.optimize.ansatz import Ansatz
from pepsbench.optimize.cell.ansatz import CellAnsatz
from pepsbench.optimize.cell.tiling import Tiling
from pepsbench.optimize.descent import Descent
from pepsbench.optimize.exact import ExactGradient
from pepsbench.optimize.gradient import is_real_c4v, symmetric_tensor
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.method import GradientMethod
from pepsbench.optimize.plan import CELL_STARTS, Origin, padded, plan_stages
from pepsbench.optimize.progress import Checkpoint, Progress, StepRecord
from pepsbench.optimize.result import Optimization, OptimizationStatus
from pepsbench.optimize.symmetric import SymmetricAnsatz

TOL, MAX_ITERATIONS = 1e-6, 500
MAX_STARTS = 10_000

CHI_SENSITIVITY = 5e-5
"""A larger change of the energy at twice χ, in units of `Ansatz.scale`, is reported."""

_PARTLY_SEEN = (
    "the model is complex or lacks the symmetry of the square, and the state is real and has it: "
    "the energy may be far above the ground state's; give a pattern, such as A or AB/BA"
)


def optimize(
    hamiltonian: Hamiltonian,
    bond_dim: int,
    chi: int,
    *,
    seed: int = 0,
    starts: int | None = None,
    start: Network | Array | None = None,
    pattern: str | None = None,
    gradient: GradientMethod = ExactGradient(),  # noqa: B008  (frozen)
    precondition: bool = True,
    tol: float = TOL,
    max_iterations: int = MAX_ITERATIONS,
    max_seconds: float | None = None,
    threads: int = 1,
    checkpoint: Checkpoint | None = None,
    observe: Callable[[StepRecord], None] | None = None,
) -> Optimization:
    """Minimise the energy, and check the result at twice `chi`.

    The state is one real C4v tensor. With a `pattern` such as `AB/BA`, or a `start` that is no
    such tensor, it is a cell with no symmetry, and complex if the Hamiltonian or the start is.
    It tries `starts` tensors at a small χ and refines the best. A given `start` is refined as
    it is, or grown if its bond dimension is smaller. `tol` bounds the gradient norm in units of
    the width of the term's spectrum, and `max_iterations` the steps of each stage.
    """
    _check_options(hamiltonian, bond_dim, seed, starts, tol, max_iterations, max_seconds)
    given = None if start is None else _checked_start(start, hamiltonian, bond_dim)
    ansatz, first = _ansatz_for(hamiltonian, pattern, given, gradient, int(seed), threads)
    ansatz.check(bond_dim, chi)
    if isinstance(ansatz, CellAnsatz):
        starts = starts or CELL_STARTS
    stages = plan_stages(
        int(bond_dim), int(chi), starts, None if first is None else first.shape[-1]
    )
    descent = Descent(
        ansatz, stages, first, int(seed), precondition, tol, max_iterations, starts is None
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


def _ansatz_for(
    hamiltonian: Hamiltonian,
    pattern: str | None,
    start: Network | None,
    gradient: GradientMethod,
    seed: int,
    threads: int,
) -> tuple[Ansatz, Array | None]:
    """And the start as its tensor."""
    if pattern is not None:
        tiling = Tiling.of_pattern(pattern)
    elif start is not None and not is_real_c4v(start):
        tiling = Tiling.of_network(start)
    else:
        first = None if start is None else symmetric_tensor(start, hamiltonian)
        return SymmetricAnsatz(hamiltonian, gradient, threads), first
    if not isinstance(gradient, ExactGradient):
        raise InputError(
            "the window gradient needs one real C4v tensor; a cell takes the exact one"
        )
    # One bare tensor says nothing of its frame, and is taken to be in the Hamiltonian's.
    if start is not None and (start.rotated or not start.is_single_site):
        hamiltonian = hamiltonian.in_frame(start.rotated)
    is_complex = np.iscomplexobj(hamiltonian.term) or bool(start and start.dtype.kind == "c")
    cell = CellAnsatz(hamiltonian, tiling, is_complex, threads)
    return cell, None if start is None else cell.given(start, np.random.default_rng(seed))


def _conclude(descent: Descent, progress: Progress, status: OptimizationStatus) -> Optimization:
    ansatz, last = descent.ansatz, descent.stages[-1]
    tensor = padded(_latest_tensor(descent, progress), last.bond_dim)
    energy, confirmed = ansatz.cold_energy(tensor, 2 * last.chi)
    if progress.point is not None and progress.stage == len(descent.stages) - 1:
        at_chi, gradient_norm = progress.history[-1].energy, progress.history[-1].gradient_norm
    else:
        at_chi, _ = ansatz.cold_energy(tensor, last.chi)
        gradient_norm = math.nan

    warnings, verdict = [], status
    change = (energy - at_chi) / ansatz.scale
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
        if gradient_norm >= descent.tol * ansatz.scale:
            warnings.append(
                f"stopped at a gradient norm of {gradient_norm:.1e}: what is left to gain is less "
                f"than χ={last.chi} resolves"
            )
    if isinstance(ansatz, SymmetricAnsatz) and not ansatz.hamiltonian.is_seen_whole:
        warnings.append(_PARTLY_SEEN)
    return Optimization(
        network=ansatz.network(tensor),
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
        return progress.point.tensor
    if checked is None:
        raise ArithmeticError("the contraction broke down for every start")
    return checked.tensor


def _checked_start(start: Network | Array, hamiltonian: Hamiltonian, bond_dim: int) -> Network:
    network = Network.of(start)
    if not network.is_peps or network.ancilla > 1:
        raise InputError("the optimiser's start must be a PEPS with no ancilla")
    for at in network.positions():
        dim, *bonds = network.tensor(*at).shape
        if dim != hamiltonian.physical_dim:
            raise InputError(
                f"the start has physical dimension {dim}, "
                f"but the Hamiltonian has {hamiltonian.physical_dim}"
            )
        if max(bonds) > bond_dim:
            raise InputError(f"the start has D={max(bonds)}, more than the wanted D={bond_dim}")
    return network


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
