"""`pepsbench optimize`: the lowest state of a spin model."""

import shlex
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from pepsbench.cli import options
from pepsbench.errors import InputError
from pepsbench.io.model_file import load_model
from pepsbench.io.native import read_metadata, save_state
from pepsbench.io.optimizer_checkpoint import CheckpointFile
from pepsbench.io.sources import load_state
from pepsbench.network.cell import Network
from pepsbench.optimize.cell.tiling import Tiling
from pepsbench.optimize.exact import ExactGradient
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.method import GradientMethod
from pepsbench.optimize.optimizer import MAX_ITERATIONS, TOL, optimize
from pepsbench.optimize.progress import StepRecord
from pepsbench.optimize.result import OptimizationStatus
from pepsbench.optimize.window import WindowGradient

LOG_INTERVAL = 5.0
"""Seconds between progress lines where standard error is no terminal."""


@click.command("optimize")
@click.option("--model", metavar="MODEL", required=True, help=f"One of {options.MODEL_HELP}.")
@options.j2_option
@click.option(
    "--rotated/--no-rotated",
    default=None,
    help="Whether sublattice B carries −iσʸ.  [default: the start's, or what suits the model]",
)
@click.option("--bond-dim", type=click.IntRange(min=1), required=True, help="Bond dimension D.")
@options.chi_option
@click.option("--out", type=options.OUTPUT_FILE, required=True, help="FILE.npz")
@options.seed_option
@click.option(
    "--starts", type=click.IntRange(min=1), help="Tensors to try at a small χ.  [default: by D]"
)
@click.option("--start", metavar="SOURCE", help="Refine this state, or grow it to a larger D.")
@click.option(
    "--pattern",
    metavar="AB/BA",
    help="A cell of tensors with no symmetry.  [default: the start's, or one real C4v tensor]",
)
@click.option(
    "--tol", type=options.FINITE, default=TOL, show_default=True, help="Bound on the gradient."
)
@click.option(
    "--max-iterations",
    type=click.IntRange(min=1),
    default=MAX_ITERATIONS,
    show_default=True,
    help="Steps in each stage.",
)
@click.option("--max-seconds", type=options.FINITE, help="Stop and save; run again to go on.")
@click.option(
    "--gradient",
    type=click.Choice(["exact", "window"], case_sensitive=False),
    default="exact",
    show_default=True,
    help="Differentiate the fixed point, or sum the paper's series.",
)
@click.option("--window", type=int, help="Sites in the window of --gradient window.  [default: 6]")
@click.option("--restart", is_flag=True, help="Discard the checkpoint of an earlier run.")
@options.threads_option
@options.json_option
def command(
    model: str,
    j2: float | None,
    rotated: bool | None,
    bond_dim: int,
    chi: int,
    out: Path,
    seed: int,
    start: str | None,
    pattern: str | None,
    gradient: str,
    window: int | None,
    restart: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Optimise one real C4v tensor or any cell, and report its energy at twice χ.

    Every step is saved in OUT.checkpoint, and the same command resumes a run that was killed.
    """
    if start is not None and Path(start).resolve() == Path(out).resolve():
        raise InputError(
            "--out would overwrite --start, which a resumed run needs; name another file"
        )
    options.check_output(out, model)
    chosen = load_model(model, j2=j2)
    first = None if start is None else _start_of(start, pattern, rotated)
    if first is not None and first.is_peps and chosen.parameters.get("spin") is None:
        chosen = chosen.with_spin((first.physical_dim() - 1) / 2)
    if rotated is None and first is not None and first.rotated:
        rotated = True
    elif rotated is None and pattern is not None and first is None:  # a cell needs no rotation
        rotated = False if Tiling.of_pattern(pattern).tensor_count > 1 else None
    hamiltonian = Hamiltonian.of(chosen, rotated=rotated)
    checkpoint = CheckpointFile(f"{out}.checkpoint")
    method = _gradient_method(gradient, window)
    commands = [*_earlier_commands(start), _this_command()]
    if restart:
        checkpoint.path.unlink(missing_ok=True)
    elif checkpoint.path.exists():
        click.echo(f"Resuming from {checkpoint.path}", err=True)
    line = _ProgressLine()
    try:
        result = optimize(
            hamiltonian,
            bond_dim,
            chi,
            seed=seed,
            start=first,
            pattern=pattern,
            gradient=method,
            checkpoint=checkpoint,
            observe=line.show,
            **settings,
        )
    finally:
        line.close()
    run = {"model": model, "j2": chosen.j2, "rotated": result.network.rotated, "seed": seed}
    fields = {**run, **result.summary()}
    fields["warnings"] = [*(first.warnings if first else ()), *result.warnings]
    save_state(out, result.network, options.json_value({**fields, "commands": commands}))
    if result.status is not OptimizationStatus.MAX_SECONDS:
        checkpoint.path.unlink(missing_ok=True)
    options.finish({**fields, "out": str(out)}, as_json)


class _ProgressLine:
    """Rewritten in place on a terminal; in a log, a new line now and then."""

    def __init__(self) -> None:
        self._in_place = sys.stderr.isatty()
        self._due = 0.0
        self._last: StepRecord | None = None

    def show(self, record: StepRecord) -> None:
        if self._last and record.stage != self._last.stage:
            self.close()
        self._last = record
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + (0.1 if self._in_place else LOG_INTERVAL)
            self._write(record, newline=not self._in_place)

    def close(self) -> None:
        """Leave the stage's last step standing."""
        if self._last:
            self._write(self._last, newline=True)
        self._last = None

    def _write(self, record: StepRecord, newline: bool) -> None:
        text = (
            f"stage {record.stage + 1}  D={record.bond_dim} chi={record.chi}  "
            f"step {record.step:3}  energy {record.energy:.10f}  "
            f"gradient {record.gradient_norm:.1e}  {record.seconds:.0f} s"
        )
        click.echo("\r" * self._in_place + text, err=True, nl=newline)


def _start_of(source: str, pattern: str | None, rotated: bool | None) -> Network:
    """The pattern places a file's tensors where the file itself leaves that open."""
    try:
        state = load_state(source)
    except InputError:
        if pattern is None:
            raise
        state = load_state(source, pattern=pattern)
    if pattern is not None and state.warnings:
        with suppress(InputError):  # then it is a larger cell, which the state tiles
            state = load_state(source, pattern=pattern)
    return state if rotated is None else replace(state, rotated=rotated)


def _gradient_method(name: str, window: int | None) -> GradientMethod:
    if name == "window":
        return WindowGradient() if window is None else WindowGradient(window)
    if window is not None:
        raise InputError("--window needs --gradient window")
    return ExactGradient()


def _this_command() -> str:
    """The options that were given, in a fixed order."""
    context = click.get_current_context()
    words = ["pepsbench", "optimize"]
    for parameter in context.command.params:
        name = str(parameter.name)
        is_default = context.get_parameter_source(name) is click.core.ParameterSource.DEFAULT
        if not is_default and name not in ("as_json", "restart"):
            value = context.params[name]
            if isinstance(value, bool):
                words += parameter.opts if value else parameter.secondary_opts
            else:
                words += [parameter.opts[0], str(value)]
    return shlex.join(words)


def _earlier_commands(start: str | None) -> list[str]:
    """Those that made the start, if it is a file of this command."""
    try:
        commands = read_metadata(start).get("commands") if start else None
    except InputError:
        return []
    return [str(line) for line in commands] if isinstance(commands, list) else []
