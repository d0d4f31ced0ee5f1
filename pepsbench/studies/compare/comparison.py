"""Run a comparison over Dask, and keep its tables and findings together."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from pepsbench.bench.case import Call, Case
from pepsbench.bench.runner import run_cases
from pepsbench.bench.state import State
from pepsbench.bench.tables import write_table
from pepsbench.errors import InputError
from pepsbench.io.text import printable
from pepsbench.measure.extrapolation import LEVELS, Extrapolation
from pepsbench.studies.compare import findings
from pepsbench.studies.compare.cases import select_cases

DEFAULT_ACCURACY = 1e-6


@dataclass(frozen=True)
class Comparison:
    """The findings are computed from the tables alone."""

    state: State
    cases: pd.DataFrame
    iterations: pd.DataFrame
    left_out: Mapping[str, str] = field(default_factory=dict)
    accuracy: float = DEFAULT_ACCURACY

    @cached_property
    def disagreements(self) -> list[findings.Disagreement]:
        return findings.find_disagreements(self.cases)

    @cached_property
    def ranking(self) -> list[str]:
        return findings.rank_methods(self.cases, self.disagreements)

    @cached_property
    def limits(self) -> dict[str, Extrapolation]:
        """χ→∞ by the first method of the ranking."""
        runs = findings.converged(self.cases)
        return findings.find_limits(runs[runs["method"].isin(self.ranking[:1])])

    @cached_property
    def recommendation(self) -> findings.Recommendation | None:
        """`None` if no run converged."""
        if not self.ranking:
            return None
        return findings.recommend(
            self.cases, self.ranking[0], self.limits, self.disagreements, self.accuracy
        )

    @property
    def failures(self) -> list[str]:
        failed = self.cases[self.cases["status"] == "failed"]
        return [f"{run.method} at χ={run.chi}: {run.failure}" for run in failed.itertuples()]

    @property
    def warnings(self) -> list[str]:
        """Those of the state and of the recommended method's runs."""
        runs = findings.converged(self.cases)
        texts = runs.loc[runs["method"].isin(self.ranking[:1]), "warnings"].dropna()
        joined = [text for text in dict.fromkeys(texts) if text]
        return joined or list(self.state.load().warnings)

    @property
    def status(self) -> str:
        """`converged` if some method converged at the largest χ and no run raised an error."""
        if self.failures:
            return "failed"
        reached = findings.converged(self.cases)["chi"] == self.cases["chi"].max()
        return "converged" if reached.any() else "no method converged at the largest χ"

    def write_tables(self, folder: Path) -> None:
        rows = [
            {"observable": name, "method": self.ranking[0], **asdict(limit), "error": limit.error}
            for name, limit in self.limits.items()
        ]
        columns = ["observable", "method", "value", "error", "low", "high", "basis"]
        write_table(self.cases, folder / "cases.parquet")
        write_table(self.iterations, folder / "iterations.parquet")
        write_table(pd.DataFrame(rows, columns=columns), folder / "extrapolation.parquet")


def compare(
    state: State,
    chis: Sequence[int],
    out: str | os.PathLike[str],
    *,
    methods: Sequence[str] | None = None,
    tol: float = 1e-8,
    max_seconds: float | None = None,
    accuracy: float = DEFAULT_ACCURACY,
    seed: int = 0,
    cores: int = 1,
) -> Comparison:
    """Run every method that applies at every χ, and write Parquet to the folder `out`.

    Finished runs are kept there and never repeated. Workers are new processes, so a script that
    calls this needs a `__main__` guard.
    """
    state = replace(state, name=printable(state.label))
    selection = select_cases(state, chis, methods, tol, seed, max_seconds)
    folder = Path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but the output needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    run = partial(run_cases, store=folder / "shards", cores=min(cores, len(selection.cases)))
    results = run(selection.cases)
    comparison = Comparison(
        state, results.cases(), results.iterations(), selection.left_out, accuracy
    )
    if best := _with_levels(comparison, selection.cases):
        spectra = run(best)
        levels = spectra.cases().filter(regex=r"^(case|channel_\d+)$")
        lost = {"the spectrum for ξ": "; ".join(spectra.failures())} if spectra.failures() else {}
        comparison = replace(
            comparison,
            cases=comparison.cases.merge(levels, how="left", on="case"),
            left_out=selection.left_out | lost,
        )
    comparison.write_tables(folder)
    return comparison


def _with_levels(comparison: Comparison, cases: Sequence[Case]) -> list[Case]:
    """The spectrum can cost more than the contraction, so only the best method's is measured."""
    runs = findings.converged(comparison.cases)
    chosen = set(zip(runs["method"], runs["chi"], strict=True))
    measure = [Call("pepsbench.studies.compare.observables:channel_levels", count=LEVELS)]
    return [
        replace(case, measure=measure)
        for case in cases
        if case.method in comparison.ranking[:1] and (case.method, case.chi) in chosen
    ]
