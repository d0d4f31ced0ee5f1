"""An experiment: cases from the config, tidy tables from the cases, then figures and claims."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from pandas import DataFrame

    from pepsbench.bench.case import Case
    from pepsbench.bench.results import Results
    from pepsbench.bench.settings import Section
    from pepsbench.bench.state import State


class NamedStates(Protocol):
    def state(self, name: str) -> State:
        """One of the config's `states`."""


@dataclass(frozen=True)
class Claim:
    """One row of `claims.parquet`."""

    figure: int
    claim: str
    verdict: str
    evidence: str
    rule: str = ""
    """What decides the verdict."""


@dataclass(frozen=True)
class Experiment:
    name: str
    """Its section under `experiments` in the config."""
    settings: type[Section]
    cases: Callable[[Any, NamedStates], Iterable[Case]]
    """From its validated section and the config's states."""
    tables: tuple[str, ...]
    """Each becomes `results/<preset>/<table>.parquet`."""
    tabulate: Callable[[Results], Mapping[str, DataFrame]]
    figures: Mapping[str, Callable[[Mapping[str, DataFrame]], Any]] = field(default_factory=dict)
    """By file stem, the function that draws the tables."""
    claims: Callable[[Mapping[str, DataFrame]], Iterable[Claim]] = lambda tables: ()
