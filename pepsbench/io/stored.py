"""Arrays whose shape is known before their entries are read, and the cells that they make."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.errors import InputError
from pepsbench.io.layout import (
    OUR_LEGS,
    Layout,
    check_legs_fit,
    in_our_order,
    known_orders,
    our_shape,
    with_codes,
)
from pepsbench.network import limits
from pepsbench.network.cell import Network
from pepsbench.network.given import may_be_peps_stack
from pepsbench.network.pattern import CHECKERBOARD, parse_pattern
from pepsbench.network.symmetry import c4v_defect
from pepsbench.parsing import brief

_NEARLY_SYMMETRIC = 1e-6


@dataclass(frozen=True, eq=False)
class StoredArray:
    """What a file declares. `read` allocates, so the limits are checked before it is called."""

    shape: tuple[int, ...]
    read: Callable[[], Array]


class IsText(InputError):
    """An entry of an archive is a note, and so no tensor that could have been lost."""


def read_cell(
    tensors: Mapping[str, StoredArray],
    grid: Grid[str],
    legs: str | None,
    warnings: tuple[str, ...] = (),
) -> Network:
    """Check every declared size, then read each tensor of `grid` once."""
    limits.check_cell(len(grid), len(grid[0]) if grid else 0)
    sites = [key for row in grid for key in row]
    used = {key: tensors[key] for key in sites}
    order = legs or OUR_LEGS[-max(len(used[sites[0]].shape), 4) :]
    for key, stored in used.items():
        if legs is None and len(stored.shape) != len(order):
            raise InputError(f"{brief(key)} has rank {len(stored.shape)}, not {len(order)}")
        if len(used) == 1 or len(stored.shape) != len(order):
            check_legs_fit(stored.shape, order)
        limits.check_tensor_shape(our_shape(stored.shape, order))
    limits.check_state_entries(sum(math.prod(used[key].shape) for key in sites))
    ancillas = {stored.shape[order.index("a")] if "a" in order else 1 for stored in used.values()}
    if len(ancillas) > 1:
        raise InputError(f"the ancillas differ in size: {sorted(ancillas)}")
    arrays = {key: in_our_order(stored.read(), order) for key, stored in used.items()}
    cell = tuple(tuple(arrays[key] for key in row) for row in grid)
    return Network(cell, warnings=warnings, ancilla=ancillas.pop())


def network_of_array(stored: StoredArray, layout: Layout) -> Network:
    """From one tensor, a stack of them, or an array with leading `[row, column]` axes."""

    @cache
    def whole() -> Array:
        limits.check_state_entries(math.prod(stored.shape))
        return stored.read().reshape(stored.shape)

    leading = stored.shape[: _leading_axes(StoredArray(stored.shape, whole), layout)]
    rows, columns = (1, 1, *leading)[-2:]
    limits.check_cell(rows, min(columns, 1) if len(leading) == 1 else columns)
    limits.check_array_count(rows * columns)
    shape = stored.shape[len(leading) :]

    def part(index: int) -> Array:
        return whole()[np.unravel_index(index, leading) if leading else ()]

    tensors = {f"tensor {k}": StoredArray(shape, partial(part, k)) for k in range(rows * columns)}
    if len(leading) == 1 and columns > 2 and layout.pattern is None:
        raise InputError(f"say with --pattern, such as AB/CD, where the {columns} tensors sit")
    if rows * columns > 1 and layout.pattern is None and layout.tiling != "checkerboard":
        check_legs_fit(shape, layout.legs or OUR_LEGS[-len(shape) :])
    keys = list(tensors)
    grid = tuple(tuple(keys[y * columns : (y + 1) * columns]) for y in range(rows))
    grid, warnings = layout.place(keys, grid)
    network = read_cell(tensors, grid, layout.legs, warnings)
    if layout.legs is not None:
        return network
    if network.is_peps and network.is_single_site:
        warnings += _doubt_about_legs(network.tensor(0, 0))
    elif not network.is_peps and may_be_peps_stack(whole()):
        warnings += (
            "the array of rank 6 was read as a classical cell (--legs uldr silences this "
            f"warning); for a stack of PEPS tensors pass --pattern, such as {CHECKERBOARD}, and "
            "for one with an ancilla --legs sauldr",
        )
    return network if warnings == network.warnings else replace(network, warnings=warnings)


def _leading_axes(stored: StoredArray, layout: Layout) -> int:
    """0 for one tensor, 1 for a stack, and 2 for a cell."""
    shape, rank, legs = stored.shape, len(stored.shape), layout.legs
    if not 4 <= rank <= (7 if legs is None else max(len(legs) + 2, 7)):
        raise InputError(
            f"an array of rank {rank}, shape {brief(shape)}, is no state: give rank 5 "
            "(PEPS) or 4 (classical), with two more leading axes for a cell"
        )
    count = len(set(np.ravel(parse_pattern(layout.pattern)))) if layout.pattern else 0
    if legs is not None:
        # A PEPS tensor with four legs named is a mistake, unless a pattern asks for a stack.
        is_mistake = rank == 5 and len(legs) == 4 and not layout.is_placed
        if is_mistake or not 0 <= rank - len(legs) <= 2:
            check_legs_fit(shape, legs)
        return rank - len(legs)
    # A stack of PEPS tensors, if that makes as many tensors as the user counts.
    if rank == 6 and layout.tiling == "checkerboard" and shape[0] == 2:
        is_classical = shape[1] == 2 and np.array_equal(stored.read()[0], stored.read()[1, ::-1])
        count = 4 if is_classical else 2
    if rank == 6 and count == shape[0] and shape[1] > 1:
        return 1
    return 2 if rank > 5 else 0


def _doubt_about_legs(tensor: Array) -> tuple[str, ...]:
    """Where d = D the shape allows every order, but a symmetry can still give it away."""
    if len(set(tensor.shape)) > 1 or c4v_defect(tensor) < _NEARLY_SYMMETRIC:
        return ()
    symmetric = [
        with_codes(order)
        for order in known_orders()
        if c4v_defect(in_our_order(tensor, order)) < _NEARLY_SYMMETRIC
    ]
    if not symmetric:
        return ()
    return (
        f"the legs were read as {OUR_LEGS}, but the tensor has the symmetry of the square only "
        f"in the order {' or '.join(symmetric)}; say which it is with --legs",
    )
