"""The paper studies the algorithms themselves: in the gauge as given, dense, and unchecked."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pepsbench.bench.case import Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.treatment import BARE
from pepsbench.methods.registry import make_algorithm

_CHANGE_THE_PATH = ("accelerate", "ramp")
"""Shortcuts with which a trace is no longer that of the paper's algorithm."""


def raw_options(method: str, *further: str) -> dict[str, Any]:
    """Switches off those shortcuts, and `further` ones, as far as the method has them."""
    algorithm = make_algorithm(method)
    known = getattr(algorithm, "__dataclass_fields__", ())
    return {name: False for name in (*_CHANGE_THE_PATH, *further) if name in known}


def with_bare_methods(experiment: Experiment) -> Experiment:
    def cases(settings: Any, config: NamedStates) -> Iterator[Case]:
        return map(_bare, experiment.cases(settings, config))

    return replace(experiment, cases=cases)


def _bare(case: Case) -> Case:
    return replace(case, treatment=BARE, start=case.start and _bare(case.start))
