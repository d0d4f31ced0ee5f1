"""The optimised J1-J2 states that come with the package, in pepsbench's own state format."""

import re
from pathlib import Path
from typing import Any

from pepsbench.errors import InputError
from pepsbench.io.native import load_native, read_metadata
from pepsbench.network.cell import Network

FOLDER = Path(__file__).resolve().parents[1] / "data"
_NAME = re.compile(r"j1j2_j2_(-?[\d.]+)_D(\d+)\.npz")


def state_name(j2: float, bond_dim: int) -> str:
    return f"j1j2_j2_{j2 + 0.0:g}_D{bond_dim}.npz"


def available_states() -> list[tuple[float, int]]:
    """Each state's J2 and D."""
    matches = (_NAME.fullmatch(path.name) for path in FOLDER.iterdir())
    return sorted((float(match[1]), int(match[2])) for match in matches if match)


def shipped_path(j2: float, bond_dim: int) -> Path:
    available = available_states()
    if (j2, bond_dim) not in available:
        couplings, dims = (sorted(set(column)) for column in zip(*available, strict=True))
        raise InputError(
            f"no state is shipped for j2={j2}, D={bond_dim}; there are "
            f"j2={', '.join(f'{value:g}' for value in couplings)} and "
            f"D={', '.join(map(str, dims))}. `pepsbench optimize` makes others"
        )
    return FOLDER / state_name(j2, int(bond_dim))


def shipped_state(j2: float, bond_dim: int) -> Network:
    """A real C4v state in the rotated frame."""
    return load_native(shipped_path(j2, bond_dim))


def shipped_metadata(j2: float, bond_dim: int) -> dict[str, Any]:
    """Its `energy` at `check_chi`, `energy_at_chi`, `chi`, `seed` and `commands`."""
    return read_metadata(shipped_path(j2, bond_dim))
