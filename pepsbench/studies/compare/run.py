"""The entry point of a comparison: `pepsbench.compare`, which the command calls too."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pepsbench.bench.case import Call, Case
from pepsbench.bench.models import model_for
from pepsbench.bench.runner import run_cases
from pepsbench.bench.state import State
from pepsbench.bench.sweeps.measure import structure_factor_call
from pepsbench.bench.treatment import Treatment
from pepsbench.checks import check_count, check_stopping
from pepsbench.errors import InputError
from pepsbench.io.text import printable
from pepsbench.measure.extrapolation import LEVELS
from pepsbench.models.hamiltonians import Model, ModelLike
from pepsbench.network.cell import Network
from pepsbench.studies.compare import findings
from pepsbench.studies.compare.cases import Selection, select_cases
from pepsbench.studies.compare.comparison import DEFAULT_ACCURACY, Comparison

PAGE = "report.html"


def compare(
    state: Any,
    chis: Sequence[int],
    out: str | os.PathLike[str] | None = None,
    *,
    model: ModelLike | None = None,
    methods: Sequence[str] | None = None,
    tol: float = 1e-8,
    max_seconds: float | None = None,
    accuracy: float = DEFAULT_ACCURACY,
    seed: int = 0,
    cores: int = 1,
    gauge: str = "canonical",
    symmetry: str = "auto",
    verify: bool = True,
    structure_factor: Mapping[str, Any] | None = None,
) -> Comparison:
    """Run every method that applies at every χ, and find the limit χ→∞ and the method to use.

    `state` is a built-in's name, a file, or anything that `contract` takes, and `model` is as
    the command's `--model`, or a matrix. The folder `out` gets the tables and `report.html`, and
    keeps finished runs, which are then never repeated. `structure_factor` holds the options of a
    sweep's measurement of that name, such as `{"operator": "Sy", "momentum": [1, 1]}`.
    """
    check_count("cores", cores)
    check_count("seed", seed, 0)
    check_stopping(tol, max_seconds)
    treatment = Treatment(gauge, symmetry, verify)
    named = _named(state)
    chosen = model_for(named, model)
    methods = [methods] if isinstance(methods, str) else methods
    selection = select_cases(
        named, np.ravel(chis).tolist(), methods, tol, seed, max_seconds, chosen, treatment
    )
    sums = (
        [] if structure_factor is None else [structure_factor_call(structure_factor, named.load())]
    )
    run = partial(_run, named, selection, accuracy=accuracy, model=chosen, cores=cores, sums=sums)
    if out is None:
        with tempfile.TemporaryDirectory(prefix="pepsbench-") as shards:
            return run(Path(shards))
    folder = Path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but the output needs a folder")
    comparison = run(folder / "shards")
    comparison.write_tables(folder)

    from pepsbench.studies.compare.page import write_page  # matplotlib is slow to import.

    write_page(comparison, folder / PAGE)
    return comparison


def _named(state: Any) -> State:
    if isinstance(state, str | os.PathLike):
        state = State(os.fspath(state))
    elif not isinstance(state, State):
        state = State.of(Network.of(state), "state")
    return replace(state, name=printable(state.label))


def _run(
    state: State,
    selection: Selection,
    shards: Path,
    accuracy: float,
    model: Model | None,
    cores: int,
    sums: Sequence[Call],
) -> Comparison:
    run = partial(run_cases, store=shards, cores=min(cores, len(selection.cases)))
    results = run(selection.cases)
    comparison = Comparison(
        state, results.cases(), results.iterations(), selection.left_out, accuracy, model
    )
    if not (best := _with_levels(comparison, selection.cases, sums)):
        return comparison
    spectra = run(best)
    levels = spectra.cases().filter(regex=r"^(case|channel_\d+|structure_factor.*)$")
    lost = {"the spectrum for ξ": "; ".join(spectra.failures())} if spectra.failures() else {}
    return replace(
        comparison,
        cases=comparison.cases.merge(levels, how="left", on="case"),
        left_out=selection.left_out | lost,
    )


def _with_levels(comparison: Comparison, cases: Sequence[Case], sums: Sequence[Call]) -> list[Case]:
    """Spectra and sums can cost more than the contraction, so only the best method has them."""
    runs = findings.converged(comparison.cases)
    chosen = set(zip(runs["method"], runs["chi"], strict=True))
    measure = [Call("pepsbench.studies.compare.observables:channel_levels", count=LEVELS), *sums]
    return [
        replace(case, measure=measure)
        for case in cases
        if case.method in comparison.ranking[:1] and (case.method, case.chi) in chosen
    ]
