"""Numeric arrays in MATLAB's files up to version 7; version 7.3 is HDF5.

`scipy.io.loadmat` trusts the sizes and type codes in a file: a damaged one can make it allocate
gigabytes or crash the interpreter. Here nothing is unpacked beyond the declared shape.
"""

import math
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO

import numpy as np

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.io.layout import OUR_LEGS, fits
from pepsbench.io.stored import IsText, StoredArray
from pepsbench.network.limits import check_array_count

NOT_NUMERIC = (
    "the MATLAB variable is a cell, struct, text or sparse array; save a full numeric one, with "
    "leading (row, column) axes for a unit cell"
)
_HEADER_BYTES = 128
_COMPRESSED = 15
_TEXT_CLASS = 4
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    12: "i8",
    13: "u8",
    7: "f4",
    9: "f8",
    16: "u1",
}


def matlab_arrays(file: BinaryIO) -> dict[str, Callable[[], StoredArray]]:
    order = {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER_BYTES)[-2:])
    if order is None:
        raise InputError("the file is cut short or damaged: its MATLAB header is incomplete")

    def describe(place: int) -> StoredArray:
        variable = _Variable(file, order, place)
        if (kind := variable.flags & 0xFF) not in _NUMERIC_CLASSES:
            raise (IsText if kind == _TEXT_CLASS else InputError)(NOT_NUMERIC)
        return StoredArray(variable.shape, lambda: _Variable(file, order, place).read())

    arrays: dict[str, Callable[[], StoredArray]] = {}
    for count, place in enumerate(_variable_places(file, order)):
        check_array_count(count)
        if name := _Variable(file, order, place).name:  # MATLAB's own data has no name
            arrays[name] = partial(describe, place)
    return arrays


def with_trailing_ones(stored: StoredArray, legs: str | None) -> StoredArray:
    """MATLAB drops trailing axes of length 1: put back the fewest that make the bonds match."""
    if legs is not None and "a" in legs:
        return StoredArray((*stored.shape, *[1] * (6 - len(stored.shape))), stored.read)
    if (
        legs is not None
        and len(stored.shape) > len(legs)
        and fits(stored.shape[-len(legs) :], legs)
    ):
        return stored
    for rank in range(max(len(stored.shape), 4), 8):
        shape = (*stored.shape, *[1] * (rank - len(stored.shape)))
        tensor_shape = shape[2:] if rank > 5 else shape
        # With every bond of length 1, a plain matrix would pass for a cell of numbers.
        if rank > 5 and len(stored.shape) < 3:
            break
        if fits(tensor_shape, legs or OUR_LEGS[-len(tensor_shape) :]):
            return StoredArray(shape, stored.read)
    return stored


def _variable_places(file: BinaryIO, order: str) -> Iterator[int]:
    place = _HEADER_BYTES
    while file.seek(place) and len(tag := file.read(8)) == 8:
        yield place
        size = int(np.frombuffer(tag, f"{order}u4")[1])
        place += 8 + size


class _Variable:
    """One variable, read as a stream: flags, shape and name at once, the numbers on demand."""

    def __init__(self, file: BinaryIO, order: str, place: int) -> None:
        self._file, self._order = file, order
        file.seek(place)
        is_compressed = np.frombuffer(file.read(8), f"{order}u4")[0] == _COMPRESSED
        self._inflater = zlib.decompressobj() if is_compressed else None
        if is_compressed:
            self._take(8)
        self.flags = int(self._element(2)[0])
        # Objects (class 17) have no shape.
        self.shape = () if self.flags & 0xFF == 17 else tuple(map(int, self._element(64)))
        self.name = self._element(4096).tobytes().decode("latin-1")

    def read(self) -> Array:
        count = math.prod(self.shape)
        values = self._element(count)
        if self.flags & _COMPLEX_FLAG:
            values = values.astype(float) + 1j * self._element(count).astype(float)
        if self._inflater is not None and (self._inflate(8) or not self._inflater.eof):
            raise InputError("the file is cut short or damaged: the checksum is missing")
        return values.reshape(self.shape, order="F")

    def _element(self, max_count: int) -> Array:
        tag = self._take(8)
        code, size = map(int, np.frombuffer(tag, f"{self._order}u4"))
        is_small = code >> 16 > 0  # Up to four bytes of data share the tag.
        if is_small:
            code, size = code & 0xFFFF, code >> 16
        if code not in _TYPES or size > max_count * int(_TYPES[code][1]):
            raise InputError("the file is damaged: a MATLAB element contradicts its header")
        data = tag[4:] if is_small else self._take(size + -size % 8)
        return np.frombuffer(memoryview(data)[:size], self._order + _TYPES[code])

    def _take(self, size: int) -> bytes:
        data = self._file.read(size) if self._inflater is None else self._inflate(size)
        if len(data) < size:
            raise InputError("the file is cut short: a MATLAB variable is incomplete")
        return data

    def _inflate(self, size: int) -> bytes:
        assert self._inflater is not None
        parts = []
        while size and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._file.read(2**16)
            parts.append(self._inflater.decompress(packed, size))
            size -= len(parts[-1])
            if not packed and not parts[-1]:
                break
        return b"".join(parts)
