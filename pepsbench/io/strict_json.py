"""JSON within the stated limits."""

import json
from collections.abc import Collection
from typing import Any

from pepsbench.errors import InputError
from pepsbench.network.limits import MAX_JSON_CONTAINERS, MAX_JSON_VALUES, MAX_NESTING
from pepsbench.parsing import brief

_TOO_DEEP = f"the JSON is nested more deeply than the limit of {MAX_NESTING} levels"


def parse_json(text: str) -> Any:
    # Parsed JSON takes many times the memory of its text, so count first.
    if text.count("[") + text.count("{") > MAX_JSON_CONTAINERS:
        raise InputError(
            f"the JSON has more lists and objects than the limit of {MAX_JSON_CONTAINERS:,} "
            f"(nested {MAX_NESTING} levels at most)"
        )
    if text.count(",") > MAX_JSON_VALUES:
        raise InputError(f"the JSON has more values than the limit of {MAX_JSON_VALUES:,}")
    try:
        document = json.loads(text, strict=False, object_pairs_hook=_unambiguous_object)
    except RecursionError as error:
        raise InputError(_TOO_DEEP) from error
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error}{_likely_cause(text, error.pos)}") from error
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from error
    _check_nesting(document)
    return document


def _likely_cause(text: str, position: int) -> str:
    rest = text[position : position + 2]
    if not rest:
        return "; the file is cut short"
    if rest[0] in "]}" and text[:position].rstrip().endswith(","):
        return "; remove the comma before it"
    return "; JSON allows no comments" if rest.startswith(("//", "/*", "#")) else ""


def _unambiguous_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields and fields[key] != value:
            raise ValueError(f"the key {brief(key)} appears twice, with different values")
        fields[key] = value
    return fields


def _check_nesting(document: Any) -> None:
    level = _containers([document])
    for _ in range(MAX_NESTING):
        level = [
            child
            for parent in level
            for child in _containers(parent.values() if isinstance(parent, dict) else parent)
        ]
    if level:
        raise InputError(_TOO_DEEP)


def _containers(values: Collection[Any]) -> list[Any]:
    if {dict, list}.isdisjoint(map(type, values)):  # quick for a million entries
        return []
    return [value for value in values if isinstance(value, dict | list)]
