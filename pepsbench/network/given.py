"""The shapes in which Python users hand over tensors: arrays, lists, rows and dicts of sites."""

import os
from collections.abc import Mapping
from numbers import Integral, Number
from typing import Any, TypeAlias

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.errors import InputError
from pepsbench.network.limits import check_cell
from pepsbench.network.pattern import CHECKERBOARD, arranged, left_out
from pepsbench.parsing import brief, listing

Reading: TypeAlias = tuple[Grid[Array], tuple[str, ...]]
"""A cell, and what was assumed to get it."""

_WHAT_TO_PASS = (
    "give one array A[s,u,l,d,r] or O[u,l,d,r], a list of rows of arrays, or a dict "
    "{(row, column): array}"
)


def cell_of(given: Any, pattern: str | None = None) -> Reading:
    if isinstance(given, str | os.PathLike):
        raise InputError(f"read a file or a built-in with load_state({brief(given)})")
    if isinstance(given, Mapping):
        return _of_dict(given, pattern)
    if hasattr(given, "__array__") and (array := _array(given)).dtype != object:
        return _of_array(array, pattern)
    try:
        items = list(given)
        if _depth_of_numbers(items) in (4, 5):
            return _of_array(_array(items), pattern)
        if items and all(getattr(item, "ndim", None) in (4, 5) for item in items):
            return _of_list([_array(item) for item in items], pattern)
        cell = tuple(tuple(map(_array, row)) for row in items)
    except TypeError as error:
        raise InputError(f"a {type(given).__name__} is no state: {_WHAT_TO_PASS}") from error
    return (cell, ()) if pattern is None else _of_list([t for row in cell for t in row], pattern)


def may_be_peps_stack(array: Array) -> bool:
    """Whether a classical cell `[row, column, u, l, d, r]` may as well be `[site, s, u, l, d, r]`.

    Neither shapes nor signs tell them apart: many PEPS tensors have no negative entry.
    """
    return array.ndim == 6 and array.shape[1] > 1


def bonds_fit(cell: Grid[Array]) -> bool:
    rows, columns = len(cell), len(cell[0])
    return all(
        cell[y][x].shape[-1:] == cell[y][(x + 1) % columns].shape[-3:-2]
        and cell[y][x].shape[-2:-1] == cell[(y + 1) % rows][x].shape[-4:-3]
        for y, x in np.ndindex(rows, columns)
    )


def _array(given: Any) -> Array:
    try:
        return np.asarray(given)
    except (ValueError, RuntimeError, TypeError) as error:  # ragged, or a tensor of torch's
        raise InputError(f"{type(given).__name__} cannot be made an array: {error}") from error


def _depth_of_numbers(items: Any) -> int | None:
    for depth in range(8):
        if not (isinstance(items, list | tuple) and items):
            return depth if isinstance(items, Number) else None
        items = items[0]
    return None


def _of_array(array: Array, pattern: str | None) -> Reading:
    if array.ndim not in (4, 5, 6, 7):
        raise InputError(
            f"an array of rank {array.ndim} is no state: give rank 5 (PEPS) or 4 (classical), "
            "with two more leading axes for a cell"
        )
    if array.ndim < 6:
        return _of_list([array], pattern)
    if pattern is not None:
        raise InputError("a pattern needs a list or a dict of tensors, such as list(stack)")
    warning = (
        "the array of rank 6 was read as a classical cell [row, column, u, l, d, r]; pass a list "
        "of rows to say so, or for PEPS tensors one such as [[A, B], [B, A]]"
    )
    return tuple(map(tuple, array)), (warning,) if may_be_peps_stack(array) else ()


def _of_list(tensors: list[Array], pattern: str | None) -> Reading:
    """The bonds decide between a row, a column and a checkerboard, if only one of them fits."""
    if pattern is not None:
        return _of_dict({f"tensor {k}": tensor for k, tensor in enumerate(tensors)}, pattern)
    row = tuple(tensors)
    if len(row) == 1:
        return (row,), ()
    cells = [(row,), tuple((tensor,) for tensor in row), *[(row, row[::-1])] * (len(row) == 2)]
    if len(fitting := [cell for cell in cells if bonds_fit(cell)]) == 1:
        return fitting[0], ()
    raise InputError(
        f"a flat list of {len(row)} tensors does not say where they sit: pass rows, as "
        "[[A, B], [B, A]] for a checkerboard or [[A, B]] for stripes, or "
        f'Network.of([A, B], pattern="{CHECKERBOARD}")'
    )


def _of_dict(sites: Mapping[Any, Any], pattern: str | None) -> Reading:
    tensors = {key: _array(tensor) for key, tensor in sites.items()}
    if pattern is not None:
        named = {str(key): tensor for key, tensor in tensors.items()}
        grid = arranged(named, pattern)
        return tuple(tuple(named[key] for key in row) for row in grid), left_out(named, grid)
    if len(tensors) == 1:
        return (tuple(tensors.values()),), ()
    if not tensors or not all(map(_is_position, tensors)):
        raise InputError(
            f"the keys {listing(tensors)} do not say where the tensors sit: use (row, column), "
            f'or Network.of(sites, pattern="{CHECKERBOARD}")'
        )
    ys, xs = (range(min(axis), max(axis) + 1) for axis in zip(*tensors, strict=True))
    check_cell(len(ys), len(xs))
    if missing := [(y, x) for y in ys for x in xs if (y, x) not in tensors]:
        raise InputError(f"the cell has no tensor at (row, column) = {missing[0]}")
    cell = tuple(tuple(tensors[y, x] for x in xs) for y in ys)
    swapped = tuple(zip(*cell, strict=True))
    is_same = len(ys) == len(xs) and all(map(np.array_equal, sum(cell, ()), sum(swapped, ())))
    advice = "for keys (x, y), as in peps-torch, pass {(y, x): t for (x, y), t in sites.items()}"
    if not bonds_fit(cell) and bonds_fit(swapped):
        raise InputError(f"the bonds do not match if the keys are (row, column); {advice}")
    warnings = [] if is_same or not bonds_fit(swapped) else [f"keys are (row, column); {advice}"]
    if len(tensors) == 2:
        warnings.append("the two sites were tiled as stripes; a checkerboard has four keys")
    return cell, tuple(warnings)


def _is_position(key: object) -> bool:
    return isinstance(key, tuple) and len(key) == 2 and all(isinstance(k, Integral) for k in key)
