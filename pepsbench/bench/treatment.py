"""What `contract` does round the iteration, as one value that a case carries."""

from dataclasses import dataclass

from pepsbench.checks import check_choice
from pepsbench.methods.prepare import GAUGES, SYMMETRIES


@dataclass(frozen=True)
class Treatment:
    """Its fields are arguments of `contract`."""

    gauge: str = "canonical"
    symmetry: str = "auto"
    verify: bool = True

    def __post_init__(self) -> None:
        check_choice("gauge", self.gauge, GAUGES)
        check_choice("symmetry", self.symmetry, SYMMETRIES)
        check_choice("verify", self.verify, (True, False))


FULL = Treatment()
BARE = Treatment("given", "none", False)
"""The method alone."""
