"""The errors that are the user's to fix. The command prints them without a traceback."""


class InputError(ValueError):
    """Bad input; the message names the cause."""


class NotApplicable(InputError):
    """A method cannot treat this network; the message says why."""


class NotMeasurable(NotApplicable, ArithmeticError):
    """The environment does not hold what the measurement needs."""
