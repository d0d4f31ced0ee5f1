"""Contract infinite PEPS. The names in `__all__` are the public API; the rest is internal."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from pepsbench import aliases
from pepsbench.api import contract
from pepsbench.driver.algorithm import Algorithm, Problem, Step
from pepsbench.driver.result import Result, Status
from pepsbench.errors import InputError, NotApplicable
from pepsbench.io.environment_file import load_environment, save_environment
from pepsbench.io.native import save_state
from pepsbench.io.sources import load_state
from pepsbench.methods.registry import make_algorithm
from pepsbench.network.cell import Network

if TYPE_CHECKING:
    from pepsbench import measure, models
    from pepsbench.studies.compare.run import compare

__version__ = "0.1.0"

aliases.install()

__all__ = [
    "Algorithm",
    "InputError",
    "Network",
    "NotApplicable",
    "Problem",
    "Result",
    "Status",
    "Step",
    "compare",
    "contract",
    "load_environment",
    "load_state",
    "make_algorithm",
    "measure",
    "models",
    "save_environment",
    "save_state",
]

_LOADED_ON_USE = {
    "compare": "pepsbench.studies.compare.run:compare",
    "measure": "pepsbench.measure",
    "models": "pepsbench.models",
}


def __getattr__(name: str) -> Any:
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module 'pepsbench' has no attribute {name!r}")
    return resolve_name(_LOADED_ON_USE[name])


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
