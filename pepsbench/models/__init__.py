"""Built-in networks, Hamiltonians and exact results."""

from pepsbench.models.constrained import HARD_SQUARES_LOG_Z, ICE_LOG_Z, hard_squares, ice
from pepsbench.models.ising_model import (
    CRITICAL_BETA,
    ising,
    ising_3x3,
    ising_peps,
    ising_spin,
    onsager_log_z,
    onsager_magnetization,
)
from pepsbench.models.quantum import aklt, rvb

__all__ = [
    "CRITICAL_BETA",
    "HARD_SQUARES_LOG_Z",
    "ICE_LOG_Z",
    "aklt",
    "hard_squares",
    "ice",
    "ising",
    "ising_3x3",
    "ising_peps",
    "ising_spin",
    "onsager_log_z",
    "onsager_magnetization",
    "rvb",
]
