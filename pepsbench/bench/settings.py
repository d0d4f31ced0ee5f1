"""The base of every part of the config, and the parts that belong to no experiment."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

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
