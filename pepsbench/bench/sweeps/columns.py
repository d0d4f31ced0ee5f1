"""The columns that a sweep's tables have of their own."""

from dataclasses import fields

from pepsbench.bench.columns import CASE_COLUMNS, ITERATION_COLUMNS
from pepsbench.driver.result import Result

NOT_APPLICABLE = "not_applicable"
EXACT = "exact_"
"""Before a quantity's name."""
STATUS = "_status"
"""After the name of a quantity that is iterated to a tolerance of its own."""
MOMENTA = "_momenta"
"""After the name of a structure factor that is a list over a path or the zone."""

_OPEN_TO_PARAMETERS = {"j2", "bond_dim"}
RESERVED = frozenset(
    {
        *CASE_COLUMNS,
        *ITERATION_COLUMNS,
        *(field.name for field in fields(Result)),
        *("label", "family", "model", "reason", "exact_log_lambda", "along"),
        *("measure_seconds", "measure_peak_memory", "traceback"),
    }
    - _OPEN_TO_PARAMETERS
)
"""No parameter or measurement may take these names."""
