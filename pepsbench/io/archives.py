"""Files of named arrays (`.npy`, `.npz`, `.mat`, HDF5), and which of those make the state."""

import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.io.layout import Layout
from pepsbench.io.matlab import matlab_arrays, with_trailing_ones
from pepsbench.io.numpy_files import NpzArchive, npy_array
from pepsbench.io.stored import IsText, StoredArray, network_of_array, read_cell
from pepsbench.io.text import check_file
from pepsbench.network import limits
from pepsbench.network.cell import Network
from pepsbench.network.pattern import CHECKERBOARD
from pepsbench.parsing import listing

Archive: TypeAlias = Mapping[str, Callable[[], StoredArray]]
"""Each call reads one array's header, and refuses what is no array of numbers."""

_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_SITE_NAME = re.compile(r"[A-Za-z][_\d]*")
_PLACE = re.compile(r"A_(\d{1,2})_(\d{1,2})")


def head_of(path: Path) -> bytes:
    check_file(path, limits.MAX_FILE_BYTES)
    with path.open("rb") as file:
        return file.read(4096)


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_hdf5(head: bytes) -> bool:
    return _HDF5_MAGIC in (head[:8], head[512:520])


def holds_arrays(head: bytes) -> bool:
    return is_zip(head) or is_hdf5(head) or head.startswith((b"\x93NUMPY", b"MATLAB"))


@contextmanager
def open_archive(path: Path, head: bytes) -> Iterator[Archive]:
    if is_zip(head):
        with zipfile.ZipFile(path) as file:
            archive = NpzArchive(file)
            yield {key: partial(archive.array, key) for key in archive.names}
    elif is_hdf5(head):
        from pepsbench.io.hdf5 import hdf5_arrays, open_hdf5  # h5py is slow to import

        with open_hdf5(path, head) as root:
            yield hdf5_arrays(root, is_matlab=head.startswith(b"MATLAB"))
    elif head.startswith(b"MATLAB"):
        with path.open("rb") as stream:
            yield matlab_arrays(stream)
    else:
        yield {"A": lambda: npy_array(lambda: path.open("rb"), path.stat().st_size)}


def read_array(path: Path, check_shape: Callable[[tuple[int, ...]], None]) -> Array:
    """The one array of a file. `check_shape` may refuse it before it is allocated."""
    if not holds_arrays(head := head_of(path)):
        raise InputError('this is no array file; write one with numpy.save("file.npy", array)')
    with open_archive(path, head) as archive:
        if len(archive) != 1:
            raise InputError(f"the archive holds {listing(archive) or 'nothing'}; save one array")
        (describe,) = archive.values()
        check_shape((stored := describe()).shape)
        return stored.read()


def network_of_archive(archive: Archive, layout: Layout, *, is_matlab: bool = False) -> Network:
    """From the array `A`, the only tensor, or several tensors as the sites of a cell."""
    if not archive:
        raise InputError("the archive holds no array")
    limits.check_array_count(len(archive))
    tensors, others = _sorted_out(archive, layout.legs, is_matlab)
    places = {(int(m[1]), int(m[2])): m[0] for m in map(_PLACE.fullmatch, tensors) if m}
    if len(tensors) > 1 and layout.pattern is None and len(places) == len(tensors):
        rows, columns = (1 + max(axis) for axis in zip(*places, strict=True))
        if len(places) != rows * columns:
            raise InputError(f"{listing(tensors)} do not fill a cell; say how with --pattern")
        grid = tuple(tuple(places[y, x] for x in range(columns)) for y in range(rows))
        grid, warnings = layout.place(tensors, grid, is_periodic=True)
        network = read_cell(tensors, grid, layout.legs, warnings)
    elif len(tensors) > 1 and (layout.pattern or (layout.tiling and len(tensors) == 2)):
        grid, warnings = layout.place(tensors, (tuple(tensors),))
        network = read_cell(tensors, grid, layout.legs, warnings)
    else:
        key = _single_key(tensors, archive)
        network = network_of_array(tensors.pop(key), layout)
        others = [*tensors, *others]
    warning = f"the archive also holds {listing(others)}, which the state does not use"
    return replace(network, warnings=(*network.warnings, warning)) if others else network


def _sorted_out(
    archive: Archive, legs: str | None, is_matlab: bool
) -> tuple[dict[str, StoredArray], list[str]]:
    """What may be a tensor of the state, and the keys of all else but notes and single numbers."""
    tensors, others = {}, []
    for key, describe in archive.items():
        is_wanted = key == "A" or len(archive) == 1
        try:
            stored = describe()
        except InputError as error:
            if is_wanted:
                raise
            others += [] if isinstance(error, IsText) else [key]
            continue
        if is_matlab and (is_wanted or len(stored.shape) > 2):
            stored = with_trailing_ones(stored, legs)
        if is_wanted or 4 <= len(stored.shape) <= 8:
            tensors[key] = stored
        elif math.prod(stored.shape) > 1:
            others.append(key)
    return tensors, others


def _single_key(tensors: Mapping[str, StoredArray], archive: Archive) -> str:
    if len(tensors) == 1:
        return next(iter(tensors))
    if not tensors:
        raise InputError(f"the archive holds {listing(archive)}, but no tensor of rank 4 or 5")
    if "A" in tensors and not any(
        key != "A" and _SITE_NAME.fullmatch(key) and len(stored.shape) == len(tensors["A"].shape)
        for key, stored in tensors.items()
    ):
        return "A"
    raise InputError(
        f"the archive holds the tensors {listing(tensors)}; say with --pattern which cell they "
        f"form, such as {CHECKERBOARD} for a checkerboard, AB for stripes, or A for the first alone"
    )
