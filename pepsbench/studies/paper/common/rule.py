"""What a rule is, and the ways of judging that several rules share."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from pandas import DataFrame, Series

from pepsbench.bench.experiment import Claim
from pepsbench.bench.results import is_converged

NO_FIGURE = 0
"""The figure number of a claim that none of the paper's figures shows."""
LEAST_CHIS = 3
"""A race at one χ may be decided by where its cut falls."""
_NAMES = {"chi": "χ", "window": "N"}


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    INCONCLUSIVE = "inconclusive"


class Finding(NamedTuple):
    verdict: Verdict
    evidence: str


class Undecidable(Exception):
    """The data cannot test the claim; the message says what is missing."""


@dataclass(frozen=True)
class Rule:
    figure: int
    table: str
    claim: str
    statement: str
    judge: Callable[[DataFrame], Finding]

    def __call__(self, table: DataFrame) -> Finding:
        try:
            return self.judge(table)
        except Undecidable as reason:
            return Finding(Verdict.INCONCLUSIVE, str(reason))


def rule(figure: int, table: str, claim: str) -> Callable[[Callable[[DataFrame], Finding]], Rule]:
    """Make a rule of a function; its docstring is the statement that is published."""
    return lambda judge: Rule(figure, table, claim, " ".join((judge.__doc__ or "").split()), judge)


@dataclass(frozen=True)
class Evaluator:
    """An experiment's `claims`."""

    rules: tuple[Rule, ...]

    def __call__(self, tables: Mapping[str, DataFrame]) -> list[Claim]:
        findings = [each(tables[each.table]) for each in self.rules]
        return [
            Claim(each.figure, each.claim, verdict.value, evidence, each.statement)
            for each, (verdict, evidence) in zip(self.rules, findings, strict=True)
        ]


def decide(holds: bool, fails: bool, evidence: str) -> Finding:
    """Data that does neither is inconclusive."""
    if holds:
        return Finding(Verdict.REPRODUCED, evidence)
    return Finding(Verdict.NOT_REPRODUCED if fails else Verdict.INCONCLUSIVE, evidence)


Parts = Iterable[tuple[str, DataFrame]]


def for_each(parts: Parts, judge: Callable[[DataFrame], Finding]) -> Finding:
    """A claim about all parts falls with one of them."""
    verdicts, evidence = _judged(parts, judge)
    holds = set(verdicts) == {Verdict.REPRODUCED}
    return decide(holds, Verdict.NOT_REPRODUCED in verdicts, evidence)


def over_races(races: Parts, judge: Callable[[DataFrame], Finding]) -> Finding:
    """A claim on speed holds if it does in all; it falls if it holds in none and fails in most.

    So no single χ, start or seed decides it.
    """
    verdicts, evidence = _judged(races, judge)
    won, lost = verdicts.count(Verdict.REPRODUCED), verdicts.count(Verdict.NOT_REPRODUCED)
    tally = f"holds in {won} and fails in {lost} of {len(verdicts)} races"
    return decide(
        won == len(verdicts), not won and 2 * lost > len(verdicts), f"{tally}; {evidence}"
    )


def with_enough(finding: Finding, table: DataFrame, **least: int) -> Finding:
    """Inconclusive, with the numbers kept, unless each named column has so many values."""
    lacking = [
        f"{count} values of {_NAMES.get(column, column)}, and has {table[column].nunique()}"
        for column, count in least.items()
        if table[column].nunique() < count
    ]
    if not lacking:
        return finding
    return Finding(Verdict.INCONCLUSIVE, f"needs {'; needs '.join(lacking)}; {finding.evidence}")


def _judged(parts: Parts, judge: Callable[[DataFrame], Finding]) -> tuple[list[Verdict], str]:
    findings = {}
    for name, part in parts:
        try:
            findings[name] = judge(part)
        except Undecidable as reason:
            findings[name] = Finding(Verdict.INCONCLUSIVE, str(reason))
    if not findings:
        raise Undecidable("no data")
    evidence = "; ".join(f"{name}: {finding.evidence}" for name, finding in findings.items())
    return [finding.verdict for finding in findings.values()], evidence


def by(table: DataFrame, column: str, name: str = "{}") -> list[tuple[str, DataFrame]]:
    return [(name.format(key), part) for key, part in table.groupby(column, sort=False)]


def at_coupling(table: DataFrame, j2: float) -> list[tuple[str, DataFrame]]:
    """The states at this J2."""
    if not (table["j2"] == j2).any():
        raise Undecidable(f"no state has J2={j2:g}")
    return by(table[table["j2"] == j2], "state")


def converged(
    table: DataFrame, index: str, columns: str | None, values: str, *, least: int = 2
) -> tuple[DataFrame, str]:
    """`values` pivoted, without the rows in which any point is unconverged, and a note on those.

    A point counts only if its reference, where it has one, converged too.
    """
    good = is_converged(table)
    marked = table.assign(_value=table[values].astype(float).where(good), _only=values)
    grid = marked.groupby([index, columns or "_only"])["_value"].first().unstack()
    kept = grid.dropna()
    left_out = listed(grid.index.difference(kept.index))
    name = _NAMES.get(index, index)
    if len(kept) < least or 2 * len(kept) < len(grid):
        raise Undecidable(f"too few points: {len(kept)} values of {name} converged, of {len(grid)}")
    return kept, f" (unconverged and left out: {name}={left_out})" if left_out else ""


def require(table: DataFrame, column: str, names: Sequence[str]) -> DataFrame:
    """The rows of these curves, which must all be there."""
    if missing := [name for name in names if not (table[column] == name).any()]:
        raise Undecidable(f"no data for {', '.join(missing)}")
    return table[table[column].isin(names)]


def listed(numbers: Iterable[float]) -> str:
    return ", ".join(f"{number:g}" for number in numbers)


def geometric_mean(ratios: Series) -> float:
    return float(np.exp(np.log(ratios).mean()))


class Bounds(NamedTuple):
    """A time or a count, of which a run that was cut short gives only a lower bound."""

    low: float
    high: float

    def over(self, other: "Bounds") -> "Bounds":
        if not other.high:
            raise Undecidable("the target was met before any work was done")
        return Bounds(self.low / other.high, self.high / other.low if other.low else math.inf)

    def __str__(self) -> str:
        number = f"{self.low:.0f}" if self.low >= 100 else f"{self.low:.3g}"
        return number if self.low == self.high else f">{number}"


def first_below(trace: DataFrame, level: float, clock: str, error: str = "error") -> Bounds:
    """The reading of `clock` when the error first fell below `level`."""
    reached = trace.loc[trace[error] < level, clock]
    if reached.empty:
        return Bounds(float(trace[clock].max()), math.inf)
    return Bounds(float(reached.min()), float(reached.min()))


def work_to(trace: DataFrame, level: float, error: str = "error") -> Bounds:
    """Kernel applications after the first step, which is the start and the same for all methods."""
    low, high = first_below(trace, level, "kernel_applications", error)
    start = trace["kernel_applications"].min()
    return Bounds(low - start, high - start)
