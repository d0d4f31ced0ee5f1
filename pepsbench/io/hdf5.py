"""HDF5 files: variPEPS states, MATLAB 7.3 and plain datasets. Nothing outside the file is read."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import h5py

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.io.layout import LEG_ORDERS, Layout, check_fixed_legs
from pepsbench.io.matlab import NOT_NUMERIC
from pepsbench.io.stored import IsText, StoredArray, read_cell
from pepsbench.network import limits
from pepsbench.network.cell import Network
from pepsbench.parsing import brief

_VARIPEPS_LEGS = LEG_ORDERS["variPEPS"]
_VARIPEPS_TENSORS = "unitcell/data/peps_tensors"
_NOT_NUMBERS = ("cell", "char", "struct", "string")


@contextmanager
def open_hdf5(path: Path, head: bytes) -> Iterator[h5py.File]:
    """`head` is the start of the file, where JLD2 signs it."""
    if head.startswith((b"HDF5-based Julia", b"Julia data file")):
        raise InputError(
            'JLD2 files hold Julia objects; export a plain array with NPZ.npzwrite("state.npy", '
            "convert(Array, tensor)), and for PEPSKit pass --legs surdl"
        )
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        yield file


def hdf5_arrays(file: h5py.File, is_matlab: bool) -> dict[str, Callable[[], StoredArray]]:
    def describe(key: str) -> StoredArray:
        node = _node(file, key)
        if not is_matlab:
            if isinstance(node, h5py.Group) and "unitcell" in list(node):
                raise InputError(
                    f"this variPEPS state lives on another lattice ({brief(node.name)}); only "
                    "the square lattice is read, not triangular, kagome or honeycomb ones"
                )
            return _stored(node)
        kind = _attribute(node, "MATLAB_class")
        if not isinstance(node, h5py.Dataset) or kind in _NOT_NUMBERS:
            raise (IsText if kind in ("char", "string") else InputError)(NOT_NUMERIC)
        stored = _stored(node)
        return StoredArray(stored.shape[::-1], lambda: stored.read().T)

    limits.check_array_count(len(file))
    keys = [key for key in file if not key.startswith("#") and key != "auxiliary_data"]
    return {key: partial(describe, key) for key in keys}


def is_varipeps(file: h5py.File) -> bool:
    return "unitcell" in list(file)


def read_varipeps(file: h5py.File, layout: Layout) -> Network:
    check_fixed_legs(layout.legs, _VARIPEPS_LEGS, "a variPEPS file")
    extras = _node(file, "auxiliary_data") if "auxiliary_data" in list(file) else None
    if isinstance(extras, h5py.Group) and any(
        key.startswith("spiral_vector") for key in (*extras, *extras.attrs)
    ):
        raise InputError("a spiral state, with a wave vector, is not periodic and is not read")
    structure = _stored(_node(file, "unitcell/data/structure"))
    if len(structure.shape) != 2:
        raise InputError(f"the variPEPS structure has shape {structure.shape}, not [row][column]")
    limits.check_cell(*structure.shape)
    grid = structure.read()
    if grid.dtype.kind not in "iu":
        raise InputError(f"the variPEPS structure holds {grid.dtype} entries, not tensor numbers")
    cell = tuple(tuple(f"t_{index}" for index in row) for row in grid.tolist())
    listed = _node(file, _VARIPEPS_TENSORS)
    keys = {key for row in cell for key in row} | {k for k in listed if k.startswith("t_")}
    cell, warnings = layout.place(sorted(keys, key=lambda key: (len(key), key)), cell)
    tensors = {key: _varipeps_tensor(file, key) for key in {key for row in cell for key in row}}
    return read_cell(tensors, cell, _VARIPEPS_LEGS, warnings)


def _varipeps_tensor(file: h5py.File, key: str) -> StoredArray:
    name = f"{_VARIPEPS_TENSORS}/{key}"
    stored = _stored(_node(file, f"{name}/tensor"))
    if len(stored.shape) == 7:
        raise InputError("this is a triangular variPEPS state; only the square lattice is read")
    if len(stored.shape) != 5:
        raise InputError(f"{name}/tensor has rank {len(stored.shape)}, but a PEPS tensor has 5")
    return stored


def _node(file: h5py.File, name: str) -> Any:
    """Walk down one link at a time, because h5py follows links into other files unasked."""
    node = file
    for part in name.split("/"):
        link = node.get(part, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None:
            raise InputError(f"the HDF5 file lacks {brief(name)}")
        if not isinstance(link, h5py.HardLink):
            raise InputError(
                f"{brief(part)} is an external or soft HDF5 link, and links are not followed; "
                "store the data in the file itself"
            )
        node = node[part]
    return node


def _attribute(node: Any, name: str) -> str:
    value = node.attrs.get(name, "")
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


def _stored(node: Any) -> StoredArray:
    if not isinstance(node, h5py.Dataset) or node.shape is None:
        raise InputError(f"{brief(node.name)} is not an array; save the state as the dataset 'A'")
    if node.external or node.is_virtual:
        raise InputError(f"{brief(node.name)} keeps its data in external files, which are not read")
    is_pair = node.dtype.names == ("real", "imag")  # MATLAB's complex numbers
    parts = [node.dtype["real"], node.dtype["imag"]] if is_pair else [node.dtype]
    if any(part.kind not in "biufc" for part in parts) or node.dtype.itemsize > 32:
        error = IsText if h5py.check_string_dtype(node.dtype) else InputError
        raise error(f"{brief(node.name)} holds {brief(str(node.dtype))} entries, not numbers")

    def read() -> Array:
        # A chunk is unpacked whole, and may be declared far larger than its dataset.
        if node.chunks and math.prod(node.chunks) > max(node.size, limits.MAX_TENSOR_ENTRIES):
            raise InputError(f"an HDF5 chunk of shape {node.chunks} is above the limit")
        values = node[()]
        return values["real"] + 1j * values["imag"] if is_pair else values

    return StoredArray(tuple(node.shape), read)
