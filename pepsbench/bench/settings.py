"""The base of every part of the config, and the parts that belong to no experiment."""

from collections.abc import Hashable
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from pepsbench.methods.registry import method_names
from pepsbench.network.limits import check_chi


class Section(BaseModel):
    """Rejects keys that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _checked_chi(value: Any) -> Any:
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)  # Snakemake hands nested --config values over as text.
    check_chi(value)
    return value


Chi = Annotated[int, BeforeValidator(_checked_chi)]


def _known_method(name: str) -> str:
    if name not in method_names():
        raise ValueError(f"unknown method {name!r}; choose from {', '.join(method_names())}")
    return name


def _as_list(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


def _without_repeats(values: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    return tuple(dict.fromkeys(values))


_T = TypeVar("_T")

Several = Annotated[
    tuple[_T, ...],
    Field(min_length=1, max_length=1000),
    BeforeValidator(_as_list),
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
    rotated: bool = False
    j2: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return {"source": given} if isinstance(given, str) else given
