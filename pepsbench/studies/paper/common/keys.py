"""Types of config keys that several experiments use."""

from typing import Annotated, Literal

from pydantic import Field

from pepsbench.bench.settings import Chi, Method, Section, Tolerance

WindowSize = Annotated[int, Field(ge=1, le=200)]
Temperature = Annotated[float, Field(ge=0.1, le=10)]
"""In units of Tc."""
Operator = Literal["Sx", "Sy", "Sz"]
Scheme = Literal["window", "ctmrg", "channel", "generating"]


class Reference(Section):
    """The large-χ contraction that errors are measured from."""

    chi: Chi
    method: Method = "auto"
    tol: Tolerance = 1e-8
