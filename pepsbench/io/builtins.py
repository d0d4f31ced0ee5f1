"""Built-in states by their one-line spec: the models, and those states that involve a file."""

from functools import lru_cache

from pepsbench.errors import InputError
from pepsbench.io.model_file import load_model
from pepsbench.io.shipped import shipped_state
from pepsbench.models import hamiltonians
from pepsbench.models.catalogue import CATALOGUE
from pepsbench.models.hamiltonians import Model
from pepsbench.models.imaginary_time import simple_update
from pepsbench.network.cell import Network
from pepsbench.network.pattern import CHECKERBOARD
from pepsbench.parsing import (
    brief,
    finite_number,
    spec_name,
    spec_numbers,
    spec_words,
    whole_number,
)

EXAMPLES = {name: entry.example for name, entry in CATALOGUE.items()} | {
    "j1j2": "j1j2:j2=0.5,D=5",
    "simple-update": "simple-update:model=heisenberg,D=4",
}
_UPDATE_KEYS = ("model", "d", "pattern", "seed", "beta")


def built_in_name(spec: str) -> str | None:
    return name if (name := spec_name(spec)) in EXAMPLES else None


def built_in_state(spec: str) -> Network:
    name = built_in_name(spec)
    if name is None:
        raise InputError(f"{brief(spec)} is none of {', '.join(EXAMPLES.values())}")
    if name == "j1j2":
        numbers = spec_numbers(spec, EXAMPLES[name])
        return shipped_state(numbers["j2"], whole_number("D", numbers["d"], 1))
    if name == "simple-update":
        return _simple_update(spec)
    return CATALOGUE[name].build(**CATALOGUE[name].parameters(spec))


def built_in_model(spec: str) -> Model | None:
    """The Hamiltonian that a simple-update state is made for; `None` for any other."""
    if built_in_name(spec) != "simple-update":
        return None
    words = spec_words(spec)
    if not {"model", "d"} <= words.keys():
        example = EXAMPLES["simple-update"]
        raise InputError(f"{brief(spec)} has the wrong parameters; write it as {example}")
    rest = {key: word for key, word in words.items() if key not in _UPDATE_KEYS}
    if spec_name(words["model"]) in hamiltonians.EXAMPLES:
        joint = "," if ":" in words["model"] else ":"
        pairs = ",".join(f"{key}={word}" for key, word in rest.items())
        return Model.of(words["model"] + joint * bool(rest) + pairs)
    model = load_model(words["model"])
    if stray := rest.keys() - {"spin"}:
        raise InputError(f"a model from a file has no parameter {brief(min(stray))}")
    return model.with_spin(finite_number("spin", rest["spin"])) if rest else model


def _simple_update(spec: str) -> Network:
    model, words = built_in_model(spec), spec_words(spec)
    assert model is not None
    bond_dim = whole_number("D", finite_number("D", words["d"]), 1)
    seed = whole_number("seed", finite_number("seed", words.get("seed", "0")), 0)
    pattern = words.get("pattern", CHECKERBOARD)
    beta = finite_number("beta", words["beta"]) if "beta" in words else None
    if model.matrix is None:
        return _remembered_update(str(model), bond_dim, pattern=pattern, seed=seed, beta=beta)
    return simple_update(model, bond_dim, pattern=pattern, seed=seed, beta=beta)


_remembered_update = lru_cache(maxsize=16)(simple_update)
