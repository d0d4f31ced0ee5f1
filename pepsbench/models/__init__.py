"""Built-in networks, Hamiltonians and exact results."""

from pepsbench.models.catalogue import exact_results
from pepsbench.models.hamiltonians import Model
from pepsbench.models.hard_core import HARD_SQUARES_LOG_Z, dimers, hard_hexagons, hard_squares
from pepsbench.models.imaginary_time import simple_update
from pepsbench.models.ising_model import (
    CRITICAL_BETA,
    ising,
    ising_3x3,
    ising_peps,
    ising_spin,
    onsager_log_z,
    onsager_magnetization,
)
from pepsbench.models.potts_model import clock, potts
from pepsbench.models.quantum import aklt, rvb, toric_code
from pepsbench.models.random_cells import random_ising
from pepsbench.models.vertex_model import ICE_LOG_Z, ice, six_vertex

__all__ = [
    "CRITICAL_BETA",
    "HARD_SQUARES_LOG_Z",
    "ICE_LOG_Z",
    "Model",
    "aklt",
    "clock",
    "dimers",
    "exact_results",
    "hard_hexagons",
    "hard_squares",
    "ice",
    "ising",
    "ising_3x3",
    "ising_peps",
    "ising_spin",
    "onsager_log_z",
    "onsager_magnetization",
    "potts",
    "random_ising",
    "rvb",
    "simple_update",
    "six_vertex",
    "toric_code",
]
