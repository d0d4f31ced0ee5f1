"""What the figures on the free energy and the energy share."""

from dataclasses import replace

import pandas as pd
from pandas import DataFrame

from pepsbench.bench.case import Call, Case
from pepsbench.studies.paper.common.rule import (
    Finding,
    Undecidable,
    at_coupling,
    converged,
    decide,
    geometric_mean,
    listed,
)

NO_ENERGY = "no energy: it needs a state with j2"


def with_energy(case: Case) -> Case:
    """Measures the J1-J2 energy, if the state has a J2."""
    if case.state is None or case.state.j2 is None:
        return case
    energy = Call("pepsbench.studies.paper.work.energy:final_energy", j2=case.state.j2)
    return replace(case, measure=[energy])


def slower_when_frustrated(table: DataFrame, error: str, noise: float) -> Finding:
    pair = pd.concat([at_coupling(table, j2)[0][1] for j2 in (0, 0.5)])
    grid, note = converged(pair, "chi", "j2", error)
    grid = grid[grid.max(axis="columns") > noise].clip(lower=noise)
    if grid.empty:
        raise Undecidable(f"both errors are below {noise:g} at every χ")
    upper = grid.iloc[len(grid) // 2 :]
    ratio = geometric_mean(upper[0.5] / upper[0])
    evidence = f"the error at J2=0.5 is {ratio:.3g} times that at J2=0 for χ={listed(upper.index)}"
    return decide(ratio >= 2, ratio <= 1, evidence + note)
