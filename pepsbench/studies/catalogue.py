"""The experiments that a config may name, and a config read with them."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pepsbench.bench.config.load import Config, build_config
from pepsbench.bench.experiment import Experiment


def load_config(overrides: Mapping[str, Any] | None = None, presets: Path | None = None) -> Config:
    return build_config(overrides, presets, _experiments())


def _experiments() -> Iterator[Experiment]:
    """Imported only if the config names one, since they bring pandas and matplotlib."""
    from pepsbench.studies.paper.experiments import EXPERIMENTS
    from pepsbench.studies.suite.experiment import EXPERIMENT as SUITE

    yield from (*EXPERIMENTS, SUITE)
