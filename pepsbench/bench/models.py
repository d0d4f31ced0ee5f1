"""The Hamiltonian whose energy is measured on a state."""

import os

from pepsbench.bench.state import State
from pepsbench.io.builtins import built_in_model
from pepsbench.io.model_file import load_model
from pepsbench.io.sources import is_built_in
from pepsbench.measure.named import check_model
from pepsbench.models.hamiltonians import Model, ModelLike


def model_for(state: State, given: ModelLike | os.PathLike[str] | None) -> Model | None:
    """The one that is given; else J1-J2 at the state's `j2`, or that of its simple update."""
    if isinstance(given, str | os.PathLike):
        model = load_model(given)
    elif given is not None:
        model = Model.of(given)
    elif state.j2 is not None:
        model = load_model("j1j2", j2=state.j2)
    else:
        return built_in_model(state.source) if is_built_in(state.source) else None
    check_model(state.load(), model)
    return model
