"""`{name}` or `{name:.2f}` in a sweep's settings stands for a parameter's value.

All other braces are text, so that a file may have them in its name.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

from pepsbench.bench.settings import from_text
from pepsbench.errors import InputError

_PLACEHOLDER = re.compile(r"\{([^\W\d]\w*)(?::(\d{0,2}(?:\.\d{1,2})?[defg]))?\}")


def placeholders(value: Any) -> set[str]:
    """The names in a text, or in the texts of nested lists and mappings."""
    if isinstance(value, str):
        return {match[1] for match in _PLACEHOLDER.finditer(value)}
    if isinstance(value, Mapping):
        value = list(value.values())
    return set().union(*map(placeholders, value)) if isinstance(value, list | tuple) else set()


def fill(text: str, point: Mapping[str, Any], quote: Callable[[str], str] = str) -> str:
    def written(match: re.Match[str]) -> str:
        name, form = match.groups()
        if name not in point:
            return match[0]
        try:
            return quote(format(from_text(point[name]), form) if form else str(point[name]))
        except ValueError:
            raise InputError(f"{match[0]} cannot show {name}={point[name]!r}") from None

    return _PLACEHOLDER.sub(written, text)


def fill_values(value: Any, point: Mapping[str, Any]) -> Any:
    """In options, where a number or a truth value that was filled in counts as one."""
    if isinstance(value, Mapping):
        return {key: fill_values(item, point) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [fill_values(item, point) for item in value]
    return from_text(fill(value, point)) if isinstance(value, str) else value
