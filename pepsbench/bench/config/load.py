"""The validated config: a preset, with the user's settings merged over it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, Field, ValidationError, field_validator

import pepsbench
from pepsbench.bench.call import to_json
from pepsbench.bench.cluster.settings import CHECKPOINT_SECONDS, ClusterSettings
from pepsbench.bench.config.file import check_size, read_config_file
from pepsbench.bench.experiment import Experiment
from pepsbench.bench.settings import Section, StateSettings
from pepsbench.bench.state import State
from pepsbench.errors import InputError
from pepsbench.io.sources import is_built_in

DEFAULT_PRESET = "quick"


def workflow_home() -> Path:
    """The folder of the Snakefile: inside the installed package, or else the clone."""
    package = Path(pepsbench.__file__).parent
    return package / "packaged" if (package / "packaged").is_dir() else package.parent


@dataclass(frozen=True)
class Config:
    preset: str
    output: str
    """Names the folders under `results` and `figures`."""
    states: Mapping[str, State]
    experiments: Sequence[Experiment]
    """Those to run."""
    sections: Mapping[str, Any]
    """Each experiment's validated settings, by its name."""
    cluster: ClusterSettings
    checkpoint_seconds: float

    def state(self, name: str) -> State:
        if name not in self.states:
            raise InputError(f"config: there is no state {name!r}{_advice(name, self.states)}")
        return self.states[name]

    def experiment(self, name: str) -> Experiment:
        return next(experiment for experiment in self.experiments if experiment.name == name)


class _TopLevel(Section):
    preset: str = DEFAULT_PRESET
    output: str | None = Field(None, pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$")
    states: dict[str, StateSettings] = Field(default_factory=dict)
    experiments: dict[str, Any] = Field(default_factory=dict)
    only: list[str] | None = Field(None, min_length=1)
    cluster: ClusterSettings = ClusterSettings()
    checkpoint_seconds: float = Field(CHECKPOINT_SECONDS, gt=0)

    @field_validator("only", mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        return given.replace(",", " ").split() if isinstance(given, str) else given


def build_config(
    overrides: Mapping[str, Any] | None, presets: Path | None, experiments: Iterable[Experiment]
) -> Config:
    """`overrides` names the preset too. No state is read here."""
    known = {experiment.name: experiment for experiment in experiments}
    overrides = dict(overrides or {})
    check_size(overrides)
    preset = _read_preset(str(overrides.get("preset", DEFAULT_PRESET)), presets)
    top = _validated(_TopLevel, _merged(preset, overrides), ())

    for name in (*top.experiments, *(top.only or ())):
        if name not in known:
            raise InputError(f"config: there is no experiment {name!r}{_advice(name, known)}")
    sections = {
        name: _validated(known[name].settings, section, ("experiments", name))
        for name, section in top.experiments.items()
        if section is not None
    }
    if unset := [name for name in top.only or () if name not in sections]:
        raise InputError(f"config: `only` names {unset[0]!r}, which has no section in experiments")
    if not sections:
        raise InputError("config: no experiment is left to run")
    config = Config(
        preset=top.preset,
        output=top.output or top.preset,
        states={name: _state(name, settings) for name, settings in top.states.items()},
        experiments=[known[name] for name in known if name in (top.only or sections)],
        sections=sections,
        cluster=top.cluster,
        checkpoint_seconds=top.checkpoint_seconds,
    )
    _check_states_are_used(overrides.get("states") or {}, preset.get("states") or {}, sections)
    return config


def _read_preset(name: str, folder: Path | None) -> dict[str, Any]:
    folder = folder or workflow_home() / "workflow" / "presets"
    paths = {path.stem: path for path in sorted(folder.glob("*.yaml"))}
    if name not in paths:
        raise InputError(f"config: there is no preset {name!r}{_advice(name, paths)}")
    return read_config_file(paths[name])


def _merged(base: Any, override: Any, path: tuple[str, ...] = ()) -> Any:
    if override in ("null", "~") and isinstance(override, str):
        return None  # Snakemake hands nested --config values over as text.
    if not isinstance(override, Mapping):
        return override
    # A state is replaced whole: the preset's j2 or leg order says nothing of the user's file.
    is_state = len(path) == 2 and path[0] == "states"
    merged = dict(base) if isinstance(base, Mapping) and not is_state else {}
    for key, value in override.items():
        merged[str(key)] = _merged(merged.get(str(key)), value, (*path, str(key)))
    return merged


def _validated(model: Any, given: Any, where: tuple[str, ...]) -> Any:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        problems = []
        for problem in error.errors()[:5]:
            location = ".".join(map(str, (*where, *problem["loc"])))
            message = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                *parents, key = problem["loc"]
                message = f"unknown key{_advice(str(key), _keys_at(model, parents))}"
            elif problem["type"] not in ("missing", "value_error"):
                message += f", not {problem['input']!r:.60}"
            problems.append(f"{location}: {message}")
        raise InputError("config: " + "\n        ".join(problems)) from None


def _keys_at(model: type[BaseModel], location: Sequence[Any]) -> list[str]:
    def models_in(annotation: Any) -> list[type[BaseModel]]:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return [annotation]
        return [found for part in get_args(annotation) for found in models_in(part)]

    for key in location:
        if key in model.model_fields:
            model = next(iter(models_in(model.model_fields[key].annotation)), model)
    return list(model.model_fields)


def _advice(word: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    if close := get_close_matches(word.lower(), choices, n=1):
        return f"; did you mean {close[0]!r}?"
    return f"; choose from {', '.join(choices)}"


def _state(name: str, settings: StateSettings) -> State:
    source, j2 = settings.source, settings.j2
    coupling = re.match(r"j1j2:(?:.*,)?\s*j2\s*=([^,]+)", source, re.IGNORECASE)
    if j2 is None and coupling and is_built_in(source):
        with suppress(ValueError):  # Loading the state will explain.
            j2 = float(coupling[1])
    return State(source, name, settings.legs, settings.tiling, settings.rotated, j2)


def _check_states_are_used(
    added: Iterable[Any], in_preset: Iterable[str], sections: Mapping[str, BaseModel]
) -> None:
    """A misspelt name would otherwise leave the preset's state in place without a word."""
    used = to_json([section.model_dump(mode="json") for section in sections.values()])
    for name in map(str, added):
        if name not in in_preset and to_json(name) not in used:
            raise InputError(
                f"config: no experiment uses the state {name!r}. Name it in one, or replace one "
                f"of the preset's{_advice(name, in_preset)}"
            )
