"""Fields of parsed JSON, with a message for each that is missing or of the wrong kind."""

from typing import Any, TypeVar

from pepsbench.arrays import Grid
from pepsbench.errors import InputError
from pepsbench.network import limits
from pepsbench.parsing import brief, parse_real

_Value = TypeVar("_Value")
_KINDS: dict[type, str] = {dict: "an object", list: "a list"}


def required(record: Any, key: str) -> Any:
    if not isinstance(record, dict):
        raise InputError(f"expected an object with the key {brief(key)}, not {brief(record)}")
    if record.get(key) is None:
        raise InputError(f"the key {brief(key)} is missing or null")
    return record[key]


def field(record: Any, key: str, kind: type[_Value]) -> _Value:
    value = required(record, key)
    if not isinstance(value, kind):
        raise InputError(f"{brief(key)} must be {_KINDS[kind]}, not {brief(value)}")
    return value


def whole(value: Any, name: str) -> int:
    """Also from `2.0` and `"2"`, as other languages' JSON writers give them."""
    try:
        number = value if type(value) is int else parse_real(str(value))
        if number == int(number):
            return int(number)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a whole number, not {brief(value)}")


def whole_field(record: Any, key: str) -> int:
    return whole(required(record, key), repr(key))


def wholes(record: Any, key: str) -> tuple[int, ...]:
    """A list of whole numbers. MATLAB and R write a list of one as a bare number."""
    values = required(record, key)
    values = values if isinstance(values, list) else [values]
    return tuple(whole(value, f"each of {brief(key)}") for value in values)


def label(value: Any) -> str:
    """A site's name, which may be a number."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def grid_of(record: Any, key: str) -> Grid[str]:
    rows = field(record, key, list)
    if not all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows):
        raise InputError(f"{key!r} must be a list of rows of site ids, all of one length")
    limits.check_cell(len(rows), len(rows[0]) if rows else 0)
    return tuple(tuple(map(label, row)) for row in rows)
