"""What users type: numbers as C, Python and Fortran print them, and specs such as `tfim:h=3`."""

import math
import re
import reprlib
from collections.abc import Collection

from pepsbench.errors import InputError

_SPELLINGS = str.maketrans("dDqQ−", "eeee-")
# Fortran drops the letter from a three-digit exponent.
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-]\d{3}$)")


def spec_name(spec: str) -> str:
    return spec.partition(":")[0].strip().lower()


def spec_words(spec: str) -> dict[str, str]:
    """The `key=value` pairs after the colon, with keys in lower case."""
    pairs = [pair.partition("=") for pair in spec.partition(":")[2].split(",") if pair.strip()]
    words = {key.strip().lower(): value.strip() for key, _, value in pairs}
    if len(words) != len(pairs):
        raise InputError(f"{brief(spec)} has the wrong parameters: one is given twice")
    return words


def spec_numbers(
    spec: str, example: str, defaults: dict[str, float] | None = None
) -> dict[str, float]:
    """The numbers of a spec that has the keys of `example`, or leaves some to `defaults`."""
    words, keys, defaults = spec_words(spec), list(spec_words(example)), defaults or {}
    if not set(keys) - set(defaults) <= set(words) <= {*keys, *defaults}:
        raise InputError(f"{brief(spec)} has the wrong parameters; write it as {example}")
    return defaults | {key: finite_number(key, word) for key, word in words.items()}


def write_spec(name: str, **numbers: float) -> str:
    """The spec that gives exactly these numbers back."""
    pairs = (f"{key}={float(value)!r}".removesuffix(".0") for key, value in numbers.items())
    return f"{name}:{','.join(pairs)}".rstrip(":")


def finite_number(name: str, word: str) -> float:
    """Also from a fraction such as `3/2`."""
    top, slash, bottom = word.partition("/")
    try:
        value = parse_real(top) / parse_real(bottom) if slash else parse_real(word)
    except (InputError, ZeroDivisionError) as error:
        raise InputError(f"{name}: {error}") from error
    if not math.isfinite(value):
        raise InputError(f"{name} must be finite, not {value}")
    return value


def whole_number(name: str, value: float, least: int, most: float = math.inf) -> int:
    if not (least <= value <= most and float(value).is_integer()):
        span = f"{least} or above" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number, {span}, not {value:g}")
    return int(value)


def parse_real(word: str) -> float:
    if "_" not in word:
        try:
            return float(word)
        except ValueError:
            pass
        try:
            return float(_BARE_EXPONENT.sub("e", word.translate(_SPELLINGS)))
        except ValueError:
            pass
    hint = "; write a decimal point, not a comma" if "," in word else ""
    raise InputError(f"{brief(word)} is not a number{hint}")


def parse_complex(value: object) -> complex:
    """From a JSON number, or a string such as `0.5`, `1D-3` or `(1+2j)`."""
    word = str(value).strip()
    if "j" not in word:
        return parse_real(word)
    try:
        return complex(word.translate(_SPELLINGS).replace(" ", ""))
    except ValueError as error:
        raise InputError(f"{brief(value)} is not a number") from error


def brief(value: object) -> str:
    """A user's value, short enough for a message and with control characters escaped."""
    shortener = reprlib.Repr()
    shortener.maxstring = 80
    return shortener.repr(value)


def listing(values: Collection[object], most: int = 20) -> str:
    return ", ".join(map(brief, list(values)[:most])) + (", …" if len(values) > most else "")
