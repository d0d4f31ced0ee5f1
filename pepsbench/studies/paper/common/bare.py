"""The paper studies the algorithms themselves: in the gauge as given, dense, and unchecked."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pepsbench.bench.case import Case
from pepsbench.bench.experiment import Experiment, NamedStates
from pepsbench.bench.treatment import BARE


def with_bare_methods(experiment: Experiment) -> Experiment:
    def cases(settings: Any, config: NamedStates) -> Iterator[Case]:
        return map(_bare, experiment.cases(settings, config))

    return replace(experiment, cases=cases)


def _bare(case: Case) -> Case:
    return replace(case, treatment=BARE, start=case.start and _bare(case.start))
