"""What χ and the window leave out of the structure factors in a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pepsbench.bench.sweeps.columns import STATUS
from pepsbench.measure.extrapolation import Extrapolation
from pepsbench.measure.sums.limit import structure_factor_limit

RIVAL, LIMIT, LIMIT_ERROR = "_rival", "_limit", "_limit_error"
"""After the name of a structure factor's column."""


def sum_limit(runs: pd.DataFrame, column: str) -> Extrapolation | None:
    """From rows that differ only in χ; `None` unless the sum at the largest has converged."""
    if column + STATUS not in runs or runs[column].dtype.kind != "f":
        return None
    is_sound = (runs["status"] == "converged") & (runs[column + STATUS] == "converged")
    sound = runs[is_sound].drop_duplicates("chi").sort_values("chi")
    if sound.empty or sound["chi"].iloc[-1] < runs["chi"].max():
        return None
    other = sound[column + RIVAL].astype(float).iloc[-1] if column + RIVAL in sound else None
    return structure_factor_limit(
        sound["chi"], sound[column], other, sound[f"{column}_error"].max()
    )


def with_sum_limits(table: pd.DataFrame, column: str, others: Sequence[str]) -> pd.DataFrame:
    """Each row gets the limit from its own χ and the smaller ones, with the `others` axes fixed."""
    if column + STATUS not in table or table[column].dtype.kind != "f":
        return table
    found = pd.DataFrame(np.nan, table.index, [column + LIMIT, column + LIMIT_ERROR])
    for _, runs in table.groupby(list(others), dropna=False):
        for index, chi in runs["chi"].items():
            if limit := sum_limit(runs[runs["chi"] <= chi], column):
                found.loc[index] = [limit.value, limit.error]
    return table.join(found)
