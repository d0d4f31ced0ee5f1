"""The contractions that several experiments share. Equal settings give one shard."""

from typing import Self

from pydantic import model_validator

from pepsbench.bench.case import Call, Case
from pepsbench.bench.settings import Chi, Iterations, Method, Section, Seed, Several, Tolerance
from pepsbench.bench.state import State
from pepsbench.methods.cost import Cost, estimate
from pepsbench.studies.paper.common.keys import Reference

CURRENT_LOG_LAMBDA = Call("pepsbench.studies.paper.work.eigenvalue:current_log_lambda")


class BoundarySettings(Section):
    """How a boundary MPS is optimised."""

    method: Method = "hybrid"
    tol: Tolerance = 1e-8
    max_iterations: Iterations = 1000
    seed: Seed = 0
    independent_up_to: Chi = 100
    """Above this χ it starts from CTMRG, and its row says `seeded`."""
    seeded_method: Method = "vumps"
    """Such a start is all but stationary; `hybrid` would spend its time on trial exchanges."""


class ChiScan(Section):
    """Boundary MPS of growing χ, and a reference."""

    states: Several[str]
    chi: Several[Chi]
    boundary: BoundarySettings = BoundarySettings()
    reference: Reference

    @model_validator(mode="after")
    def _reference_is_largest(self) -> Self:
        check_reference(self.reference.chi, self.chi)
        return self


def check_reference(reference: int, chis: tuple[int, ...]) -> None:
    if reference <= max(chis):
        raise ValueError(f"the reference χ={reference} must exceed the largest χ, {max(chis)}")


def environment_case(state: State, chi: int, tol: float = 1e-8) -> Case:
    """The fastest reliable contraction, on which sums and seeded boundary MPS build."""
    return Case(state, chi, "auto", tol=tol)


def in_contractions(state: State, chi: int, seconds: float, memory: float) -> Cost:
    """A cost for the scheduler, in units of a symmetric CTMRG run: the longest cases go first."""
    unit = estimate(state.load(), "ctmrg-c4v", chi)
    return Cost(seconds * unit.seconds, int(memory * unit.bytes))


def reference_case(state: State, reference: Reference) -> Case:
    return Case(state, reference.chi, reference.method, tol=reference.tol)


def boundary_case(state: State, chi: int, settings: BoundarySettings) -> Case:
    seeded = chi > settings.independent_up_to
    return Case(
        state,
        chi,
        settings.seeded_method if seeded else settings.method,
        tol=settings.tol,
        seed=settings.seed,
        max_iterations=settings.max_iterations,
        start=environment_case(state, chi) if seeded else None,
        labels={"seeded": seeded},
    )


def directional_case(state: State, chi: int, settings: BoundarySettings) -> Case:
    """Held to the same tolerance and limit as the boundary MPS that it is compared with."""
    return Case(state, chi, "ctmrg", tol=settings.tol, max_iterations=settings.max_iterations)
