"""Contract infinite PEPS. The names in `__all__` are the public API; the rest is internal."""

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
    "contract",
    "load_environment",
    "load_state",
    "make_algorithm",
    "save_environment",
    "save_state",
]
