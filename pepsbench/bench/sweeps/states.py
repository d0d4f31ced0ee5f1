"""The states that one entry of a sweep's `states` stands for, at one point of its parameters."""

import glob
import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from pepsbench.bench.settings import StateSettings
from pepsbench.bench.state import State
from pepsbench.bench.sweeps.placeholders import fill, placeholders
from pepsbench.errors import InputError
from pepsbench.io.sources import is_built_in
from pepsbench.io.text import printable


class Source(NamedTuple):
    """An entry of `states`."""

    settings: StateSettings
    name: str = ""
    """From the config's own `states`."""

    @property
    def title(self) -> str:
        return self.name or self.settings.source


class Member(NamedTuple):
    settings: StateSettings
    """With its source written out."""
    name: str
    family: str
    """The same along a parameter: its states form one curve."""

    def state(self) -> State:
        return self.settings.state(self.name)


def members(source: Source, point: Mapping[str, Any]) -> list[Member]:
    """No state is read here."""
    template = source.settings.source
    text, title = fill(template, point), printable(source.title)

    def member(path: str, name: str, family: str) -> Member:
        return Member(source.settings.model_copy(update={"source": path}), name, family)

    if not _is_pattern(text):
        return [member(text, source.name or printable(text), title)]
    paths = _matches(fill(template, point, glob.escape))
    if not paths:
        raise InputError(f"no file matches {printable(text)}")
    is_one_curve = len(paths) == 1 and placeholders(template) & point.keys()
    prefix = f"{source.name}: " if source.name else ""
    names = [prefix + printable(path) for path in paths]
    return [
        member(path, name, title if is_one_curve else name)
        for path, name in zip(paths, names, strict=True)
    ]


def _is_pattern(text: str) -> bool:
    """A file whose name looks like a pattern is that file."""
    has_wildcard = any(sign in text for sign in "*?[")
    return has_wildcard and not is_built_in(text) and not os.path.lexists(_at_home(text))


def _matches(pattern: str) -> list[str]:
    found = glob.glob(_at_home(pattern), recursive=True)  # noqa: PTH207  (Path's is relative only)
    files = filter(os.path.isfile, found)
    return sorted((f"./{path}" if is_built_in(path) else path for path in files), key=_natural)


def _at_home(text: str) -> str:
    return os.path.expanduser(text)  # noqa: PTH111  (Path's raises on "~name.npy")


def _natural(path: str) -> tuple[list[Any], str]:
    """D2 before D10, and 0.25 before 0.5."""
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", path)
    return [float(part) if index % 2 else part for index, part in enumerate(parts)], path
