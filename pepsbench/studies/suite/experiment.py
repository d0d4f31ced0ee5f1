"""The suite as cases of the engine: problem × method, each after its reference."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pepsbench.bench.case import Call, Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.options import checked_options
from pepsbench.bench.settings import Section, Seed, Several, as_list
from pepsbench.bench.state import State
from pepsbench.bench.sweeps.settings import Variant
from pepsbench.bench.validation import advice
from pepsbench.methods.registry import method_names
from pepsbench.studies.suite import claims, figures, tables
from pepsbench.studies.suite.problems import BUDGET, FAMILIES, VERSION, Problem, problems

_REFERENCE = "pepsbench.studies.suite.reference:reference"
_CLIMB, _REPEAT = (f"pepsbench.studies.suite.ladder:{name}" for name in ("climb", "repeat"))
_BYTES = 1.5e9


class Settings(Section):
    tier: Literal["full", "small"] = "full"
    methods: tuple[Variant, ...] = Field(("all",), min_length=1, validate_default=True)
    problems: Several[str] | None = None
    """Names of problems or of families."""
    variation: int = Field(0, ge=0, le=1_000_000)
    budget: float = Field(BUDGET, gt=0)
    repeats: int = Field(3, ge=1, le=100)
    seed: Seed = 0

    @field_validator("methods", mode="before")
    @classmethod
    def _with_all(cls, given: Any) -> Any:
        """`all` is every installed method, those of other packages too."""
        listed = as_list(given)
        others = [name for name in method_names() if name not in listed]
        return [each for entry in listed for each in (others if entry == "all" else [entry])]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len({variant.name for variant in self.methods}) < len(self.methods):
            raise ValueError("two methods have one name; give each its own label")
        known = [*FAMILIES, *problems(self.variation)]
        for name in set(self.problems or ()) - set(known):
            raise ValueError(f"there is no problem or family {name!r}{advice(name, known)}")
        if not self.chosen():
            raise ValueError("none of these problems is in the small tier")
        return self

    def chosen(self) -> list[Problem]:
        return [
            problem
            for problem in problems(self.variation).values()
            if (problem.is_small or self.tier == "full")
            and (self.problems is None or {problem.name, problem.family} & set(self.problems))
        ]


def cases(settings: Settings, _: NamedStates) -> Iterator[Case]:
    """Equal costs keep this order, in which the methods take turns on each problem."""
    for problem in settings.chosen():
        state = State(problem.spec, problem.name) if problem.spec else None
        which: dict[str, Any] = {"problem": problem.name, "variation": settings.variation}
        labels = which | {"family": problem.family, "suite_version": VERSION}
        facts = {f"level_{name}": value for name, value in problem.level._asdict().items()}
        reference = Case(
            state,
            1,
            work=Call(_REFERENCE, **which),
            cost=(4 * BUDGET, _BYTES),
            labels=labels | facts | {"role": "reference", "budget": settings.budget},
        )
        yield reference
        for variant in settings.methods:
            entrant: dict[str, Any] = {
                "state": state,
                "chi": 1,
                "method": variant.method,
                "options": checked_options(variant.method, variant.options),
                "seed": settings.seed,
                "timed": True,
            }
            own = labels | {"label": variant.name}
            climb = Case(
                **entrant,
                start=reference,
                work=Call(_CLIMB, **which, budget=settings.budget),
                cost=(settings.budget / 2, _BYTES),
                labels=own | {"role": "climb"},
            )
            yield climb
            for number in range(1, settings.repeats):
                yield Case(
                    **entrant,
                    start=climb,
                    work=Call(_REPEAT, **which, number=number),
                    cost=(0.2 / number, _BYTES),
                    labels=own | {"role": "repeat"},
                )


EXPERIMENT = Experiment(
    "suite", Settings, cases, tables.TABLES, tables.tabulate, figures.FIGURES, claims.evaluate
)
