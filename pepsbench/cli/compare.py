"""`pepsbench compare`: which algorithm, which χ, and how far can I trust it?"""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pepsbench.bench.state import State
from pepsbench.cli import options
from pepsbench.errors import InputError
from pepsbench.io.sources import load_state
from pepsbench.measure.sums.momenta import momentum

if TYPE_CHECKING:
    from pepsbench.studies.compare.comparison import Comparison


@click.command("compare")
@options.source_options
@click.option("--chi", "chis", type=options.CHI_LIST, required=True, help="Such as 16,32,64.")
@click.option("--out", metavar="DIR", required=True, help="Folder for the tables and the page.")
@options.model_options
@click.option("--methods", metavar="A,B,…", help="[default: every method that applies]")
@options.tol_option
@click.option(
    "--max-seconds",
    type=options.NON_NEGATIVE,
    help="Per run.  [default: 10 times the estimate for auto, at least 10]",
)
@click.option(
    "--accuracy",
    type=options.NON_NEGATIVE,
    default=1e-6,
    show_default=True,
    help="What the recommended χ should reach.",
)
@click.option(
    "--structure-factor",
    "operator",
    metavar="Sx|Sy|Sz|spin",
    help="Also find the limit of this operator's structure factor.",
)
@click.option("--k", metavar="kx,ky", help="Its momentum.  [default: pi,pi]")
@options.seed_option
@click.option(
    "--cores", type=click.IntRange(min=1), default=1, show_default=True, help="Runs at a time."
)
@options.preparation_options
@options.json_option
def command(
    source: str,
    legs: str | None,
    tiling: str | None,
    pattern: str | None,
    rotated: bool,
    chis: tuple[int, ...],
    out: str,
    model: str | None,
    j2: float | None,
    methods: str | None,
    tol: float,
    max_seconds: float | None,
    accuracy: float,
    operator: str | None,
    k: str | None,
    seed: int,
    cores: int,
    gauge: str,
    symmetry: str,
    verify: bool,
    as_json: bool,
) -> None:
    """Run every method that applies to SOURCE; write Parquet and DIR/report.html."""
    if not out:
        raise InputError("--out is empty; name a folder")
    network = load_state(source, legs=legs, tiling=tiling, pattern=pattern, rotated=rotated)
    chosen = options.chosen_model(model, j2, network, source)

    if k is not None and operator is None:
        raise InputError("--k goes with --structure-factor")
    in_pi = [part / math.pi for part in momentum(k or "pi,pi")]
    name = "spin" if operator == "spin" else (operator or "").capitalize()

    # After the checks, so that bad input is refused without waiting for pandas and matplotlib.
    from pepsbench.studies.compare.run import PAGE, compare

    with options.quiet_stdout():
        comparison = compare(
            State.of(network, source),
            chis,
            out,
            model=chosen,
            methods=None if methods is None else methods.replace(",", " ").split(),
            tol=tol,
            max_seconds=max_seconds,
            accuracy=accuracy,
            seed=seed,
            cores=cores,
            gauge=gauge,
            symmetry=symmetry,
            verify=verify,
            structure_factor=None if operator is None else {"operator": name, "momentum": in_pi},
        )
    page = Path(out, PAGE)
    for failure in comparison.failures:
        click.echo(f"Failed: {failure}", err=True)
    fields = _for_scripts(comparison) if as_json else _for_people(comparison)
    shared = {"status": comparison.status, "page": str(page), "warnings": comparison.warnings}
    options.finish(fields | shared, as_json)


def _for_scripts(comparison: "Comparison") -> dict[str, Any]:
    from pepsbench.studies.compare.wording import agreement

    return {
        "recommendation": comparison.recommendation and asdict(comparison.recommendation),
        "extrapolation": {
            name: asdict(limit) | {"error": limit.error}
            for name, limit in comparison.limits.items()
        },
        "agreement": agreement(comparison),
        "disagreements": [asdict(item) for item in comparison.disagreements],
        "left_out": comparison.left_out,
        "failures": comparison.failures,
    }


def _for_people(comparison: "Comparison") -> dict[str, Any]:
    """The page's own sentences, in the page's order."""
    from pepsbench.studies.compare.findings import LABELS, converged
    from pepsbench.studies.compare.wording import advice, agreement

    return {
        **{f"{LABELS[name]} (χ→∞)": str(limit) for name, limit in comparison.limits.items()},
        "recommendation": advice(comparison),
        "agreement": agreement(comparison),
        "converged": f"{len(converged(comparison.cases))} of {len(comparison.cases)} runs",
    }
