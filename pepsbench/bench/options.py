"""A method's options from a config, checked against the fields of its class."""

import dataclasses
from collections.abc import Mapping
from functools import cache
from typing import Any, get_type_hints

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from pepsbench.bench.settings import from_text
from pepsbench.bench.validation import advice
from pepsbench.errors import InputError
from pepsbench.methods.registry import make_algorithm


def checked_options(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Text becomes what its field holds: else `accelerate: "false"` would count as true."""
    checked = {}
    for name, value in options.items():
        fields = _fields(method)
        if fields is None:  # Another package's class, which is left to refuse for itself.
            checked[name] = from_text(value)
            continue
        if name not in fields:
            raise InputError(f"method {method!r} has no option {name!r}{advice(name, fields)}")
        try:
            adapter = fields[name]
            checked[name] = adapter.dump_python(adapter.validate_python(value), mode="json")
        except ValidationError as error:
            problem = error.errors()[0]["msg"]
            raise InputError(f"option {name!r} of {method!r}: {problem}, not {value!r}") from None
    return checked


@cache
def _fields(method: str) -> dict[str, TypeAdapter[Any]] | None:
    algorithm = make_algorithm(method)
    if not dataclasses.is_dataclass(algorithm):
        return None
    try:
        hints, lax = get_type_hints(type(algorithm)), ConfigDict(arbitrary_types_allowed=True)
        fields = (field.name for field in dataclasses.fields(algorithm) if field.init)
        return {name: TypeAdapter(hints[name], config=lax) for name in fields}
    except (NameError, PydanticUserError):
        return None
