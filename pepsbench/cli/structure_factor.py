"""`pepsbench structure-factor`: a connected correlator summed over the plane."""

import math
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from pepsbench.cli import options
from pepsbench.driver.algorithm import Step
from pepsbench.driver.result import Result, Status
from pepsbench.io.sources import load_state
from pepsbench.measure.sums.frame import check_kept_cell
from pepsbench.measure.sums.result import StructureFactor
from pepsbench.measure.sums.run import check_options
from pepsbench.measure.sums.setting import Progress
from pepsbench.measure.sums.structure_factor import (
    SUM_METHODS,
    checked_momenta,
    scheme_for,
    structure_factor,
)
from pepsbench.methods.contract import contract
from pepsbench.methods.cost import estimate
from pepsbench.network.limits import check_memory

_MULTIPLE_OF_PI = re.compile(r"([+-]?)(?:([\d.]+)\*?)?(?:pi|π)(?:/([\d.]+))?")
_OPERATOR = click.Choice(["Sx", "Sy", "Sz"], case_sensitive=False)


class _Momentum(click.ParamType):
    name = "kx,ky"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        words = re.sub(r"\s", "", value).lower().replace("−", "-").strip("()[]").split(",")
        try:
            kx, ky = map(_angle, words)
        except (ValueError, ZeroDivisionError):
            self.fail(f"{value!r} is no momentum; write it as pi,0 or 2pi/3,0.4", param, ctx)
        return kx, ky


def _angle(word: str) -> float:
    if match := _MULTIPLE_OF_PI.fullmatch(word):
        sign, factor, divisor = match.groups()
        return float(sign + (factor or "1")) * math.pi / float(divisor or "1")
    return float(word)


@click.command()
@options.source_options
@options.chi_option
@click.option("--operator", type=_OPERATOR, required=True, help="A in Σ exp(ik·r) ⟨A(r) B(0)⟩.")
@click.option("--second", type=_OPERATOR, help="B.  [default: A]")
@click.option(
    "--k",
    "momenta",
    type=_Momentum(),
    multiple=True,
    required=True,
    help="The momentum, such as pi,0 or 2pi/3,0.4. Repeat it for more.",
)
@click.option(
    "--method",
    type=click.Choice(SUM_METHODS, case_sensitive=False),
    default="window",
    show_default=True,
    help="The summation scheme.",
)
@click.option("--window", type=int, help="Size N of the window MPS.  [default: from ξ]")
@click.option("--max-rows", type=int, default=400, show_default=True, help="For the window.")
@click.option(
    "--check-critical/--no-check-critical",
    default=True,
    help="Test whether ξ settles as χ grows.  [default: on]",
)
@options.tol_option
@options.seed_option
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
    momenta: tuple[tuple[float, float], ...],
    method: str,
    window: int | None,
    max_rows: int,
    check_critical: bool,
    tol: float,
    seed: int,
    threads: int,
    as_json: bool,
) -> None:
    """Sum a connected correlator of the one-site PEPS SOURCE over the plane."""
    network = load_state(source, legs=legs, tiling=tiling, pattern=pattern, rotated=rotated)
    scheme_for(network, method, checked_momenta(momenta))
    check_options(window, tol, max_rows)
    check_memory(estimate(network, "auto", chi).bytes, f"the contraction at χ={chi}")
    with _progress_bar() as progress:

        def observe(step: Step) -> None:
            progress("contraction", math.log(min(max(step.error, tol), 1)) / math.log(tol))

        result = contract(network, chi, tol=tol, seed=seed, threads=threads, observe=observe)
        try:
            check_kept_cell(result)
            total = structure_factor(
                result,
                operator,
                momenta[0] if len(momenta) == 1 else momenta,
                second=second,
                method=method,
                window=window,
                tol=tol,
                max_rows=max_rows,
                check_critical=check_critical,
                threads=threads,
                progress=progress,
            )
            fields = _fields(result, total)
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            fields = _failed(result, method, error)
    options.finish({"operator": operator, "second": second or operator, **fields}, as_json)


def _fields(result: Result, total: StructureFactor) -> dict[str, Any]:
    """With several momenta, `k`, `value` and `disconnected` are lists."""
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
        "rows": total.rows,
        "error": total.error,
        "sum_seconds": total.seconds,
        "contraction_method": result.method,
        "iterations": result.iterations,
        "seconds": result.seconds,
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
