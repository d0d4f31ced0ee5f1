"""`pepsbench inspect`: what a state is and what it will cost, without contracting it."""

from typing import Any

import click

from pepsbench.cli import options
from pepsbench.io.sources import load_state
from pepsbench.linalg.threads import use_threads
from pepsbench.studies.compare.inspection import DEFAULT_CHIS, inspect_state


@click.command("inspect")
@options.source_options
@click.option(
    "--chi",
    "chis",
    type=options.CHI_LIST,
    default=",".join(map(str, DEFAULT_CHIS)),
    show_default=True,
    help="Where to estimate the cost.",
)
@options.json_option
def command(
    source: str,
    legs: str | None,
    tiling: str | None,
    pattern: str | None,
    rotated: bool,
    chis: tuple[int, ...],
    as_json: bool,
) -> None:
    """Show the shape, cell and symmetries of SOURCE, the methods that apply, and their cost."""
    with options.quiet_stdout(), use_threads(1):
        network = load_state(source, legs=legs, tiling=tiling, pattern=pattern, rotated=rotated)
        facts = inspect_state(network, chis)
    facts |= {"ancilla": network.ancilla, "charges": network.charges and network.charges.group}
    if as_json:
        options.print_fields({"source": source, **facts}, as_json=True)
        return
    options.print_fields({"source": source, **_overview(facts)}, as_json=False)
    click.echo("\nEstimated time and memory on one core (! is more than this machine has)")
    click.echo(_cost_table(facts, chis))
    if facts["refused"]:
        click.echo("\nMethods that do not apply")
        options.print_fields(facts["refused"], as_json=False)


def _overview(facts: dict[str, Any]) -> dict[str, Any]:
    shapes = dict.fromkeys(tuple(shape) for row in facts["shapes"] for shape in row)
    legs = "s,u,l,d,r" if facts["kind"] == "peps" else "u,l,d,r"
    symmetries = ", ".join(facts["symmetries"]) or "none"
    if facts["rotation_defect"] is None:
        symmetries = "tested for one-site states only"
    else:
        symmetries += (
            f" (defects: rotation {facts['rotation_defect']:.1e}, "
            f"reflection {facts['reflection_defect']:.1e})"
        )
    hermitian = f"{_yes(facts['hermitian'])} (defect {facts['hermiticity_defect']:.1e})"
    return {
        "kind": f"{'PEPS' if facts['kind'] == 'peps' else 'classical'}, {facts['dtype']}",
        "cell": f"{facts['rows']}×{facts['columns']} (rows × columns)",
        "shape": f"{', '.join(map(str, shapes))} as [{legs}]",
        "rotated": _yes(facts["rotated"]),
        **({"ancilla": facts["ancilla"]} if facts["ancilla"] > 1 else {}),
        **({"charges": facts["charges"]} if facts["charges"] else {}),
        "symmetries": symmetries,
        "Hermitian": hermitian + ("; row 2 is the adjoint of row 1" * facts["adjoint_pair"]),
        "methods": facts["methods"],
        "warnings": facts["warnings"],
    }


def _cost_table(facts: dict[str, Any], chis: tuple[int, ...]) -> str:
    rows = {"": [f"χ={chi}" for chi in chis]}
    for cost in facts["estimates"]:
        mark = "" if cost["fits_in_memory"] else "!"
        cell = f"{_duration(cost['seconds'])}, {_size(cost['bytes'])}{mark}"
        rows.setdefault(cost["method"], []).append("χ too large" if cost["refused"] else cell)
    first = max(map(len, rows))
    widths = [max(map(len, column)) for column in zip(*rows.values(), strict=True)]
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)])
        for name, cells in rows.items()
    )


def _yes(truth: bool) -> str:
    return "yes" if truth else "no"


def _duration(seconds: float) -> str:
    for unit, length in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 0.01):.1g} s"


def _size(count: float) -> str:
    return f"{count / 2**30:.1f} GiB" if count >= 2**30 else f"{max(count / 2**20, 1):.0f} MiB"
