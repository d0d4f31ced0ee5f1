"""The options of `contract` that say what to measure."""

import os
from collections.abc import Sequence

import click

from pepsbench.arrays import Array
from pepsbench.cli.options import Command, with_options
from pepsbench.errors import InputError
from pepsbench.io.archives import read_array
from pepsbench.io.failures import reading
from pepsbench.io.layout import in_our_order, our_shape, parse_legs
from pepsbench.io.text import user_path
from pepsbench.measure.named import LISTS, Request
from pepsbench.measure.summary import standard_names
from pepsbench.network import limits
from pepsbench.network.cell import Network
from pepsbench.parsing import brief


def measure_options(command: Command) -> Command:
    return with_options(
        command,
        click.option(
            "--measure",
            metavar="A,B,…",
            multiple=True,
            help=f"Also measure any of {', '.join(LISTS)}.",
        ),
        click.option("--levels", type=int, help="Values in a spectrum.  [default: 6]"),
        click.option("--distance", type=int, help="The correlators' reach.  [default: 10]"),
        click.option(
            "--operator",
            "--impurity",
            "operator",
            metavar="Sx|Sy|Sz|FILE",
            help="Measure this, and use it in correlators. For a classical network, a tensor.",
        ),
        click.option("--connected", is_flag=True, help="Subtract ⟨A⟩⟨A⟩ from the correlators."),
    )


def read_operator(word: str, network: Network, legs: str | None) -> str | Array:
    """An impurity tensor has the leg order of the network's own file."""
    path = user_path(word)
    if not (os.path.lexists(path) or path.suffix) or word.capitalize() in ("Sx", "Sy", "Sz"):
        return word
    order = "uldr" if legs is None or network.is_peps else parse_legs(legs)

    def check_shape(shape: tuple[int, ...]) -> None:
        if len(shape) != (rank := 2 if network.is_peps else 4):
            kind = "an operator" if network.is_peps else "an impurity tensor"
            raise InputError(f"{kind} has {rank} legs, but this array has shape {brief(shape)}")
        limits.check_tensor_shape(shape if network.is_peps else our_shape(shape, order))

    with reading(path):
        array = read_array(path, check_shape)
    return array if network.is_peps else in_our_order(array, order)


def chosen_names(
    network: Network, request: Request, measure: Sequence[str], given: Sequence[str]
) -> list[str]:
    """The standard measurements, and those asked for by name or by one of the `given` options."""
    asked = [word.replace("-", "_") for text in measure for word in text.replace(",", " ").split()]
    for options, names in (
        ({"levels"}, ["transfer_spectrum", "entanglement_spectrum"]),
        ({"distance", "connected"}, ["correlator", "correlator_y"]),
        ({"operator"}, ["expectation"]),
    ):
        if options & set(given) and not set(names) & set(asked):
            asked += names
    request.check(network, asked)
    for name in asked:
        if obstacle := request.obstacle(network, name):
            raise InputError(f"{name} {obstacle}")
    return list(dict.fromkeys([*standard_names(network, request.model), *asked]))
