"""Checks of arguments that many entry points share."""

import math
from numbers import Integral

from pepsbench.errors import InputError


def check_count(name: str, value: object, least: int = 1) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or above, not {value!r}")


def check_flags(options: object, *names: str) -> None:
    """The text "false", as a config may hold it, would otherwise count as true."""
    for name in names:
        if not isinstance(value := getattr(options, name), bool):
            raise InputError(f"{name} must be true or false, not {value!r}")


def check_stopping(tol: float, max_seconds: float | None) -> None:
    if not 0 <= tol < math.inf:
        raise InputError(f"tol must be a finite number, zero or above, not {tol}")
    if max_seconds is not None and not max_seconds >= 0:
        raise InputError(f"max_seconds must be zero or above, not {max_seconds}")


def check_range(name: str, value: object, least: float, most: float, kind: type = float) -> None:
    """Refuse an option outside `[least, most]`, or not whole where `kind` is `int`."""
    is_number = isinstance(value, int | kind) and not isinstance(value, bool)
    if not is_number or not least <= value <= most:  # type: ignore[operator]
        noun = "whole number" if kind is int else "number"
        raise InputError(f"{name} must be a {noun} from {least:g} to {most:g}, not {value!r}")


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if not any(type(value) is type(choice) and value == choice for choice in choices):
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
