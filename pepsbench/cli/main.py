"""The `pepsbench` command. Sub-commands load on demand, so that each pays only for itself."""

import io
import sys
from importlib import import_module
from typing import Any

import click

from pepsbench import __version__
from pepsbench.cli.options import BadInput
from pepsbench.errors import InputError

_SUMMARIES = {
    "contract": "Contract a state and measure it.",
    "inspect": "Show a state's shape, symmetries, methods and cost.",
    "compare": "Run every method that applies, and write a report.",
    "structure-factor": "Sum a connected correlator over the plane.",
    "optimize": "Optimise a ground state: one symmetric tensor, or any cell.",
    "convert": "Write a state for peps-torch, or as plain arrays.",
    "run": "Run the benchmark's workflow in this folder.",
    "prune": "List, or delete, the shards that no result uses.",
}
_EXIT_INTERRUPTED = 130


class _LazyGroup(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # χ, under a legacy code page
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _SUMMARIES:
            return None
        return import_module(f"pepsbench.cli.{cmd_name.replace('-', '_')}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_SUMMARIES.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise BadInput(str(error)) from error
        except MemoryError as error:
            raise BadInput(f"out of memory; try a smaller --chi. {error}".strip()) from error
        except BrokenPipeError:
            raise  # click ends quietly on this one
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            raise BadInput(f"{where}{error.strerror or error}") from error
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(_EXIT_INTERRUPTED)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pepsbench")
def main() -> None:
    """Contract infinite PEPS, and benchmark the ways of doing it.

    Exit status: 0 converged, 2 bad input, 3 not converged or unverified (still printed).
    """
