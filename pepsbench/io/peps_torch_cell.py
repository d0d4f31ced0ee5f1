"""Which tensor of a peps-torch file sits where.

There the tiling is a Python function, which is not saved. `map` places each tensor once, and
`pattern` samples the function on the declared cell only.
"""

from collections.abc import Collection
from typing import Any

from pepsbench.arrays import Grid
from pepsbench.errors import InputError
from pepsbench.io.json_fields import field, grid_of, whole_field
from pepsbench.io.layout import Layout
from pepsbench.io.peps_torch_tensors import site_id
from pepsbench.network import limits
from pepsbench.parsing import brief

_Places = dict[tuple[int, int], str]


def placed_sites(
    document: dict[str, Any],
    keys: Collection[str],
    layout: Layout,
    *,
    is_periodic: bool,
    is_block_sparse: bool,
) -> tuple[Grid[str], tuple[str, ...]]:
    """The key on each site, and what was assumed."""
    if layout.pattern is not None:
        return layout.place(keys, ())
    notes: list[str] = []
    if document.get("pattern") is not None:
        grid = grid_of(document, "pattern")
    else:
        grid = _mapped_cell(document, keys, layout, notes)
    if unknown := [key for row in grid for key in row if key not in keys]:
        raise InputError(f"the cell names the site {brief(unknown[0])}, which has no tensor")
    sites = [key for row in grid for key in row]
    if not (layout.tiling or is_periodic) and min(len(grid), len(grid[0])) == 1:
        if len(set(sites)) == len(sites) == 2 and is_block_sparse:
            grid = tuple(sites), tuple(sites[::-1])
            notes.append(
                "the tiling of two tensors is ambiguous, and these block-sparse ones were taken as "
                "a checkerboard; --tiling periodic makes stripes (--tiling checkerboard silences "
                "this warning)"
            )
        elif len(sites) > 2 and len(set(sites)) > 1:
            notes.append(
                f"the tiling of {len(sites)} tensors in a line is ambiguous, and they were taken "
                "as stripes; if each row is shifted pass --pattern, such as ABC/CAB/BCA "
                "(--tiling periodic silences this warning)"
            )
    grid, warnings = layout.place(keys, grid, is_periodic=is_periodic)
    return grid, (*notes, *warnings)


def _mapped_cell(
    document: dict[str, Any], keys: Collection[str], layout: Layout, notes: list[str]
) -> Grid[str]:
    places = _places(document, keys)
    columns = _side(document, ("sizeM", "lX"), 1 + max(x for x, _ in places))
    rows = _side(document, ("sizeN", "lY"), 1 + max(y for _, y in places))
    limits.check_cell(rows, columns)
    if rows == columns == len(places) and rows in (2, 3):
        line = [places.get((k, 0), places.get((0, k)) if rows == 2 else None) for k in range(rows)]
        if sites := tuple(key for key in line if key is not None and None not in line):
            if layout.tiling == "periodic":
                return (sites,) if (1, 0) in places else tuple((key,) for key in sites)
            if rows == 3:
                notes.append(
                    "three tensors in a 3×3 cell were placed by (x − y) mod 3; if this is a "
                    "triangular-lattice state, square-lattice energies mean nothing for it"
                )
            return tuple(tuple(sites[(x - y) % rows] for x in range(rows)) for y in range(rows))
    for x, y in sorted(places.keys() ^ {(x, y) for x in range(columns) for y in range(rows)}):
        fault = "a site outside the cell" if (x, y) in places else "no site"
        raise InputError(
            f"'map' has {fault} at x={x}, y={y} (the cell is {columns}×{rows}); --pattern can "
            "give the cell instead"
        )
    return tuple(tuple(places[x, y] for x in range(columns)) for y in range(rows))


def _places(document: dict[str, Any], keys: Collection[str]) -> _Places:
    if "map" not in document and len(keys) == 1:
        return {(0, 0): next(iter(keys))}
    places: _Places = {}
    for record in field(document, "map", list):
        x, y = whole_field(record, "x"), whole_field(record, "y")
        if places.setdefault((x, y), site_id(record)) != site_id(record):
            raise InputError(f"'map' puts two sites at x={x}, y={y}")
    if not places:
        raise InputError("'map' is empty")
    return places


def _side(document: dict[str, Any], keys: tuple[str, str], default: int) -> int:
    return next((whole_field(document, key) for key in keys if key in document), default)
