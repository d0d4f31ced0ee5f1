"""`pepsbench contract`: one state and one method, at one χ or a rising list of them."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click

from pepsbench.cli import options
from pepsbench.cli.measuring import chosen_names, measure_options, read_operator
from pepsbench.cli.printing import exit_with, finish, print_fields, print_table
from pepsbench.cli.progress import status_line
from pepsbench.driver.algorithm import Algorithm, Step
from pepsbench.driver.loop import Observer
from pepsbench.driver.result import Status
from pepsbench.errors import InputError, NotApplicable
from pepsbench.io.environment_file import load_environment, save_environment
from pepsbench.io.sources import load_state
from pepsbench.linalg.threads import use_threads
from pepsbench.measure.extrapolation import Extrapolation, extrapolate
from pepsbench.measure.named import SCALARS, Request
from pepsbench.measure.summary import summarize
from pepsbench.methods.contract import contract
from pepsbench.methods.cost import estimate
from pepsbench.methods.registry import make_algorithm, refusal
from pepsbench.models.catalogue import exact_results
from pepsbench.network.limits import check_memory

_Fields = dict[str, Any]
_COLUMNS = ("chi", "status", "iterations", "seconds", "log_lambda", *SCALARS, "expectation")
_EXTRAPOLATED = ("log_lambda", "energy", "magnetization")


@click.command("contract")
@options.source_options
@click.option(
    "--chi",
    "chis",
    type=options.CHI_LIST,
    required=True,
    help="Environment dimension χ. A list such as 8,16,32 gives a table.",
)
@click.option(
    "--method", default="auto", show_default=True, help="`pepsbench inspect` lists the methods."
)
@options.tol_option
@click.option("--max-iterations", type=click.IntRange(min=1), help="[default: the method's own]")
@click.option("--max-seconds", type=options.NON_NEGATIVE, help="Stop once a step ends later.")
@options.seed_option
@options.preparation_options
@click.option("--start", metavar="FILE", help="Start from a saved environment, of any χ.")
@click.option("--save-environment", "saved", type=options.OUTPUT_FILE, help="Keep it in FILE.")
@options.model_options
@measure_options
@options.threads_option
@options.json_option
def command(
    source: str,
    legs: str | None,
    tiling: str | None,
    pattern: str | None,
    rotated: bool,
    chis: tuple[int, ...],
    method: str,
    start: str | None,
    saved: Path | None,
    model: str | None,
    j2: float | None,
    measure: tuple[str, ...],
    as_json: bool,
    **settings: Any,
) -> None:
    """Contract SOURCE, a state file or a built-in such as ising:beta=0.3, and measure it."""
    wishes = {key: settings.pop(key) for key in ("levels", "distance", "operator", "connected")}
    wishes = {
        key: value for key, value in wishes.items() if value is not None and value is not False
    }
    if saved is not None:
        options.check_output(saved, source, model, wishes.get("operator"))
    rows: list[_Fields] = []
    with options.quiet_stdout(), use_threads(settings["threads"]), status_line() as show:
        algorithm = _load(method)
        show("preparing the state")
        network = load_state(source, legs=legs, tiling=tiling, pattern=pattern, rotated=rotated)
        if "operator" in wishes:
            wishes["operator"] = read_operator(wishes["operator"], network, legs)
        request = Request(options.chosen_model(model, j2, network, source), **wishes)
        names = chosen_names(network, request, measure, list(wishes))
        if reason := refusal(method, network, settings["gauge"]):
            raise NotApplicable(reason)
        cost = estimate(network, method, chis[-1], symmetry=settings["symmetry"])
        check_memory(cost.bytes, f"{method} at χ={chis[-1]}")
        environment = None if start is None else load_environment(start)
        if environment is not None:  # Its cell may be larger, if `auto` found a longer period.
            cell = environment.network
            environment.check_fit(network.repeated(cell.rows, cell.columns))
        for chi in chis:
            show(f"χ={chi}")
            run = partial(contract, network, chi, algorithm, **settings)
            result = run(start=environment, observe=_observer(show, chi))
            if rows and environment is not None and result.status is Status.UNVERIFIED:
                result = run(
                    observe=_observer(show, chi)
                )  # The smaller χ may prefer another phase.
            if saved is not None and result.last_environment is not None:
                save_environment(saved, result)
            environment = result.last_environment if result.converged else None
            show(f"χ={chi}  measuring")
            rows.append(summarize(result, model=request.model, measure=names, **wishes))
    exact = {f"exact_{name}": value for name, value in exact_results(network).items()}
    if len(rows) == 1:
        finish(rows[0] | exact, as_json)
    _finish_table(rows, exact, settings["tol"], as_json)


def _load(method: str) -> Algorithm:
    try:
        return make_algorithm(method)
    except InputError:
        raise
    except Exception as error:  # Importing another package can raise anything.
        raise InputError(f"method {method!r} could not be loaded: {error!r}") from error


def _observer(show: Callable[[str], None], chi: int) -> Observer:
    count = 0

    def observe(step: Step) -> None:
        nonlocal count
        count += 1
        show(f"χ={chi}  iteration {count}  error {step.error:.1e}")

    return observe


def _finish_table(rows: list[_Fields], exact: _Fields, tol: float, as_json: bool) -> None:
    """The fields are those of the largest χ, but the status is that of the last failure."""
    status = next(
        (row["status"] for row in rows[::-1] if row["status"] != "converged"), "converged"
    )
    limits, warnings = _limits(rows, tol), _warnings(rows)
    if as_json:
        extrapolation = {name: asdict(x) | {"error": x.error} for name, x in limits.items()}
        whole = {"status": status, "warnings": warnings, "extrapolation": extrapolation}
        finish(rows[-1] | exact | whole | {"results": rows}, as_json=True)
    columns = [key for key in _COLUMNS if any(row.get(key) is not None for row in rows)]
    print_table(rows, columns)
    click.echo()
    lists = {f"{key} (χ={rows[-1]['chi']})": x for key, x in rows[-1].items() if type(x) is list}
    del lists[f"warnings (χ={rows[-1]['chi']})"]
    footer = {"method": list(dict.fromkeys(row["method"] for row in rows))}
    footer |= {"symmetry": rows[-1]["symmetry"]} if rows[-1]["symmetry"] else {}
    bars = {f"{name} (χ→∞)": str(limit) for name, limit in limits.items()}
    print_fields(footer | bars | exact | lists | {"warnings": warnings}, as_json=False)
    exit_with(status)


def _limits(rows: list[_Fields], tol: float) -> dict[str, Extrapolation]:
    limits = {}
    for name in _EXTRAPOLATED:
        good = [row for row in rows if row["status"] == "converged" and row.get(name) is not None]
        if len(good) >= 3:
            chis, values = [row["chi"] for row in good], [row[name] for row in good]
            limits[name] = extrapolate(chis, values, noise=10 * tol)
    return limits


def _warnings(rows: list[_Fields]) -> list[str]:
    """One that only some χ raised says which."""
    raised: dict[str, list[str]] = {}
    for row in rows:
        for warning in row["warnings"]:
            raised.setdefault(warning, []).append(str(row["chi"]))
    return [
        warning if len(chis) == len(rows) else f"at χ={','.join(chis)}: {warning}"
        for warning, chis in raised.items()
    ]
