"""`pepsbench contract`: one state, one method, one χ."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

from pepsbench.cli import options
from pepsbench.driver.algorithm import Algorithm, Step
from pepsbench.driver.loop import Observer
from pepsbench.errors import InputError
from pepsbench.io.sources import load_state
from pepsbench.linalg.threads import use_threads
from pepsbench.measure.summary import summarize
from pepsbench.methods.contract import contract
from pepsbench.methods.cost import estimate
from pepsbench.methods.registry import make_algorithm
from pepsbench.network.limits import check_memory


@click.command("contract")
@options.source_options
@options.chi_option
@click.option(
    "--method", default="auto", show_default=True, help="`pepsbench inspect` lists the methods."
)
@options.tol_option
@click.option("--max-iterations", type=click.IntRange(min=1), help="[default: the method's own]")
@click.option("--max-seconds", type=options.NON_NEGATIVE, help="Stop once a step ends later.")
@options.seed_option
@options.model_options
@options.threads_option
@options.json_option
def command(
    source: str,
    legs: str | None,
    tiling: str | None,
    rotated: bool,
    chi: int,
    method: str,
    tol: float,
    max_iterations: int | None,
    max_seconds: float | None,
    seed: int,
    model: str | None,
    j2: float | None,
    threads: int,
    as_json: bool,
) -> None:
    """Contract SOURCE, a state file or a built-in such as ising:beta=0.3, and measure it."""
    with options.quiet_stdout(), use_threads(threads):
        algorithm = _load(method)
        network = load_state(source, legs=legs, tiling=tiling, rotated=rotated)
        coupling = options.chosen_j2(model, j2, network)
        algorithm.check(network)
        check_memory(estimate(network, method, chi).bytes, f"{method} at χ={chi}")
        with _progress() as show:
            result = contract(
                network,
                chi,
                algorithm,
                tol=tol,
                max_iterations=max_iterations,
                max_seconds=max_seconds,
                seed=seed,
                threads=threads,
                observe=show,
            )
        fields = summarize(result, coupling)
    options.finish(fields, as_json)


def _load(method: str) -> Algorithm:
    try:
        return make_algorithm(method)
    except InputError:
        raise
    except Exception as error:  # Importing another package can raise anything.
        raise InputError(f"method {method!r} could not be loaded: {error!r}") from error


@contextmanager
def _progress() -> Iterator[Observer | None]:
    """A line on a terminal, once a run has taken a second."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(bar_format="iteration {n} after {elapsed}{postfix}", delay=1, leave=False) as bar:

        def show(step: Step) -> None:
            bar.set_postfix_str(f"error {step.error:.1e}", refresh=False)
            bar.update()

        yield show
