"""The largest inputs that are accepted. Each is checked before anything large is allocated."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pepsbench.checks import check_count
from pepsbench.errors import InputError

MAX_CHI = 4096
MAX_BOND_DIM = 32
MAX_CLASSICAL_BOND_DIM = MAX_BOND_DIM**2
MAX_PHYSICAL_DIM = 256
MAX_CELL_SIDE = 64
MAX_TENSOR_ENTRIES = 2**24
MAX_STATE_ENTRIES = 2**27
"""Over the whole cell. This also bounds what a compressed file may unpack to."""

MAX_ARRAYS = 2 * MAX_CELL_SIDE**2
"""In one archive or stack."""

MAX_FILE_BYTES = 4 * 2**30
MAX_TEXT_BYTES = 128 * 2**20
MAX_NESTING = 32
MAX_JSON_CONTAINERS = 200_000
MAX_JSON_VALUES = 2**22


def check_chi(chi: int) -> None:
    check_count("chi", chi)
    if chi > MAX_CHI:
        raise InputError(f"chi={chi} is above the limit of {MAX_CHI}")


def check_cell(rows: int, columns: int) -> None:
    if min(rows, columns) < 1:
        raise InputError(f"a cell of {rows} rows and {columns} columns holds no tensor")
    if max(rows, columns) > MAX_CELL_SIDE:
        raise InputError(
            f"a cell of {rows} rows and {columns} columns is above the limit of "
            f"{MAX_CELL_SIDE}×{MAX_CELL_SIDE}"
        )


def check_array_count(count: int) -> None:
    if count > MAX_ARRAYS:
        raise InputError(f"the file holds more arrays than the limit of {MAX_ARRAYS:,}")


def check_tensor_shape(shape: Sequence[int]) -> None:
    """For a shape in the order `[s,]u,l,d,r`."""
    shape = tuple(shape)
    if min(shape) < 1:
        raise InputError(f"a tensor of shape {shape} has a leg of dimension below 1")
    is_peps = len(shape) == 5
    for name, size, limit in (
        ("bond dimension", max(shape[-4:]), MAX_BOND_DIM if is_peps else MAX_CLASSICAL_BOND_DIM),
        ("physical dimension", shape[0] if is_peps else 1, MAX_PHYSICAL_DIM),
        ("number of entries", math.prod(shape), MAX_TENSOR_ENTRIES),
    ):
        if size > limit:
            raise InputError(f"the {name} of a tensor, {size:,}, is above the limit of {limit:,}")


def check_state_entries(count: int) -> None:
    if count > MAX_STATE_ENTRIES:
        raise InputError(
            f"the state has {count:,} entries, above the limit of {MAX_STATE_ENTRIES:,}"
        )


def memory_limit() -> int:
    """Bytes of memory of this machine, or of its container where that has less."""
    import psutil  # slow to import, and most callers never ask

    limit = psutil.virtual_memory().total
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limit = min(limit, int(Path("/sys/fs/cgroup", name).read_text()))
    return limit


def check_memory(needed_bytes: float, task: str) -> None:
    if needed_bytes > (limit := memory_limit()):
        raise InputError(
            f"{task} needs about {needed_bytes / 2**30:,.1f} GiB of memory, and this machine has "
            f"{limit / 2**30:,.1f} GiB; try a smaller χ"
        )
