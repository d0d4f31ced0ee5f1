"""ln λ at every iteration: the one measure of progress that all methods share."""

from pepsbench.driver.algorithm import Step


def current_log_lambda(step: Step) -> dict[str, float]:
    known = step.log_lambda
    return {"current_log_lambda": step.environment().log_lambda() if known is None else known}
