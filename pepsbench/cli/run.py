"""`pepsbench run`: Snakemake, on the workflow that comes with the package."""

import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from pepsbench.bench.config.file import read_config_file, workflow_home
from pepsbench.bench.workflow.folder import frozen_config

_CONFIG_OPTIONS = ("--configfile", "--configfiles")


@click.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def command(arguments: tuple[str, ...]) -> None:
    """Run the benchmark's workflow in this folder.

    ARGUMENTS go to Snakemake, as in `--cores 2 --config preset=smoke`. The target `figures`
    redraws from Parquet alone, and `--profile slurm` submits to a cluster.
    """
    snakefile = str(workflow_home() / "Snakefile")
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", snakefile]
    # Becoming Snakemake leaves signals and the exit status to it.
    os.execv(sys.executable, [*snakemake, *snakemake_arguments(arguments)])


def snakemake_arguments(arguments: Sequence[str]) -> Iterator[str]:
    option = ""
    for argument in arguments:
        if not argument.startswith("-"):
            yield _value(option, argument)
            continue
        option, equals, value = argument.partition("=")
        if equals:
            yield f"{option}={_value(option, value)}"
            option = ""
        else:
            yield argument


def _value(option: str, value: str) -> str:
    if option in _CONFIG_OPTIONS:
        # Snakemake reads UTF-8 only, and lets a repeated key pass.
        return str(frozen_config(read_config_file(value)))
    if option == "--profile" and not Path(value).exists():
        packaged = workflow_home() / "profiles" / value.removeprefix("profiles/")
        return str(packaged) if packaged.is_dir() else value
    return value
