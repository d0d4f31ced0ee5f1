"""What a sweep's table says about itself, so that it can be drawn without its config."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    parameters: list[str]
    quantities: list[str]
    """The columns that hold one measured number."""
    tol: float
    is_timed: bool
    warm_start: str | None
