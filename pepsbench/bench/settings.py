"""The base of every part of the config, and the parts that belong to no experiment."""

import math
import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from pepsbench.bench.state import State
from pepsbench.bench.validation import advice
from pepsbench.errors import InputError
from pepsbench.io.sources import is_built_in
from pepsbench.methods.registry import method_names
from pepsbench.network.limits import check_chi
from pepsbench.parsing import finite_number, spec_name, spec_words


class Section(BaseModel):
    """Rejects keys that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def from_text(value: Any) -> Any:
    """The number or truth value that a text spells, as nested --config values are all text."""
    if not isinstance(value, str):
        return value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    if re.fullmatch(r"[+-]?[0-9]{1,18}", value):
        return int(value)
    is_real = re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?", value)
    return float(value) if is_real and math.isfinite(float(value)) else value


def _checked_chi(value: Any) -> Any:
    value = from_text(value.strip()) if isinstance(value, str) else value
    check_chi(value)
    return value


Chi = Annotated[int, BeforeValidator(_checked_chi)]


def _known_method(name: str) -> str:
    if name not in method_names():
        raise ValueError(f"unknown method {name!r}{advice(name, method_names())}")
    return name


def as_list(given: Any) -> Sequence[Any]:
    return given if isinstance(given, list | tuple) else [given]


def _without_repeats(values: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    return tuple(dict.fromkeys(values))


_T = TypeVar("_T")

Several = Annotated[
    tuple[_T, ...],
    Field(min_length=1, max_length=1000),
    BeforeValidator(as_list),
    AfterValidator(_without_repeats),
]
"""A list, or one value without brackets."""

Method = Annotated[str, AfterValidator(_known_method)]

Tolerance = Annotated[float, Field(gt=0, lt=1)]

Iterations = Annotated[int, Field(ge=1, le=1_000_000)]

Seed = Annotated[int, Field(ge=0, lt=2**63)]


class StateSettings(Section):
    source: str
    legs: str | None = None
    tiling: str | None = None
    pattern: str | None = None
    rotated: bool = False
    j2: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return {"source": given} if isinstance(given, str) else given

    def state(self, name: str) -> State:
        j2 = self.j2
        if j2 is None and is_built_in(self.source) and spec_name(self.source) == "j1j2":
            with suppress(InputError):  # Loading the state will explain.
                j2 = finite_number("j2", spec_words(self.source).get("j2", ""))
        return State(
            self.source, name, self.legs, self.tiling, self.rotated, j2, None, self.pattern
        )
