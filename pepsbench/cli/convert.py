"""`pepsbench convert`: a state in another code's format."""

from pathlib import Path

import click

from pepsbench.cli import options
from pepsbench.io.export import FORMATS, export_state
from pepsbench.io.sources import load_state
from pepsbench.linalg.threads import use_threads


@click.command("convert")
@options.source_options
@click.argument("out", type=options.OUTPUT_FILE)
@click.option(
    "--to",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="[default: peps-torch for .json, pepsbench for .npz, arrays for .npy and .mat]",
)
@click.option("--to-legs", metavar="ORDER", help="Write plain arrays with this leg order.")
@click.option("--unrotate", is_flag=True, help="Apply sublattice B's −iσʸ, on an even cell.")
@options.json_option
def command(
    source: str,
    legs: str | None,
    tiling: str | None,
    pattern: str | None,
    rotated: bool,
    out: Path,
    to: str | None,
    to_legs: str | None,
    unrotate: bool,
    as_json: bool,
) -> None:
    """Write the state SOURCE, a file or a built-in, to OUT."""
    options.check_output(out, source)
    with options.quiet_stdout(), use_threads(1):
        network = load_state(source, legs=legs, tiling=tiling, pattern=pattern, rotated=rotated)
        written = export_state(out, network, to, legs=to_legs, unrotate=unrotate)
    options.print_fields({"out": str(out), **written._asdict()}, as_json)
