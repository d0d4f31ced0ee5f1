"""Directional CTMRG as a method: its options, and the plain step under its shortcuts."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import ClassVar

import numpy as np

from pepsbench.checks import check_flags
from pepsbench.ctmrg.directional.convergence import Fingerprint
from pepsbench.ctmrg.directional.gauge import Coordinates, State, aligned
from pepsbench.ctmrg.directional.move import ctmrg_step
from pepsbench.ctmrg.directional.schedule import Schedule
from pepsbench.ctmrg.directional.solvers import FullSolver, RecyclingSolver
from pepsbench.ctmrg.directional.start import starting_tensors
from pepsbench.driver.algorithm import Algorithm, Problem, Step
from pepsbench.driver.shortcuts import (
    ANDERSON_DEPTH,
    RAMP_FROM,
    Effort,
    Outcome,
    PlainMethod,
    Shortcuts,
    with_shortcuts,
)
from pepsbench.errors import InputError
from pepsbench.kernels.parity import parity_symmetry
from pepsbench.linalg.anderson import CautiousAnderson
from pepsbench.linalg.precision import in_precision
from pepsbench.network.cell import Network

_SAME_CHI = 0.1
"""A start within this share of χ may be nearly converged, and gets no shortcut."""

SHORTCUTS_FROM = 400
"""The size χD² of a cut from which parity, the ramp and float32 repay their overhead."""

LARGEST_HISTORY = 4e9
"""In bytes. Acceleration is not worth more memory than this."""

_SPECTRUM_FLOOR = {"subspace": 1e-18, "full": 1e-10}
"""Far enough above each solver's rounding that a state at its limit cannot block convergence."""


@dataclass(frozen=True)
class DirectionalCTMRG(Algorithm):
    """CTMRG for any cell, with oblique projectors from the two halves of the lattice."""

    name: ClassVar[str] = "ctmrg"
    max_iterations: ClassVar[int] = 2000

    svd: str = "subspace"
    """`subspace` recycles singular vectors; `full` is the plain reference, with no shortcut."""
    spare_fraction: float = 0.4
    """Singular vectors carried beyond χ, as a share of χ."""
    quadrant_megabytes: float = 1000
    """Four quadrants that fit in this are stored; larger ones are applied matrix-free."""
    parity: bool = True
    ramp: bool = True
    single_precision: bool = True
    accelerate: bool = True

    def __post_init__(self) -> None:
        if self.svd not in tuple(_SPECTRUM_FLOOR):
            raise InputError(f"svd must be 'subspace' or 'full', not {self.svd!r}")
        for option in ("spare_fraction", "quadrant_megabytes"):
            value = getattr(self, option)
            if not isinstance(value, Real) or not 0 <= float(value) < inf:
                raise InputError(f"{option} must be a finite number, zero or above, not {value!r}")
        check_flags(self, "parity", "ramp", "single_precision", "accelerate")

    def steps(self, problem: Problem) -> Iterator[Step]:
        network, chi = problem.network, problem.chi
        widest = max(max(network.site(*at).dims) for at in network.positions())
        hurry = self.svd != "full" and chi * widest >= SHORTCUTS_FROM
        start = starting_tensors(problem, parity_symmetry(network, hurry and self.parity))
        is_warm = problem.start is not None and abs(start.chi / chi - 1) < _SAME_CHI
        shortcuts = Shortcuts(
            ramp=hurry and self.ramp and 2 * start.chi <= RAMP_FROM and not is_warm,
            single_precision=hurry and self.single_precision and not is_warm,
            accelerate=self.accelerate and history_bytes(network, chi) <= LARGEST_HISTORY,
        )
        return with_shortcuts(
            _Iteration(self, problem, is_warm), State(start, {}), problem, shortcuts
        )


def history_bytes(network: Network, chi: int) -> int:
    """What acceleration keeps, at most: all edges, as images and as residuals."""
    widths = sum(sum(network.site(*at).dims) for at in network.positions())
    return 2 * ANDERSON_DEPTH * widths * chi**2 * network.dtype.itemsize


class _Iteration(PlainMethod[State]):
    # The guard that lets it leave mixtures and cycles also notices a tail that is not yet linear.
    extrapolation, accelerate_below = CautiousAnderson, 1e-2

    def __init__(self, options: DirectionalCTMRG, problem: Problem, is_warm: bool) -> None:
        self._is_full, self._floor = options.svd == "full", _SPECTRUM_FLOOR[options.svd]
        self._accelerates = options.accelerate and not self._is_full
        rng = np.random.default_rng(problem.seed)
        self._recycling = RecyclingSolver(problem.network, options.spare_fraction, rng)
        self._solver = FullSolver() if self._is_full else self._recycling
        self._quadrant_bytes = inf if self._is_full else 1e6 * options.quadrant_megabytes
        self._schedule = Schedule.starting(problem.chi, problem.tol, is_warm=is_warm)
        self._previous: Fingerprint | None = None
        self._completed: int | None = None
        self._is_cut = False

    def step(self, state: State, effort: Effort) -> Outcome[State]:
        old = state.tensors.astype(in_precision(state.tensors.dtype, effort.single_precision))
        care = self._schedule.care(effort)
        move = ctmrg_step(old, self._solver, care, self._quadrant_bytes)
        new = State(move.new, {key: cut.spectrum for key, cut in move.projectors.items()})
        cuts = move.projectors.values()
        previous = Fingerprint.of(state) if state.is_extrapolated else self._previous
        self._previous = Fingerprint.of(new)
        error = self._previous.distance(previous, self._floor) if previous else 1.0
        self._schedule.record(effort, error)
        # Completed states spread a site per iteration, unseen by the distance.
        completed = sum(cut.completed_states for cut in cuts)
        is_settled, self._completed = completed == self._completed, completed
        splits = any(cut.splits_multiplet for cut in cuts)
        stored = ("stored quadrants",) if move.stored_quadrants and not self._is_full else ()
        report = Step(
            error,
            move.new.environment,
            stage="confirm" if care.probe else "",
            provisional=not (is_settled and (self._is_full or care.probe)),
            warnings=(f"χ={effort.chi} cuts a multiplet",) if splits else (),
            shortcuts=(*stored, *old.symmetry.shortcuts),
            truncation=max(cut.truncation for cut in cuts),
        )
        # Below χ the states come and go with rounding. A confirming step follows a plain one.
        was_cut, self._is_cut = self._is_cut, not any(cut.exhausted for cut in cuts)
        is_smooth = was_cut and self._is_cut and move.new.shapes == old.shapes
        is_wanted = self._accelerates and error < self.accelerate_below
        if is_wanted and is_smooth and not self._schedule.care(effort).probe:
            return Outcome(
                new, report, aligned(new._replace(error=error), state, self._recycling.gauges)
            )
        return Outcome(new, report)

    def coordinates(self, state: State) -> Coordinates:
        return Coordinates(state)
