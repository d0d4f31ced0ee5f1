"""Built-in states by their one-line spec, such as `ising:beta=0.3`."""

import math
from importlib import import_module
from typing import NamedTuple

from pepsbench.errors import InputError
from pepsbench.io.strict_json import brief, parse_real
from pepsbench.network.cell import Network


class _BuiltIn(NamedTuple):
    module: str
    function: str
    example: str = ""

    @property
    def parameters(self) -> list[str]:
        return [pair.partition("=")[0] for pair in self.example.split(",") if pair]


_MODELS = "pepsbench.models"
_BUILT_INS = {
    "ising": _BuiltIn(_MODELS, "ising", "beta=0.3"),
    "ising-3x3": _BuiltIn(_MODELS, "ising_3x3", "beta=0.3"),
    "ising-peps": _BuiltIn(_MODELS, "ising_peps", "beta=0.3"),
    "hard-squares": _BuiltIn(_MODELS, "hard_squares"),
    "ice": _BuiltIn(_MODELS, "ice"),
    "aklt": _BuiltIn(_MODELS, "aklt"),
    "rvb": _BuiltIn(_MODELS, "rvb"),
    "j1j2": _BuiltIn("pepsbench.io.shipped", "shipped_state", "j2=0.5,D=5"),
}
EXAMPLES = {name: f"{name}:{entry.example}".rstrip(":") for name, entry in _BUILT_INS.items()}


def built_in_name(spec: str) -> str | None:
    name = spec.partition(":")[0].strip().lower()
    return name if name in _BUILT_INS else None


def built_in_state(spec: str) -> Network:
    name = built_in_name(spec)
    if name is None:
        raise InputError(f"{brief(spec)} is none of {', '.join(EXAMPLES.values())}")
    entry = _BUILT_INS[name]
    pairs = [pair.partition("=") for pair in spec.partition(":")[2].split(",") if pair.strip()]
    given = {key.strip().lower(): value for key, _, value in pairs}
    if len(pairs) != len(given) or given.keys() != {key.lower() for key in entry.parameters}:
        raise InputError(f"{brief(spec)} has the wrong parameters; write it as {EXAMPLES[name]}")
    arguments = [_number(key, given[key.lower()]) for key in entry.parameters]
    try:
        return getattr(import_module(entry.module), entry.function)(*arguments)
    except OverflowError as error:
        raise InputError(f"the weights of {brief(spec)} overflow") from error


def _number(key: str, word: str) -> float:
    try:
        value = parse_real(word)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
    if not math.isfinite(value):
        raise InputError(f"{key} must be finite, not {value}")
    if key == "D" and not value.is_integer():
        raise InputError(f"D must be a whole number, not {value}")
    return int(value) if key == "D" else value
