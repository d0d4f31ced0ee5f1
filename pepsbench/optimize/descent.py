"""Works through the stages of a plan, one step at a time."""

import hashlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.precision import in_precision
from pepsbench.optimize.ansatz import Ansatz, Iterate
from pepsbench.optimize.lbfgs import Memory, take_step
from pepsbench.optimize.plan import Origin, Stage, has_seen_enough
from pepsbench.optimize.progress import Candidate, Progress, StepRecord
from pepsbench.optimize.result import OptimizationStatus as Status

EARLY_TOL, EARLY_STEPS = 4e-5, 150
"""Every stage but the last only has to get close."""

CRAWL = 3e-3
"""Steps this much shorter than the gradient mean a cliff: a rival boundary state takes over."""

SAME_MINIMUM = 1e-5
"""Starts that end this close in energy count as having found the same minimum."""

PATIENCE = 15
"""A stage ends once this many steps have gained no more than a share of the roughness:"""
EARLY_SHARE, LAST_SHARE = 0.3, 0.02


@dataclass(frozen=True, eq=False)
class Descent:
    ansatz: Ansatz
    stages: tuple[Stage, ...]
    start: Array | None
    seed: int
    precondition: bool
    tol: float
    max_iterations: int
    may_end_search: bool

    @property
    def identity(self) -> str:
        """Limits and tolerances are left out, so that a resumed run may change them."""
        plan = [
            (stage.bond_dim, stage.chi, str(stage.origin), stage.modulus) for stage in self.stages
        ]
        options, term = self.ansatz.identity
        digest = hashlib.sha256(repr((plan, self.seed, options, self.precondition)).encode())
        for array in (term, self.start):
            # Rounded, because another BLAS may differ in the last bits.
            if array is not None:
                digest.update((array.astype(in_precision(array.dtype, single=True)) + 0).tobytes())
        return digest.hexdigest()

    def fresh_progress(self) -> Progress:
        best = {} if self.start is None else {self.start.shape[-1]: Candidate(self.start, math.inf)}
        return Progress(self.identity, best=best)

    def steps(self, progress: Progress) -> Iterator[Status | None]:
        """Advance `progress`, yielding `None` after each step and the status at the end."""
        began = time.perf_counter() - (progress.history[-1].seconds if progress.history else 0)
        while True:
            status = self._advance(progress, self.stages[progress.stage])
            if status is None:
                self._record(progress, time.perf_counter() - began)
                yield None
            elif progress.stage == len(self.stages) - 1:
                yield status
                return
            else:
                self._close_stage(progress)

    def _advance(self, progress: Progress, stage: Stage) -> Status | None:
        """Take one step, or say why the stage is over."""
        point = progress.point
        if point is None:
            rng = np.random.default_rng([self.seed, progress.stage])
            parent = progress.best.get(stage.bond_dim - (stage.origin is Origin.GROWN))
            first = self.ansatz.first_coordinates(stage, parent.tensor if parent else None, rng)
            progress.point = self.ansatz.evaluate(first, stage, None, gradient_norm=1e-3)
            return Status.BREAKDOWN if progress.point is None else None
        if status := self._verdict(progress, point):
            return status
        taken = take_step(self.ansatz, stage, point, progress.memory, self.precondition)
        if taken is None:
            return _at_rest(point)
        progress.point, progress.memory = taken
        return None

    def _verdict(self, progress: Progress, point: Iterate) -> Status | None:
        is_last = progress.stage == len(self.stages) - 1
        if point.gradient_norm < (self.tol if is_last else max(self.tol, EARLY_TOL)):
            return Status.CONVERGED if point.converged else Status.BREAKDOWN
        if progress.memory.radius < CRAWL * point.gradient_norm:
            return _at_rest(point)
        steps = progress.history[-1].step
        if steps > PATIENCE:
            energies = [record.energy for record in progress.history[-steps:]]
            gain = (min(energies[:-PATIENCE]) - min(energies)) / self.ansatz.scale
            if gain < (LAST_SHARE if is_last else EARLY_SHARE) * point.roughness:
                return _at_rest(point)
        limit = self.max_iterations if is_last else min(self.max_iterations, EARLY_STEPS)
        return Status.MAX_ITERATIONS if steps >= limit else None

    def _record(self, progress: Progress, seconds: float) -> None:
        point, stage, history = progress.point, self.stages[progress.stage], progress.history
        assert point is not None
        step = history[-1].step + 1 if history and history[-1].stage == progress.stage else 0
        energy, norm = np.array([point.energy, point.gradient_norm]) * self.ansatz.scale
        history.append(
            StepRecord(
                progress.stage, stage.bond_dim, stage.chi, step, float(energy), float(norm), seconds
            )
        )

    def _close_stage(self, progress: Progress) -> None:
        stage, point = self.stages[progress.stage], progress.point
        if point is not None:
            tensor = point.tensor
            rival = progress.best.get(stage.bond_dim)
            if stage.origin is Origin.BEST:
                progress.best[stage.bond_dim] = Candidate(tensor, progress.history[-1].energy)
            elif rival is None or _may_beat(point, rival.energy / self.ansatz.scale):
                energy, converged = self.ansatz.cold_energy(tensor, 2 * stage.chi, rough=True)
                energy = energy if converged else math.inf
                if rival is None or energy < rival.energy:
                    progress.best[stage.bond_dim] = Candidate(tensor, energy)
        # The curvature barely depends on χ, so one refinement hands it on to the next.
        progress.memory = Memory(progress.memory.pairs if stage.origin is Origin.BEST else ())
        progress.stage, progress.point = self._next(progress), None

    def _next(self, progress: Progress) -> int:
        """The following stage, or the first refinement if the search is over."""
        stage, point = self.stages[progress.stage], progress.point
        refinement = [later.origin for later in self.stages].index(Origin.BEST)
        is_last_search = stage.bond_dim == self.stages[-1].bond_dim and progress.stage < refinement
        if self.may_end_search and is_last_search and point is not None:
            ends = {r.stage: r.energy for r in progress.history if r.bond_dim == stage.bond_dim}
            if has_seen_enough(list(ends.values()), SAME_MINIMUM * self.ansatz.scale):
                return refinement
        return progress.stage + 1


def _may_beat(point: Iterate, rival_energy: float) -> bool:
    """Doubling χ gains some tens of jumps at most, so a start far behind needs no check."""
    return point.energy - 100 * point.roughness < rival_energy


def _at_rest(point: Iterate) -> Status:
    """No step helps. That is a minimum if what the gradient promises is lost in the roughness."""
    is_minimum = point.converged and point.gradient_norm**2 < point.roughness
    return Status.CONVERGED if is_minimum else Status.STALLED
