"""The three-row Ising transfer matrix of figures 7 to 10."""

from pandas import DataFrame

from pepsbench.bench.state import State
from pepsbench.models import CRITICAL_BETA

START_STEP = 1
"""A boundary method's first step reports its start, so n updates take n + 1 steps."""


def counting_updates(traces: DataFrame) -> DataFrame:
    """With the start as iteration 0."""
    return traces.assign(iteration=traces["iteration"] - START_STEP)


def ising_cell(temperature: float) -> State:
    """The 3×3 cell at `temperature` × Tc."""
    return State(f"ising-3x3:beta={CRITICAL_BETA / temperature!r}", f"Ising at {temperature:g} Tc")
