"""The two errors of the paper's App. B, for the upper boundary of any environment.

Both depend on the gauge, and refer to the one in which the environment was found.
"""

from pepsbench.boundary.blocking import stacked_rows
from pepsbench.boundary.state import Boundary
from pepsbench.environment.base import Environment
from pepsbench.environment.convert import as_boundary
from pepsbench.network.lattice import rows_from_above


def multi_row_error(environment: Environment) -> float:
    """How far each row's MPS is from the best fit to the row above applied to its MPS.

    It is the norm of the fidelity's gradient, the largest over the cell (eq:multiEigEqTangent).
    """
    boundary = as_boundary(environment.as_found)
    return Boundary.solve(rows_from_above(boundary.network), boundary.above).solved_tightly().error


def single_row_error(environment: Environment) -> float:
    """The gradient norm of the MPS above row 0, with all rows of the cell blocked into one.

    It is the residual of eq:eigEqTangent.
    Raises `NotApplicable` for a cell with too many rows to block.
    """
    found = environment.as_found
    rows = rows_from_above(stacked_rows(found.network))
    return Boundary.solve(rows, as_boundary(found).above[:1]).solved_tightly().error
