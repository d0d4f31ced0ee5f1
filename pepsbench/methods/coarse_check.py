"""The check of a method without a boundary: a boundary method must find the same at a small χ."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pepsbench.arrays import Array
from pepsbench.driver.algorithm import Problem, Step
from pepsbench.driver.loop import BREAKDOWNS
from pepsbench.environment.base import Environment
from pepsbench.environment.densities import ring_density
from pepsbench.linalg.decompositions import distance_up_to_phase, normalized
from pepsbench.methods.diagnostics import is_degenerate
from pepsbench.methods.race import fits
from pepsbench.methods.survey import SURVEY_TOL, Survey
from pepsbench.methods.verify import FIRST_CHI

_STEPS = 200
_DEGENERATE = (
    "the fixed point is degenerate: values on a site belong to one phase, or to a mixture of them"
)


def against_boundary(
    step: Step, problem: Problem, steps: Callable[[Problem], Iterator[Step]]
) -> Step:
    """`step` with the verdict. Its margins are the discarded weight w in ln λ, and √w on a site.

    The built-in models are off by up to w/50 and 4w. A check that does not settle proves nothing.
    """
    chi = min(problem.chi, FIRST_CHI)
    if (other := _settled(steps(Problem(problem.network, chi, SURVEY_TOL, problem.seed)))) is None:
        return step
    check = Survey(other.environment(), chi, other.truncation or 0, SURVEY_TOL)
    own, theirs, root = step.environment(), check.environment, step.truncation or 0
    gap = abs(own.log_lambda() - check.log_lambda)
    finds = f"{other.method} at χ={chi} finds"
    notes, flaw = [], None
    if gap > root**2 + check.lambda_margin:
        flaw = f"{finds} ln λ = {check.log_lambda:.10g}, not {own.log_lambda():.10g}; try auto"
    elif not fits(theirs, own.network):
        flaw = "the order has a longer period than the cell; repeat the cell, or take auto"
    elif any("degenerate" in warning for warning in other.warnings) or is_degenerate(theirs):
        notes.append(_DEGENERATE)
    elif (distance := _distance(own, theirs)) > root + check.density_margin:
        flaw = f"{finds} a site's density that differs by {distance:.1e}; try auto"
    if flaw is None and gap > check.lambda_margin:
        notes.append(f"χ={problem.chi} leaves ln λ about {gap:.0e} from what {finds}")
    warnings = (*step.warnings, *notes, *filter(None, [flaw]))
    return replace(step, warnings=warnings, unverified=flaw is not None)


def _settled(steps: Iterator[Step]) -> Step | None:
    try:
        for _, step in zip(range(_STEPS), steps, strict=False):
            if step.error < SURVEY_TOL and not step.provisional:
                return None if step.unverified else step
    except BREAKDOWNS:
        pass
    return None


def _distance(first: Environment, second: Environment) -> float:
    return max(
        distance_up_to_phase(_on_site(first, *at), _on_site(second, *at))
        for at in first.network.positions()
    )


def _on_site(env: Environment, row: int, column: int) -> Array:
    """The density of a PEPS; for a classical tensor, what each entry adds to the whole."""
    if env.network.is_peps:
        return ring_density(env, row, column)
    left, top, bottom, right = env.site_ring(row, column)
    site = env.network.site(row, column)
    hole = np.einsum("alb,auc,bde,cre->uldr", left, top, bottom, right, optimize=True)
    return normalized(hole * site.fused)
