"""The validated config: a preset, with the user's settings merged over it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from pepsbench.bench.call import to_json
from pepsbench.bench.cluster.settings import CHECKPOINT_SECONDS, ClusterSettings
from pepsbench.bench.config.file import check_size, read_config_file, workflow_home
from pepsbench.bench.experiment import Experiment
from pepsbench.bench.settings import Section, StateSettings
from pepsbench.bench.state import State
from pepsbench.bench.sweeps.settings import SweepSettings
from pepsbench.bench.sweeps.sweep import Sweep
from pepsbench.bench.validation import advice, validated
from pepsbench.errors import InputError

DEFAULT_PRESET = "quick"
DEFAULT_OUTPUT = "sweeps"
"""Without a preset."""
COMMON_TABLES = ("cases", "iterations", "claims")
"""Of all experiments together."""


@dataclass(frozen=True)
class Config:
    preset: str
    """Empty for a config of sweeps alone."""
    output: str
    """Names the folders under `results` and `figures`."""
    states: Mapping[str, State]
    experiments: Sequence[Experiment]
    """Those to run."""
    sections: Mapping[str, Any]
    """Each experiment's validated settings, by its name."""
    sweeps: Mapping[str, Sweep]
    """Those to run."""
    cluster: ClusterSettings
    checkpoint_seconds: float

    def state(self, name: str) -> State:
        if name not in self.states:
            raise InputError(f"config: there is no state {name!r}{advice(name, self.states)}")
        return self.states[name]

    def experiment(self, name: str) -> Experiment:
        return next(experiment for experiment in self.experiments if experiment.name == name)


class _TopLevel(Section):
    preset: str = DEFAULT_PRESET
    output: str | None = Field(
        None, pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$", coerce_numbers_to_str=True
    )
    states: dict[str, StateSettings] = Field(default_factory=dict)
    experiments: dict[str, Any] = Field(default_factory=dict)
    sweeps: dict[str, Any] = Field(default_factory=dict)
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
    try:
        return _build(dict(overrides or {}), presets, experiments)
    except InputError as error:
        raise InputError(f"config: {error}") from None


def _build(
    overrides: dict[str, Any], presets: Path | None, experiments: Iterable[Experiment]
) -> Config:
    check_size(overrides)
    has_preset = "preset" in overrides or "sweeps" not in overrides
    name = str(overrides.get("preset", DEFAULT_PRESET))
    preset = _read_preset(name, presets) if has_preset else {}
    top = validated(_TopLevel, _merged(preset, overrides))
    if top.experiments and not has_preset:
        raise InputError("beside `sweeps`, `experiments` needs a `preset`, such as quick")
    known = {each.name: each for each in (experiments if has_preset else ())}
    sections, sweeps = _sections(top, known), _sweeps(top)
    for name in top.only or ():
        if name in known and name not in sections | sweeps:
            raise InputError(f"`only` names {name!r}, which has no section in experiments")
        if name not in sections | sweeps:
            raise InputError(
                f"there is no experiment or sweep {name!r}{advice(name, known | sweeps)}"
            )
    if not sections and not sweeps:
        raise InputError(f"no {'experiment' if has_preset else 'sweep'} is left to run")
    _check_names_differ([known[name] for name in sections], sweeps.values())
    used = [section.model_dump(mode="json") for section in sections.values()]
    used += [[source.name for source in sweep.sources] for sweep in sweeps.values()]
    _check_states_are_used(overrides.get("states") or {}, preset.get("states") or {}, used)
    chosen = top.only or [*sections, *sweeps]
    return Config(
        preset=top.preset if has_preset else "",
        output=top.output or (top.preset if has_preset else DEFAULT_OUTPUT),
        states={name: settings.state(name) for name, settings in top.states.items()},
        experiments=[known[name] for name in known if name in sections and name in chosen],
        sections=sections,
        sweeps={name: sweep for name, sweep in sweeps.items() if name in chosen},
        cluster=top.cluster,
        checkpoint_seconds=top.checkpoint_seconds,
    )


def _sections(top: _TopLevel, known: Mapping[str, Experiment]) -> dict[str, Any]:
    for name in top.experiments.keys() - known.keys():
        raise InputError(f"there is no experiment {name!r}{advice(name, known)}")
    return {
        name: validated(known[name].settings, section, ("experiments", name))
        for name, section in top.experiments.items()
        if section is not None
    }


def _sweeps(top: _TopLevel) -> dict[str, Sweep]:
    return {
        name: Sweep.of(name, validated(SweepSettings, given, ("sweeps", name)), top.states)
        for name, given in top.sweeps.items()
        if given is not None
    }


def _check_names_differ(experiments: Iterable[Experiment], sweeps: Iterable[Sweep]) -> None:
    """Also on a file system that ignores case."""
    taken = {*COMMON_TABLES, *(name for each in experiments for name in (each.name, *each.tables))}
    for sweep in sweeps:
        names = {table.casefold() for table in sweep.tables}
        if clash := names & taken:
            raise InputError(f"sweeps: the name {min(clash)!r} is taken; rename {sweep.name!r}")
        taken |= names


def _read_preset(name: str, folder: Path | None) -> dict[str, Any]:
    folder = folder or workflow_home() / "workflow" / "presets"
    paths = {path.stem: path for path in sorted(folder.glob("*.yaml"))}
    if name not in paths:
        raise InputError(f"there is no preset {name!r}{advice(name, paths)}")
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


def _check_states_are_used(added: Iterable[Any], in_preset: Iterable[str], used: Any) -> None:
    """A misspelt name would otherwise leave the preset's state in place without a word."""
    text = to_json(used)
    for name in map(str, added):
        if name not in in_preset and to_json(name) not in text:
            replace = f", or replace one of the preset's{advice(name, in_preset)}"
            raise InputError(
                f"no experiment uses the state {name!r}, and no sweep does. Name it in one"
                f"{replace if in_preset else ''}"
            )
