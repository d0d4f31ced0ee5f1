"""Results for people and for scripts, and the exit status that goes with them."""

import json
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import click
import numpy as np

from pepsbench.io.text import printable

EXIT_NOT_CONVERGED = 3
_TABLE_DIGITS = {"seconds": 3, "log_lambda": 13, "energy": 10}


def json_value(value: Any) -> Any:
    """Plain JSON values only: NaN and infinity become `None`, numpy's types Python's."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def print_fields(fields: Mapping[str, Any], as_json: bool) -> None:
    """The fields on standard output, and their `warnings` on standard error."""
    for warning in fields.get("warnings", ()):
        click.echo(f"Warning: {warning}", err=True)
    if as_json:
        click.echo(json.dumps(json_value(fields), allow_nan=False))
        return
    shown = {key: value for key, value in json_value(fields).items() if key != "warnings"}
    width = max(map(len, shown), default=0)
    for key, value in shown.items():
        click.echo(f"{key:<{width}}  {_readable(value)}")


def print_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> None:
    cells = [
        [key, *(_readable(row.get(key), _TABLE_DIGITS.get(key, 7)) for row in rows)]
        for key in columns
    ]
    widths = [max(map(len, column)) for column in cells]
    for line in zip(*cells, strict=True):
        click.echo("  ".join(map(str.rjust, line, widths)))


def finish(fields: Mapping[str, Any], as_json: bool) -> NoReturn:
    """Print a result, and exit with 0 if its `status` is `converged`, else with 3."""
    print_fields(fields, as_json)
    exit_with(fields["status"])


def exit_with(status: str) -> NoReturn:
    if status == "converged":
        sys.exit(0)
    reason = "; the iteration settled, but a check of it failed" if status == "unverified" else ""
    click.echo(f"Not converged: {status}{reason}.", err=True)
    sys.exit(EXIT_NOT_CONVERGED)


def _readable(value: Any, digits: int = 13) -> str:
    if isinstance(value, list):
        return ", ".join(map(_readable, value)) or "-"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return "-" if value is None else printable(str(value))
