"""A YAML or JSON config file, however it was saved, as a plain dictionary."""

import json
from pathlib import Path
from typing import Any

import yaml

from pepsbench.errors import InputError
from pepsbench.io.text import read_text
from pepsbench.network.limits import MAX_NESTING

MAX_CONFIG_BYTES = 2**16
MAX_CONFIG_VALUES = 100_000
"""With every YAML alias written out."""
EMPTY_CONFIG = "the config is empty; to run a preset as it is, write `preset: quick`"


def workflow_home() -> Path:
    """The folder of the Snakefile: inside the installed package, or else the clone."""
    package = Path(__file__).parents[2]
    return package / "packaged" if (package / "packaged").is_dir() else package.parent


def read_config_file(path: Path | str) -> dict[str, Any]:
    text = read_text(path, max_bytes=MAX_CONFIG_BYTES)
    try:
        content = _parse(text)
        if content is None or content == {}:
            raise InputError(EMPTY_CONFIG)
        if not isinstance(content, dict):
            raise InputError("a config holds `key: value` lines at its top level")
        check_size(content)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: {_describe(error, text)}") from error
    return content


def check_size(content: Any) -> None:
    level, count = [content], 0
    for _ in range(MAX_NESTING):
        containers = [v.values() if isinstance(v, dict) else v for v in level if _nests(v)]
        count += sum(map(len, containers))
        if count > MAX_CONFIG_VALUES:
            raise InputError(f"the config has more than {MAX_CONFIG_VALUES:,} values")
        if not (level := [item for container in containers for item in container]):
            return
    raise _too_deep()


def _nests(value: Any) -> bool:
    return isinstance(value, dict | list)


def _too_deep() -> InputError:
    return InputError(f"the config is nested more than {MAX_NESTING} levels deep")


def _parse(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)  # JSON allows tabs.
    except json.JSONDecodeError:
        return yaml.load(text, _Loader)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {key!r} is given twice")
        found[key] = value
    return found


class _Loader(yaml.SafeLoader):
    """Keys are always text and never repeat; dates stay text."""

    def fetch_flow_collection_start(self, TokenClass: Any) -> None:
        if self.flow_level > MAX_NESTING:  # The scanner is quadratic in the depth.
            raise _too_deep()
        super().fetch_flow_collection_start(TokenClass)

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        own, merged = [], {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"line {key.start_mark.line + 1}: a key must be plain text")
            content = self.construct_object(value, deep=True)
            if key.tag != "tag:yaml.org,2002:merge":
                own.append((key.value, content))
                continue
            for part in reversed(content if isinstance(content, list) else [content]):
                if not isinstance(part, dict):
                    raise InputError(f"line {key.start_mark.line + 1}: << takes mappings only")
                merged.update(part)
        return merged | _without_repeats(own)


for _tag in ("timestamp", "binary", "set", "omap", "pairs"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.construct_scalar)


def _describe(error: Exception, text: str) -> str:
    if isinstance(error, RecursionError):
        return str(_too_deep())
    if isinstance(error, yaml.MarkedYAMLError) and (mark := error.problem_mark) is not None:
        line = text.split("\n")[min(mark.line, text.count("\n"))]
        hint = "; YAML is indented with spaces, not tabs" if "\t" in line else ""
        if "\N{NO-BREAK SPACE}" in text:
            hint += "; the file has no-break spaces, which YAML does not count as spaces"
        return f"line {mark.line + 1}: {error.problem}{hint}"
    return " ".join(str(error).split())
