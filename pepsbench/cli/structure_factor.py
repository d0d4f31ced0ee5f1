"""`pepsbench structure-factor`: a connected correlator summed over the plane."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from pepsbench.cli import options
from pepsbench.cli.measuring import read_operator
from pepsbench.driver.algorithm import Step
from pepsbench.driver.result import Result, Status
from pepsbench.errors import InputError
from pepsbench.io.sources import load_state
from pepsbench.io.text import user_path
from pepsbench.measure.sums.driver import check_options
from pepsbench.measure.sums.momenta import Momenta, momentum
from pepsbench.measure.sums.operators import pair_of
from pepsbench.measure.sums.problem import Progress
from pepsbench.measure.sums.result import StructureFactor
from pepsbench.measure.sums.structure_factor import (
    SUM_METHODS,
    structure_factor,
)
from pepsbench.methods.contract import contract
from pepsbench.methods.cost import estimate
from pepsbench.network.limits import check_memory

_PLOT_SUFFIXES = (".pdf", ".png", ".svg")


@click.command()
@options.source_options
@options.chi_option
@click.option(
    "--operator",
    "--impurity",
    "operator",
    metavar="Sx|Sy|Sz|spin|FILE",
    required=True,
    help="A in Σ exp(ik·r) ⟨A(r) B(0)⟩. For a classical network, spin or an impurity tensor.",
)
@click.option("--second", metavar="…", help="B.  [default: A]")
@click.option("--on-site", metavar="FILE", help="The impurity tensor of A·B on one site.")
@click.option(
    "--k",
    "momenta",
    metavar="kx,ky",
    multiple=True,
    help="The momentum, such as pi,0 or 2pi/3,0.4. Repeat it for more.",
)
@click.option("--path", metavar="G,X,M,G", help="In place of --k: lines between these corners.")
@click.option("--grid", is_flag=True, help="In place of --k: the whole zone.")
@click.option("--points", type=int, help="Steps on each line of those.  [default: 16]")
@click.option("--plot", metavar="FILE", help="Draw the path or the zone, as PDF, PNG or SVG.")
@click.option(
    "--method",
    type=click.Choice(SUM_METHODS, case_sensitive=False),
    default="window",
    show_default=True,
    help="The summation scheme.",
)
@click.option("--window", type=int, help="Size N of the window MPS.  [default: from ξ]")
@click.option("--window-chi", type=int, help="Its bond dimension.  [default: χ]")
@click.option("--max-rows", type=int, default=400, show_default=True, help="For the window.")
@click.option(
    "--check-critical/--no-check-critical",
    default=True,
    help="Test whether ξ settles as χ grows.  [default: on]",
)
@options.tol_option
@options.seed_option
@options.preparation_options
@options.threads_option
@options.json_option
def command(
    source: str,
    legs: str | None,
    tiling: str | None,
    pattern: str | None,
    rotated: bool,
    chi: int,
    operator: str,
    second: str | None,
    on_site: str | None,
    momenta: tuple[str, ...],
    path: str | None,
    grid: bool,
    points: int | None,
    plot: str | None,
    method: str,
    window: int | None,
    window_chi: int | None,
    max_rows: int,
    check_critical: bool,
    tol: float,
    seed: int,
    threads: int,
    as_json: bool,
    **preparation: Any,
) -> None:
    """Sum a connected correlator of SOURCE over the plane."""
    network = load_state(source, legs=legs, tiling=tiling, pattern=pattern, rotated=rotated)
    wanted = _momenta(momenta, path, grid, points)
    figure = None if plot is None else _figure_path(plot, wanted)
    A = read_operator(operator, network, legs)
    B, AB = (word and read_operator(word, network, legs) for word in (second, on_site))
    pair_of(network, A, B, AB)
    check_options(window, tol, max_rows, window_chi)
    check_memory(estimate(network, "auto", chi).bytes, f"the contraction at χ={chi}")
    with _progress_bar() as progress:

        def observe(step: Step) -> None:
            progress("contraction", math.log(min(max(step.error, tol), 1)) / math.log(tol))

        result = contract(
            network, chi, tol=tol, seed=seed, threads=threads, observe=observe, **preparation
        )
        try:
            total = structure_factor(
                result,
                A,
                wanted.values,
                second=B,
                on_site=AB,
                method=method,
                window=window,
                window_chi=window_chi,
                tol=tol,
                max_rows=max_rows,
                check_critical=check_critical,
                threads=threads,
                progress=progress,
            )
            fields = _fields(result, total)
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            fields = _failed(result, method, error)
    first, last = (_name(word) for word in (operator, second or operator))
    if figure and fields["value"] is not None:
        fields |= _draw(figure, wanted, total, f"{first} {last}")
    if fields.get("plot") and not as_json:  # the figure says it better than hundreds of numbers
        fields = {key: value for key, value in fields.items() if not isinstance(value, np.ndarray)}
    options.finish({"operator": first, "second": last, **fields}, as_json)


def _momenta(words: tuple[str, ...], path: str | None, grid: bool, points: int | None) -> Momenta:
    if bool(words) + (path is not None) + grid != 1:
        raise InputError("give one of --k, --path and --grid")
    if words and points is not None:
        raise InputError("--points goes with --path or --grid")
    if words:
        return Momenta.of(momentum(words[0]) if len(words) == 1 else [*map(momentum, words)])
    return Momenta.chosen(path, points)


def _figure_path(word: str, momenta: Momenta) -> Path:
    path = user_path(word)
    if not momenta.can_be_drawn:
        raise InputError("--plot goes with --path or --grid")
    if path.suffix.lower() not in _PLOT_SUFFIXES or path.is_dir():
        raise InputError(f"--plot needs a file whose name ends in {', '.join(_PLOT_SUFFIXES)}")
    return path


def _draw(path: Path, momenta: Momenta, total: StructureFactor, title: str) -> dict[str, Any]:
    """A figure that cannot be written must not cost the numbers."""
    from pepsbench.plots.structure_factor import Curve, draw_structure_factor  # slow to import
    from pepsbench.plots.style import save

    label = f"χ={total.chi}" + ("" if total.converged else f", {total.status}")
    try:
        save(draw_structure_factor(momenta, [Curve(label, total.values.real)], title), [path])
    except OSError as error:
        warning = f"the figure could not be written: {error}"
        return {"plot": None, "warnings": [*total.warnings, warning]}
    return {"plot": str(path)}


def _name(word: str) -> str:
    return word.capitalize() if word.capitalize() in ("Sx", "Sy", "Sz") else word


def _fields(result: Result, total: StructureFactor) -> dict[str, Any]:
    """With several momenta, `k`, `value` and `disconnected` are lists; on a grid, of rows."""
    fields = {"k": total.momenta, "value": total.values.real}
    if np.iscomplexobj(total.values):
        fields["value_imag"] = total.values.imag
    return {
        **fields,
        "disconnected": total.disconnected.real,
        "status": total.status,
        "method": total.method,
        "chi": total.chi,
        "window": total.window,
        "window_chi": total.window_chi,
        "rows": total.rows,
        "error": total.error,
        "sum_seconds": total.seconds,
        "contraction_method": result.method,
        "iterations": result.iterations,
        "seconds": result.seconds,
        "verify_seconds": result.verify_seconds,
        "symmetry": result.symmetry,
        "log_lambda": result.log_lambda,
        "warnings": total.warnings,
    }


def _failed(result: Result, method: str, error: Exception) -> dict[str, Any]:
    return {
        "value": None,
        "status": Status.BREAKDOWN,
        "method": method,
        "chi": result.chi,
        "warnings": [*result.warnings, f"the sum broke down: {error}"],
    }


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    """On standard error. A log file gets it too, but seldom."""
    layout = "{desc:<12}{percentage:3.0f}%|{bar}| {elapsed}"
    interval = 0.1 if sys.stderr.isatty() else 10.0
    with tqdm(total=1.0, bar_format=layout, leave=False, mininterval=interval, miniters=0) as bar:

        def show(stage: str, share: float) -> None:
            is_new, bar.desc, bar.n = stage != bar.desc, stage, share
            if is_new:
                bar.refresh()
            bar.update(0)

        yield show
