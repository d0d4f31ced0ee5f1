"""One entry of the config's `sweeps`; docs/sweeps.md explains each key."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from pepsbench.bench.call import to_json
from pepsbench.bench.execution.plan import check_case_count
from pepsbench.bench.settings import (
    Chi,
    Iterations,
    Method,
    Section,
    Seed,
    Several,
    StateSettings,
    as_list,
    from_text,
)
from pepsbench.bench.sweeps.columns import EXACT, RESERVED
from pepsbench.bench.sweeps.measure import MEASUREMENTS, is_own_function
from pepsbench.bench.sweeps.placeholders import placeholders
from pepsbench.bench.treatment import Treatment
from pepsbench.bench.validation import advice, validated
from pepsbench.methods.registry import method_names

_DIGITS = 12
"""Points are rounded to these, so that a finer grid meets the points of a coarser one."""

Value = bool | int | float | str
Label = Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)]


class Range(Section):
    """Both ends are included. With neither `points` nor `step`, the step is 1."""

    start: float = Field(alias="from")
    to: float
    points: int | None = Field(None, ge=1)
    step: float | None = Field(None, gt=0)
    spacing: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.points and self.step:
            raise ValueError("give either points or step")
        if self.spacing == "log" and not (self.points and self.start * self.to > 0):
            raise ValueError("log spacing needs points, and two ends of one sign")
        if not (self.points or self.step or (self.start.is_integer() and self.to.is_integer())):
            raise ValueError("give points or step")
        return self

    def values(self) -> list[float] | list[int]:
        span, step = self.to - self.start, self.step or 1
        count = self.points or math.floor(min(abs(span) / step, 1e18) + 1e-9) + 1
        check_case_count(count)
        if self.spacing == "log":
            rounded = [float(f"{v:.{_DIGITS}g}") for v in np.geomspace(self.start, self.to, count)]
        else:
            end = self.to if self.points else self.start + math.copysign(step, span) * (count - 1)
            scale = max(abs(self.start), abs(self.to)) or 1
            decimals = _DIGITS - 1 - math.floor(math.log10(scale))
            rounded = [
                round(v, decimals) + 0.0 for v in np.linspace(self.start, end, count).tolist()
            ]
        return [int(v) for v in rounded] if all(v.is_integer() for v in rounded) else rounded


def _listed(given: Any) -> Any:
    return validated(Range, given).values() if isinstance(given, dict) else as_list(given)


def _parameter_values(given: Any) -> tuple[Value, ...]:
    """Text keeps its spelling for file names; `0.50` and `0.5` are still one point."""
    values = _listed(given)
    if not values:
        raise ValueError("give at least one value")
    for value in values:
        if not isinstance(value, Value) or (isinstance(value, float) and not math.isfinite(value)):
            raise ValueError(f"a value is a finite number or a word, not {value!r:.60}")
    first: dict[Value, Value] = {}
    for value in values:
        first.setdefault(from_text(value), value)
    return tuple(first.values())


def _distinct(values: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(values))


_T = TypeVar("_T")
Axis = Annotated[
    tuple[_T, ...], Field(min_length=1), BeforeValidator(_listed), AfterValidator(_distinct)
]
"""A list, one value, or a range."""


class Variant(Section):
    """A method with its options."""

    method: Method
    options: dict[str, Any] = Field(default_factory=dict)
    label: Label | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return {"method": given} if isinstance(given, str) else given

    @property
    def name(self) -> str:
        """In tables and legends."""
        shown = (f"{k}={v if isinstance(v, str) else to_json(v)}" for k, v in self.options.items())
        return self.label or self.method + (f" ({', '.join(shown)})" if self.options else "")


class Measure(Section):
    name: str
    """One of `MEASUREMENTS`, or the user's own `module:function`."""
    options: dict[str, Any] = Field(default_factory=dict)
    label: Label | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _is_known(self) -> Self:
        if is_own_function(self.name):
            if self.label:
                raise ValueError("a function of your own names its columns itself; drop the label")
        elif self.name not in MEASUREMENTS:
            raise ValueError(f"unknown measurement {self.name!r}{advice(self.name, MEASUREMENTS)}")
        return self

    @property
    def column(self) -> str:
        return self.label or self.name


class SweepSettings(Section):
    states: Several[StateSettings]
    parameters: dict[str, Annotated[Any, BeforeValidator(_parameter_values)]] = Field(
        default_factory=dict
    )
    chi: Axis[Chi]
    methods: tuple[Variant, ...] = Field((Variant(method="auto"),), min_length=1)
    seeds: Axis[Seed] = (0,)
    model: str | None = None
    measure: tuple[Measure, ...] = ()
    tol: float = Field(1e-8, ge=0, lt=1)
    max_iterations: Iterations | None = None
    max_seconds: float | None = Field(None, gt=0)
    gauge: Literal["canonical", "given"] = "canonical"
    symmetry: Literal["auto", "none"] = "auto"
    verify: bool = True
    warm_start: str | None = None
    """`chi`, or a parameter."""
    timed: bool = True
    """Else a long case may go on from a checkpoint."""

    @field_validator("methods", mode="before")
    @classmethod
    def _with_all(cls, given: Any) -> Any:
        """`all` leaves out `auto`, which is one of the others, and those that are listed too."""
        listed = as_list(given)
        others = [name for name in method_names() if name != "auto" and name not in listed]
        return [each for entry in listed for each in (others if entry == "all" else [entry])]

    @field_validator("measure", mode="before")
    @classmethod
    def _without_log_lambda(cls, given: Any) -> Any:
        return [each for each in as_list(given) if each not in ("log_lambda", None)]

    @model_validator(mode="before")
    @classmethod
    def _with_energy(cls, given: Any) -> Any:
        """As `--model` does, a model asks for its energy."""
        if not isinstance(given, dict) or not given.get("model"):
            return given
        measure = as_list(given.get("measure"))
        names = [each.get("name") if isinstance(each, dict) else each for each in measure]
        return given if "energy" in names else given | {"measure": ["energy", *measure]}

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if twice := _repeated(variant.name for variant in self.methods):
            raise ValueError(f"two methods are called {twice!r}; give each its own label")
        for name in self.parameters:
            if placeholders(f"{{{name}}}") != {name}:
                raise ValueError(f"a parameter's name is one word, such as beta, not {name!r}")
        own = [*self.parameters, *(m.column for m in self.measure if not is_own_function(m.name))]
        if twice := _repeated([*own, *RESERVED, *(EXACT + name for name in own)]):
            raise ValueError(
                f"the table would have two columns {twice!r}; rename the parameter, or give the "
                "measurement a label"
            )
        self._check_warm_start()
        check_case_count(len(self.states) * self.cases_per_state)
        return self

    def _check_warm_start(self) -> None:
        axes = {"chi": self.chi, **self.parameters}
        if (along := self.warm_start) is not None and along not in axes:
            raise ValueError(f"warm_start: there is no axis {along!r}{advice(along, axes)}")

    @property
    def columns(self) -> dict[str, str]:
        """The measurement behind each column, but for the user's own functions."""
        return {m.column: m.name for m in self.measure if not is_own_function(m.name)}

    @property
    def cases_per_state(self) -> int:
        return math.prod(map(len, (*self.parameters.values(), self.chi, self.methods, self.seeds)))

    @property
    def treatment(self) -> Treatment:
        return Treatment(self.gauge, self.symmetry, self.verify)

    @property
    def is_timed(self) -> bool:
        """Whether its times can be compared."""
        return self.timed and self.warm_start is None


def _repeated(names: Iterable[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)
