"""Messages for settings that are wrong: where the mistake is, and the nearest right word."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from pepsbench.errors import InputError

_MOST_PROBLEMS = 5
_Model = TypeVar("_Model", bound=BaseModel)


def validated(model: type[_Model], given: Any, where: tuple[str, ...] = ()) -> _Model:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        found = error.errors()
    # A misspelt key is missing too, and a list with a bad entry is too short too.
    found = [p for p in found if p["type"] not in ("missing", "too_short")] or found
    problems = []
    for problem in found[:_MOST_PROBLEMS]:
        location = ".".join(map(str, (*where, *problem["loc"])))
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "extra_forbidden":
            *parents, key = problem["loc"]
            message = f"unknown key{advice(str(key), _keys_at(model, parents))}"
        elif problem["type"] == "missing":
            message = "this key is missing"
        elif problem["type"] == "string_pattern_mismatch":
            message = f"use ASCII letters, digits and _ . - only, not {problem['input']!r:.60}"
        elif problem["type"] == "too_short":
            message = "give at least 1 value"
        elif problem["type"] in ("model_type", "dict_type"):
            message = f"give `key: value` pairs, not {problem['input']!r:.60}"
        elif problem["type"] != "value_error":
            message += f", not {problem['input']!r:.60}"
        problems.append(f"{location}: {message}" if location else message)
    raise InputError("\n        ".join(problems))


def advice(word: str, choices: Iterable[str]) -> str:
    """The end of a message."""
    choices = list(choices)
    close = get_close_matches(word.lower(), choices, n=1)
    if close := close or [choice for choice in choices if word.lower().startswith(choice)]:
        return f"; did you mean {close[0]!r}?"
    return f"; choose from {', '.join(choices)}" if choices else ""


def _keys_at(model: type[BaseModel], location: Sequence[Any]) -> list[str]:
    for key in location:
        if key in model.model_fields:
            model = next(iter(_models_in(model.model_fields[key].annotation)), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [found for part in get_args(annotation) for found in _models_in(part)]
