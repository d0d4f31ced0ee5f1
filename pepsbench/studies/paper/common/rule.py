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


def evaluator(*rules: Rule) -> Callable[[Mapping[str, DataFrame]], list[Claim]]:
    """An experiment's `claims`."""

    def evaluate(tables: Mapping[str, DataFrame]) -> list[Claim]:
        findings = [each(tables[each.table]) for each in rules]
        return [
            Claim(each.figure, each.claim, verdict.value, evidence, each.statement)
            for each, (verdict, evidence) in zip(rules, findings, strict=True)
        ]

    return evaluate


def decide(holds: bool, fails: bool, evidence: str) -> Finding:
    """Data that does neither is inconclusive."""
    if holds:
        return Finding(Verdict.REPRODUCED, evidence)
    return Finding(Verdict.NOT_REPRODUCED if fails else Verdict.INCONCLUSIVE, evidence)


def for_each(
    parts: Iterable[tuple[str, DataFrame]],
    judge: Callable[[DataFrame], Finding],
    *,
    repeats: bool = False,
) -> Finding:
    """A claim about all parts falls with one of them, unless they are `repeats` of one test."""
    findings = {}
    for name, part in parts:
        try:
            findings[name] = judge(part)
        except Undecidable as reason:
            findings[name] = Finding(Verdict.INCONCLUSIVE, str(reason))
    if not findings:
        raise Undecidable("no data")
    verdicts = {finding.verdict for finding in findings.values()}
    fails = Verdict.NOT_REPRODUCED in verdicts and not (repeats and Verdict.REPRODUCED in verdicts)
    evidence = "; ".join(f"{name}: {finding.evidence}" for name, finding in findings.items())
    return decide(verdicts == {Verdict.REPRODUCED}, fails, evidence)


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
    name = {"chi": "χ", "window": "N"}.get(index, index)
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
        return Bounds(self.low / other.high, self.high / other.low if other.low else math.inf)

    def __str__(self) -> str:
        return f"{self.low:.3g}" if self.low == self.high else f">{self.low:.3g}"


def first_below(trace: DataFrame, level: float, clock: str, error: str = "error") -> Bounds:
    """The reading of `clock` when the error first fell below `level`."""
    reached = trace.loc[trace[error] < level, clock]
    if reached.empty:
        return Bounds(float(trace[clock].max()), math.inf)
    return Bounds(float(reached.min()), float(reached.min()))
