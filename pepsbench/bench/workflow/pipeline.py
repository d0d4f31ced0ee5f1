"""All the cases of a config, and where their outputs go."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pepsbench.bench.case import Case
from pepsbench.bench.config.load import COMMON_TABLES, Config
from pepsbench.bench.execution.plan import Entry, Plan

STORE = Path("results", "shards")


@dataclass
class Pipeline:
    config: Config

    @property
    def results(self) -> Path:
        return Path("results", self.config.output)

    @property
    def figures(self) -> Path:
        return Path("figures", self.config.output)

    @property
    def work(self) -> Path:
        return self.results / "work"

    def table(self, name: str) -> Path:
        return self.results / f"{name}.parquet"

    @property
    def report(self) -> Path:
        return self.figures / "report.html"

    def sweep_tables(self, name: str) -> list[Path]:
        return [*map(self.table, self.config.sweeps[name].tables)]

    def has_damaged_table(self) -> bool:
        """What Snakemake cannot see: one that was cut short, or one of a sweep that is gone."""
        names = [
            *COMMON_TABLES,
            *(name for each in self.config.experiments for name in each.tables),
        ]
        paths = [path for path in map(self.table, names) if path.exists()]
        paths += [path for name in self.config.sweeps for path in self.sweep_tables(name)]
        return not all(map(_is_whole, paths))

    def cases(self, name: str) -> list[Case]:
        """Of an experiment or a sweep."""
        if name in self.config.sweeps:
            return self.config.sweeps[name].cases
        return list(self.config.experiment(name).cases(self.config.sections[name], self.config))

    @cached_property
    def planned(self) -> tuple[Plan, dict[str, list[Entry]]]:
        """Reads the states and hashes the code."""
        plan = Plan()
        names = [*(experiment.name for experiment in self.config.experiments), *self.config.sweeps]
        return plan, {name: [plan.add(case) for case in self.cases(name)] for name in names}


def _is_whole(parquet: Path) -> bool:
    """Such a file begins and ends with the same four bytes."""
    try:
        with parquet.open("rb") as file:
            head = file.read(4)
            file.seek(-4, os.SEEK_END)
            return head == file.read(4) == b"PAR1" and file.tell() > 8
    except OSError:
        return False
