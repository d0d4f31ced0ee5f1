"""YASTN's JSON states, of the type `PepsAD`."""

import math
from functools import cache, partial
from itertools import accumulate
from typing import Any

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.errors import InputError
from pepsbench.io.block_sparse import FERMIONIC, BlockSite, dense_network, parse_group
from pepsbench.io.json_fields import field, grid_of, required, whole, wholes
from pepsbench.io.layout import LEG_ORDERS, Layout, check_fixed_legs
from pepsbench.io.stored import StoredArray
from pepsbench.network import limits
from pepsbench.network.cell import Network
from pepsbench.parsing import brief, parse_complex, parse_real

_LEGS = LEG_ORDERS["YASTN"]


def is_yastn(document: dict[str, Any]) -> bool:
    return document.get("type") == "PepsAD" or "parameters_key_to_id" in document


def read_yastn(document: dict[str, Any], layout: Layout) -> Network:
    check_fixed_legs(layout.legs, _LEGS, "a YASTN file")
    records = field(document, "parameters", dict)
    for record in records.values():
        fermionic = record.get("fermionic") if isinstance(record, dict) else None
        if any(fermionic) if isinstance(fermionic, list) else fermionic:
            raise InputError(FERMIONIC)
    grid, places = _grid(document), field(document, "parameters_key_to_id", dict)
    sites: dict[str, BlockSite] = {}
    for key, record in records.items():
        place = wholes(places, key)
        if len(place) != 2:
            raise InputError(f"the site of {brief(key)} is not a row and a column")
        label = grid[place[0] % len(grid)][place[1] % len(grid[0])]
        if label in sites:
            raise InputError(
                f"the site {brief(label)} has several parameter tensors, as in a kagome or "
                "honeycomb ansatz; save the on-site tensors of a square-lattice PEPS"
            )
        sites[label] = _site(record)
    if missing := [label for row in grid for label in row if label not in sites]:
        raise InputError(f"the cell names the site {brief(missing[0])}, which has no tensor")
    return dense_network(sites, *layout.place(sites, grid, is_periodic=True))


def _grid(document: dict[str, Any]) -> Grid[str]:
    lattice, geometry = str(document.get("lattice")), document.get("geometry") or {}
    if not isinstance(geometry, dict):
        raise InputError(f"'geometry' must be an object, not {brief(geometry)}")
    if any(name in lattice.lower() for name in ("triangular", "kagome", "honeycomb")):
        raise InputError(f"the lattice is {brief(lattice)}; only the square lattice is read")
    if (boundary := geometry.get("boundary", "infinite")) != "infinite":
        raise InputError(f"the boundary is {brief(boundary)}; only infinite PEPS are read")
    if geometry.get("pattern") is None and lattice == "CheckerboardLattice":
        return ("0", "1"), ("1", "0")
    if isinstance(labels := geometry.get("pattern"), dict):
        return grid_of({"pattern": _rows(labels, document.get("pattern_key_to_id"))}, "pattern")
    return grid_of(geometry, "pattern")


def _rows(labels: dict[str, Any], places: Any) -> list[list[Any]]:
    """Of a pattern that is saved as an object, with the site of each key listed apart."""
    sites = {wholes(places, key): label for key, label in labels.items()}
    if not sites or any(len(site) != 2 for site in sites):
        raise InputError("each site of 'pattern' needs a row and a column")
    rows, columns = (1 + max(axis) for axis in zip(*sites, strict=True))
    limits.check_cell(rows, columns)
    if sites.keys() != set(np.ndindex(rows, columns)):
        raise InputError(f"the sites of 'pattern' do not fill a cell of {rows}×{columns}")
    return [[sites[y, x] for x in range(columns)] for y in range(rows)]


def _site(record: Any) -> BlockSite:
    moduli = parse_group(required(record, "SYM_ID"))
    _refuse_fused(record)
    charges, shapes = (
        [
            [whole(n, f"each of {key!r}") for n in _listed(row, key)]
            for row in field(record, key, list)
        ]
        for key in ("t", "D")
    )
    if len(charges) != len(shapes):
        raise InputError(f"'t' lists {len(charges)} blocks, but 'D' {len(shapes)}")
    if any(len(shape) > 8 for shape in shapes):
        raise InputError("a block has more legs than a square-lattice PEPS tensor")
    starts = list(accumulate(map(math.prod, shapes), initial=0))
    limits.check_state_entries(starts[-1])
    data = cache(lambda: _numbers(required(record, "_d"), starts[-1]))

    def block(index: int) -> Array:
        return data()[starts[index] : starts[index + 1]].reshape(shapes[index])

    blocks = [StoredArray(tuple(shape), partial(block, k)) for k, shape in enumerate(shapes)]
    pairs = zip(charges, blocks, strict=True)
    return BlockSite.of(moduli, wholes(record, "s"), wholes(record, "n"), pairs, _LEGS)


def _refuse_fused(record: dict[str, Any]) -> None:
    """The states of a fused leg are ordered by its history, which the blocks do not show."""
    trees = [*_listed(record.get("mfs") or [], "mfs")]
    trees += [required(leg, "tree") for leg in _listed(record.get("hfs") or [], "hfs")]
    is_transposed = record.get("trans") not in (None, list(range(5)))
    if is_transposed or any(tree not in ([1], ["1"]) for tree in trees):
        raise InputError(
            "a YASTN tensor with fused or lazily transposed legs is not read; export it with "
            'numpy.save("state.npy", tensor.to_numpy()), and pass --legs uldrs'
        )


def _listed(value: Any, key: str) -> list[Any]:
    return field({key: value}, key, list)


def _numbers(data: Any, count: int) -> Array:
    """A list of numbers, of objects with `real` and `imag`, or one such object of two lists."""
    if isinstance(data, dict):
        real, imaginary = (_numbers(field(data, key, list), count) for key in ("real", "imag"))
        return real + 1j * imaginary
    if len(_listed(data, "_d")) != count:
        raise InputError(f"'_d' has {len(data)} numbers, but the blocks need {count}")
    return np.array([_number(value) for value in data])


def _number(value: Any) -> complex:
    if isinstance(value, dict):
        return complex(*(parse_real(str(required(value, key))) for key in ("real", "imag")))
    return parse_complex(value)
