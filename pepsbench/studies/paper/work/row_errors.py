"""The two errors of a multi-row boundary MPS, by one yardstick for all methods."""

from pepsbench.boundary.errors import multi_row_error, single_row_error
from pepsbench.driver.algorithm import Step
from pepsbench.driver.result import Result


def multi_row(step: Step) -> dict[str, float]:
    return {"multi_row_error": multi_row_error(step.environment())}


def single_row(step: Step) -> dict[str, float]:
    return {"single_row_error": single_row_error(step.environment())}


def final_multi_row(result: Result) -> dict[str, float]:
    return {"multi_row_error": multi_row_error(result.environment)}
