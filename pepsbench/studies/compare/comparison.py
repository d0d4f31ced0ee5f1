"""The tables of a comparison, and its findings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from pepsbench.bench.state import State
from pepsbench.bench.sweeps.measure import STRUCTURE_FACTOR
from pepsbench.bench.sweeps.sum_limits import sum_limit
from pepsbench.bench.tables import write_table
from pepsbench.measure.extrapolation import Extrapolation
from pepsbench.models.hamiltonians import Model
from pepsbench.studies.compare import findings
from pepsbench.studies.compare.next_chi import with_next_chi

DEFAULT_ACCURACY = 1e-6


@dataclass(frozen=True, repr=False)
class Comparison:
    """The findings are computed from the tables alone."""

    state: State
    cases: pd.DataFrame
    iterations: pd.DataFrame
    left_out: Mapping[str, str] = field(default_factory=dict)
    accuracy: float = DEFAULT_ACCURACY
    model: Model | None = None
    """Whose energy was measured."""

    def __repr__(self) -> str:
        facts = [f"{name}={limit}" for name, limit in self.limits.items()]
        if best := self.recommendation:
            facts += [f"method={best.method}", f"chi={best.chi}"]
        return f"Comparison({', '.join([repr(self.state.label), *facts, self.status])})"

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
        runs = runs[runs["method"].isin(self.ranking[:1])]
        summed = sum_limit(runs, STRUCTURE_FACTOR)
        return findings.find_limits(runs) | ({STRUCTURE_FACTOR: summed} if summed else {})

    @cached_property
    def recommendation(self) -> findings.Recommendation | None:
        """`None` if no run converged."""
        if not self.ranking:
            return None
        method, accuracy = self.ranking[0], self.accuracy
        best = findings.recommend(self.cases, method, self.limits, self.disagreements, accuracy)
        runs = findings.converged(self.cases[self.cases["method"] == method])
        local = {name: to for name, to in self.limits.items() if name in findings.LOCAL}
        return with_next_chi(best, runs, local, self.state.load(), accuracy)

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
        if STRUCTURE_FACTOR in self.cases and STRUCTURE_FACTOR not in self.limits:
            last = self.cases.sort_values("chi").get(f"{STRUCTURE_FACTOR}_status", pd.Series())
            reason = next(iter(last.dropna()[::-1]), "it could not be measured")
            joined.append(f"the structure factor has no limit: {reason}")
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
