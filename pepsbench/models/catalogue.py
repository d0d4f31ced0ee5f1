"""The built-in models by their spec, such as `potts:q=3,beta=1`, and what is known of each."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pepsbench.errors import InputError
from pepsbench.models import hard_core, ising_model, potts_model, quantum, vertex_model
from pepsbench.models.random_cells import random_ising, random_ising_log_z
from pepsbench.models.spins import Impurities
from pepsbench.network.cell import Network
from pepsbench.parsing import spec_name, spec_numbers


@dataclass(frozen=True)
class BuiltIn:
    """Each function takes the spec's numbers by name."""

    example: str
    build: Callable[..., Network]
    exact: Callable[..., dict[str, float]] = lambda **_: {}
    impurities: Callable[..., Impurities] | None = None
    transitions: Callable[..., tuple[float, ...]] = lambda **_: ()
    """The β at which the specific heat is known to diverge."""
    defaults: dict[str, float] = field(default_factory=dict)
    has_spins: bool = True
    """Whether a PEPS's physical leg is one spin, so that it has a magnetisation."""

    def parameters(self, spec: str) -> dict[str, float]:
        return spec_numbers(spec, self.example, self.defaults)


def _log_z(exact: float | Callable[..., float]) -> Callable[..., dict[str, float]]:
    return lambda **numbers: {"log_lambda": exact(**numbers) if callable(exact) else exact}


_ENTRIES = (
    BuiltIn(
        "ising:beta=0.3",
        ising_model.ising,
        ising_model.onsager_results,
        ising_model.ising_impurities,
        ising_model.ising_transitions,
    ),
    BuiltIn(
        "ising-3x3:beta=0.3",
        ising_model.ising_3x3,
        ising_model.onsager_results,
        ising_model.ising_3x3_impurities,
        ising_model.ising_transitions,
    ),
    BuiltIn("ising-peps:beta=0.3", ising_model.ising_peps, _log_z(ising_model.onsager_log_z)),
    BuiltIn(
        "potts:q=3,beta=1",
        potts_model.potts,
        potts_model.potts_results,
        potts_model.potts_impurities,
        potts_model.potts_transitions,
    ),
    BuiltIn(
        "clock:q=6,beta=1",
        potts_model.clock,
        potts_model.clock_results,
        potts_model.clock_impurities,
        potts_model.clock_transitions,
    ),
    BuiltIn(
        "six-vertex:a=1,b=1,c=3",
        vertex_model.six_vertex,
        _log_z(vertex_model.six_vertex_log_z),
        defaults={"a": 1, "b": 1},
    ),
    BuiltIn("ice", vertex_model.ice, _log_z(vertex_model.ICE_LOG_Z)),
    BuiltIn("dimers", hard_core.dimers, _log_z(hard_core.DIMERS_LOG_Z)),
    BuiltIn("hard-squares", hard_core.hard_squares, _log_z(hard_core.HARD_SQUARES_LOG_Z)),
    BuiltIn("hard-hexagons:z=40", hard_core.hard_hexagons, _log_z(hard_core.hard_hexagons_log_z)),
    BuiltIn("random-ising:seed=7", random_ising, _log_z(random_ising_log_z)),
    BuiltIn("aklt", quantum.aklt, lambda: {"magnetization": 0.0}),
    BuiltIn("rvb", quantum.rvb, lambda: {"magnetization": 0.0}),
    BuiltIn(
        "toric-code:g=0.8",
        quantum.toric_code,
        _log_z(quantum.toric_code_log_z),
        defaults={"g": 1},
        has_spins=False,
    ),
)
CATALOGUE = {spec_name(entry.example): entry for entry in _ENTRIES}


def exact_results(state: str | Network) -> dict[str, float]:
    """What is known exactly of a built-in, or of its spec, under the names of the command's JSON.

    It is empty for any other state.
    """
    if isinstance(state, Network):
        found = identify(state)
        return found[0].exact(**found[1]) if found else {}
    entry = CATALOGUE.get(spec_name(state))
    return exact_results(entry.build(**entry.parameters(state))) if entry else {}


def identify(network: Network) -> tuple[BuiltIn, dict[str, float]] | None:
    """The built-in whose tensors `network` holds, on its own cell or a multiple of that."""
    if not network.built_in or (entry := CATALOGUE.get(spec_name(network.built_in))) is None:
        return None
    try:
        parameters = entry.parameters(network.built_in)
        original = entry.build(**parameters)
    except InputError:
        return None
    # A copy with other tensors, as in another gauge, may still carry the name.
    rows, columns = (
        math.lcm(network.rows, original.rows),
        math.lcm(network.columns, original.columns),
    )
    for at in np.ndindex(rows, columns):
        ours, theirs = original.tensor(*at), network.tensor(*at)
        if ours.shape != theirs.shape or np.abs(ours - theirs).max() > 1e-13 * np.abs(ours).max():
            return None
    return entry, parameters
