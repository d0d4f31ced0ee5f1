"""`.npy` and `.npz` files, read header first and never unpickled."""

import math
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import IO

from numpy.lib import format as npy_format

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.io.stored import IsText, StoredArray
from pepsbench.parsing import brief

PICKLE_REFUSAL = (
    "this holds pickled Python objects, which pepsbench never loads because they can run code; "
    'export a plain array with numpy.save("state.npy", numpy.asarray(tensor)), or for YASTN '
    "with tensor.to_numpy() and then --legs uldrs"
)
_MAX_HEADER_BYTES = 10_000
_MAX_TEXT_ARRAY_BYTES = 2**24

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def npy_array(open_file: _Opener, size: int, *, is_text: bool = False) -> StoredArray:
    """The array in the `size` bytes that `open_file` gives."""
    with open_file() as file:
        is_first_version = npy_format.read_magic(file) == (1, 0)
        # numpy reads a header whole before it checks its length.
        length = int.from_bytes(file.read(2 if is_first_version else 4), "little")
        if length > _MAX_HEADER_BYTES:
            raise InputError(f"the array's header is above the limit of {_MAX_HEADER_BYTES} bytes")
        file.seek(npy_format.MAGIC_LEN)
        shape, _, dtype = (
            npy_format.read_array_header_1_0(file)
            if is_first_version
            else npy_format.read_array_header_2_0(file)
        )
        missing = math.prod(shape) * dtype.itemsize - (size - file.tell())
    if dtype.hasobject:
        raise InputError(PICKLE_REFUSAL)
    if dtype.kind not in ("U" if is_text else "biufc"):
        raise (IsText if dtype.kind in "US" else InputError)(
            f"the array holds {brief(str(dtype))} entries, not {'text' if is_text else 'numbers'}"
        )
    if is_text and size > _MAX_TEXT_ARRAY_BYTES:
        raise InputError(f"the metadata is above the limit of {_MAX_TEXT_ARRAY_BYTES:,} bytes")

    def read() -> Array:
        if missing > 0:
            raise InputError(f"the file is cut short: {missing:,} bytes of the array are missing")
        with open_file() as file:
            return npy_format.read_array(file, allow_pickle=False)

    return StoredArray(shape, read)


class NpzArchive:
    """The arrays of an open `.npz` file by key. Only those asked for are touched."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {
            member.filename.removesuffix(".npy"): member
            for member in archive.infolist()
            if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX/")
        }
        if not self._members and any(name.endswith(".pkl") for name in archive.namelist()):
            raise InputError(PICKLE_REFUSAL)

    @property
    def names(self) -> list[str]:
        return list(self._members)

    def array(self, key: str, *, is_text: bool = False) -> StoredArray:
        if key not in self._members:
            raise InputError(f"the archive lacks the array {key!r}")
        member = self._members[key]
        # zipfile cannot bound what the other methods unpack to, and numpy never writes them.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("the archive is not compressed as numpy does it; use numpy.savez")
        return npy_array(lambda: self._archive.open(member), member.file_size, is_text=is_text)
