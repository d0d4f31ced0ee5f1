"""A result and its standard measurements, as the fields of the command's JSON."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.errors import InputError
from pepsbench.measure.density import bond_density
from pepsbench.measure.named import SCALARS, finite_or_none, measurements
from pepsbench.measure.thermodynamics import impurities_of
from pepsbench.models.hamiltonians import Model, ModelLike
from pepsbench.network.cell import Network
from pepsbench.network.operators import heisenberg_bond, rotate_sites


def summarize(
    result: Result,
    j2: float | None = None,
    *,
    model: ModelLike | None = None,
    measure: Iterable[str] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Plain JSON values: what is infinite or undefined is `None`.

    `j2` is short for the J1-J2 `model`. `measure` replaces the `standard_names`, and `options` go
    to `measurements`. A measurement that fails, as after a breakdown, is `None` with a warning.
    """
    if j2 is not None and model is not None:
        raise InputError("give j2 or a model, not both")
    model = Model("j1j2", {"j2": j2}) if j2 is not None else model
    model = None if model is None else Model.of(model)
    network = result.environment.network if result.last_environment else None
    names = standard_names(network, model) if measure is None else measure
    values = measurements(result, names, model, **options)
    warnings = [*result.warnings, *values.pop("warnings")]
    if model and values.get("energy") is not None and _looks_rotated(result.environment, model):
        warnings.append(
            "neighbouring spins are parallel, which is how a one-site antiferromagnet is "
            "stored: if sublattice B carries −iσʸ, pass --rotated (rotated=True in Python)"
        )
    return {
        "method": result.method,
        "chi": result.chi,
        "status": str(result.status),
        "iterations": result.iterations,
        "error": finite_or_none(result.error),
        "seconds": result.seconds,
        "verify_seconds": result.verify_seconds,
        "symmetry": result.symmetry,
        "log_lambda": finite_or_none(result.log_lambda),
        **values,
        "warnings": warnings,
    }


def standard_names(network: Network | None, model: Model | None) -> list[str]:
    """The scalars, but the energy and the specific heat only where they mean something."""
    if network is not None and impurities_of(network):
        return list(SCALARS)
    left_out = ("specific_heat",) if model else ("specific_heat", "energy")
    return [name for name in SCALARS if name not in left_out]


def _looks_rotated(env: Environment, model: Model) -> bool:
    """Whether a one-site state is a ferromagnet as given, and the model wants it rotated."""
    if env.network.rotated or not env.network.is_single_site:
        return False
    dim = env.network.physical_dim()
    if model.j2 is None and model.sites(dim) == 4:
        return False
    given = bond_density(env)
    rotated, exchange = rotate_sites(given, [1]), heisenberg_bond(dim)
    term = exchange if model.j2 is not None else model.term(dim)
    is_lower = np.vdot(term, rotated).real < np.vdot(term, given).real - 1e-9 * np.abs(term).max()
    return bool(is_lower and np.vdot(exchange, rotated).real < 0 < np.vdot(exchange, given).real)
