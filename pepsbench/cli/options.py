"""What the sub-commands share: options, and the checks of their values."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, TypeVar

import click

from pepsbench.cli.printing import finish as finish
from pepsbench.cli.printing import json_value as json_value
from pepsbench.cli.printing import print_fields as print_fields
from pepsbench.errors import InputError
from pepsbench.io.builtins import built_in_model
from pepsbench.io.layout import TILINGS
from pepsbench.io.model_file import load_model
from pepsbench.io.sources import is_built_in
from pepsbench.io.text import printable, user_path
from pepsbench.measure.named import check_model
from pepsbench.methods.prepare import GAUGES, SYMMETRIES
from pepsbench.models.hamiltonians import EXAMPLES, Model
from pepsbench.network.cell import Network
from pepsbench.network.limits import check_chi

EXIT_BAD_INPUT = 2

MODEL_HELP = f"{', '.join(EXAMPLES.values())}, or a file with a bond or plaquette matrix"

Command = TypeVar("Command", bound=Callable[..., Any])


class BadInput(click.ClickException):
    """One message on standard error, and no traceback."""

    exit_code = EXIT_BAD_INPUT


class _Finite(click.ParamType):
    name = "number"

    def __init__(self, least: float = -math.inf) -> None:
        self._least = least

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = click.FLOAT.convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not finite", param, ctx)
        if number < self._least:
            self.fail(f"{value} is below {self._least:g}", param, ctx)
        return number


class _Chi(click.ParamType):
    name = "chi"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        chi = click.INT.convert(value, param, ctx)
        check_chi(chi)
        return chi


class _ChiList(click.ParamType):
    name = "chi,chi,…"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        words = value.replace(",", " ").split() if isinstance(value, str) else value
        if not words:
            self.fail("give at least one χ, as in 16,32,64", param, ctx)
        return tuple(sorted({CHI.convert(word, param, ctx) for word in words}))


FINITE, NON_NEGATIVE, CHI, CHI_LIST = _Finite(), _Finite(0), _Chi(), _ChiList()
OUTPUT_FILE = click.Path(dir_okay=False, path_type=Path)

j2_option = click.option("--j2", type=FINITE, help="J2/J1, for --model j1j2.")
chi_option = click.option("--chi", type=CHI, required=True, help="Environment dimension χ.")
tol_option = click.option(
    "--tol", type=NON_NEGATIVE, default=1e-8, show_default=True, help="Bound on the method's error."
)
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="For random starts."
)
threads_option = click.option(
    "--threads", type=click.IntRange(min=1), default=1, show_default=True, help="Threads to use."
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else."
)


def with_options(command: Command, *options: Callable[[Command], Command]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def source_options(command: Command) -> Command:
    """`source`, `legs`, `tiling`, `pattern` and `rotated`: the arguments of `load_state`."""
    return with_options(
        command,
        click.argument("source"),
        click.option("--legs", metavar="ORDER", help="The file's leg order.  [default: suldr]"),
        click.option(
            "--tiling",
            type=click.Choice(TILINGS, case_sensitive=False),
            help="What two tensors form: stripes (periodic, the default) or a checkerboard.",
        ),
        click.option("--pattern", metavar="AB/BA", help="The cell that the file's tensors form."),
        click.option("--rotated", is_flag=True, help="Sublattice B carries −iσʸ."),
    )


def preparation_options(command: Command) -> Command:
    """`gauge`, `symmetry` and `verify`: the arguments of `contract` round the iteration."""
    return with_options(
        command,
        click.option(
            "--gauge",
            type=click.Choice(GAUGES, case_sensitive=False),
            default="canonical",
            show_default=True,
            help="The gauge in which the network is truncated.",
        ),
        click.option(
            "--symmetry",
            type=click.Choice(SYMMETRIES, case_sensitive=False),
            default="auto",
            show_default=True,
            help="Whether conserved charges are found and used.",
        ),
        click.option(
            "--verify/--no-verify", default=True, help="Check the fixed point.  [default: on]"
        ),
    )


def model_options(command: Command) -> Command:
    """`model` and `j2`; `chosen_model` checks them."""
    return with_options(
        command,
        click.option("--model", metavar="MODEL", help=f"Also measure the energy of {MODEL_HELP}."),
        j2_option,
    )


def chosen_model(
    model: str | None, j2: float | None, network: Network, source: str
) -> Model | None:
    """The model to measure the energy of; a simple-update state brings its own."""
    if model is None and j2 is not None:
        raise InputError("--j2 needs --model j1j2")
    if model is None:
        return built_in_model(source) if is_built_in(source) else None
    check_model(network, chosen := load_model(model, j2=j2))
    return chosen


def check_output(path: Path, *inputs: str | None) -> None:
    """Before the work: refuse a file that cannot be written, or that the command reads."""
    target = Path(os.path.realpath(path))
    for name in inputs:
        if (
            name is not None
            and target.exists()
            and Path(os.path.realpath(user_path(name))) == target
        ):
            raise InputError(f"{printable(str(path))} is an input of this command; name another")
    folder = next(parent for parent in target.parents or [target] if parent.exists())
    if target.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{printable(str(path))}: no file can be written there")


@contextmanager
def quiet_stdout() -> Iterator[None]:
    """Send what an algorithm prints, or a process that it starts, to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
