"""One entry point for every state: a built-in spec, or a file told apart by its first bytes."""

import os
import zipfile
from dataclasses import replace
from pathlib import Path

from pepsbench.errors import InputError
from pepsbench.io.archives import (
    head_of,
    holds_arrays,
    is_hdf5,
    is_zip,
    network_of_archive,
    open_archive,
)
from pepsbench.io.builtins import EXAMPLES, built_in_name, built_in_state
from pepsbench.io.failures import reading
from pepsbench.io.layout import OUR_LEGS, Layout, check_checkerboard, check_fixed_legs
from pepsbench.io.native import HEADER_KEY, read_native
from pepsbench.io.numpy_files import PICKLE_REFUSAL, NpzArchive
from pepsbench.io.peps_torch import read_peps_torch
from pepsbench.io.strict_json import parse_json
from pepsbench.io.text import check_file, decode, encoding_of, printable, user_path
from pepsbench.io.yastn import is_yastn, read_yastn
from pepsbench.network import limits
from pepsbench.network.cell import Network
from pepsbench.parsing import brief

_PICKLE_MAGICS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"cnumpy", b"(dp", b"(lp")
_PICKLE_SUFFIXES = (".pkl", ".pickle", ".pt", ".pth", ".joblib")
_PACKED_MAGICS = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")


def load_state(
    source: str | os.PathLike[str],
    *,
    legs: str | None = None,
    tiling: str | None = None,
    pattern: str | None = None,
    rotated: bool = False,
) -> Network:
    """The state in a file, or a built-in one such as `ising:beta=0.3`.

    `legs` is the file's leg order in the letters `suldr`. `tiling` says whether two tensors form
    stripes (`periodic`) or a `checkerboard`, and `pattern`, such as `AB/CD`, places any number.
    `rotated` says that sublattice B carries −iσʸ; built-ins and pepsbench's own files know that.
    """
    layout = Layout.of(legs, tiling, pattern)
    if is_built_in(source):
        network = _as_it_is(built_in_state(str(source)), layout, "a built-in state")
    else:
        path = user_path(source)
        if not os.path.lexists(path):
            raise InputError(printable(_missing(path)))
        with reading(path):
            network = _read_file(path, layout)
    if tiling == "checkerboard":
        check_checkerboard(network.tensors)
    if rotated and not network.is_peps:
        raise InputError("--rotated turns the physical leg, and a classical tensor has none")
    return Network.of(network, rotated=rotated)


def is_built_in(source: str | os.PathLike[str]) -> bool:
    """A bare name such as `ice` always is one; write `./ice` for a file of that name."""
    if not isinstance(source, str) or built_in_name(source) is None:
        return False
    return ":" not in source or not os.path.isfile(source)  # noqa: PTH113  (Path's can raise)


def _missing(path: Path) -> str:
    if path.suffix[1:].isalpha() or len(path.parts) > 1:
        return f"{path}: no such file"
    return f"{path}: no such file, nor a built-in state ({', '.join(EXAMPLES.values())})"


def _read_file(path: Path, layout: Layout) -> Network:
    head = head_of(path)
    if is_hdf5(head):
        from pepsbench.io import hdf5  # h5py is slow to import

        with hdf5.open_hdf5(path, head) as file:
            if hdf5.is_varipeps(file):
                return hdf5.read_varipeps(file, layout)
    if holds_arrays(head):
        with open_archive(path, head) as archive:
            if is_zip(head) and HEADER_KEY in archive:
                with zipfile.ZipFile(path) as own:
                    return _as_it_is(read_native(NpzArchive(own)), layout, "a file of pepsbench")
            if is_zip(head) and {"layout", "a0"} <= archive.keys():
                raise InputError("this is a saved environment, not a state; pass it as --start")
            return network_of_archive(archive, layout, is_matlab=head.startswith(b"MATLAB"))
    start = head.decode(encoding_of(head), errors="ignore").lstrip("\ufeff \t\r\n")
    if start.startswith(("{", "[")) or (not start and len(head) == 4096):
        check_file(path, limits.MAX_TEXT_BYTES)
        return read_json_state(decode(path.read_bytes(), any_code_page=True), layout)
    raise InputError(_why_unreadable(path, head, start))


def read_json_state(text: str, layout: Layout = Layout()) -> Network:  # noqa: B008  (frozen)
    document = parse_json(text)
    if not isinstance(document, dict):
        raise InputError("this JSON is no peps-torch state: it must be an object with 'sites'")
    return (read_yastn if is_yastn(document) else read_peps_torch)(document, layout)


def _as_it_is(network: Network, layout: Layout, kind: str) -> Network:
    """For states that are already in our order and periodic."""
    check_fixed_legs(layout.legs, OUR_LEGS if network.is_peps else OUR_LEGS[1:], kind)
    if not layout.is_placed:
        return network
    grid = tuple(tuple(f"A_{y}_{x}" for x in range(network.columns)) for y in range(network.rows))
    tensors = {grid[y][x]: network.tensor(y, x) for y, x in network.positions()}
    grid, warnings = layout.place(tensors, grid)
    sites = network.sites_per_cell and network.sites_per_cell * len(grid) * len(grid[0])
    if sites and sites % len(tensors):
        raise InputError(f"the pattern cuts the cell of {kind} between two of its spins")
    return replace(
        network,
        tensors=tuple(tuple(tensors[key] for key in row) for row in grid),
        sites_per_cell=sites and sites // len(tensors),
        warnings=(*network.warnings, *warnings),
    )


def _why_unreadable(path: Path, head: bytes, start: str) -> str:
    if head.startswith(_PICKLE_MAGICS) or path.suffix.lower() in _PICKLE_SUFFIXES:
        return PICKLE_REFUSAL
    if head.startswith(_PACKED_MAGICS):
        return "the file is compressed; unpack it first"
    if not start:
        return "the file is empty"
    if start.startswith("version https://git-lfs"):
        return "this is a Git LFS pointer, not the state; fetch it with `git lfs pull`"
    if start.startswith("<"):
        return "this is a web page or XML, not a state; download the raw file"
    if start.startswith("# Created by Octave"):
        return "this is Octave's text format; write the file with `save -v7`"
    if start.startswith(("//", "/*", "#", "```")) and "{" in start:
        return "JSON allows no comments or code fences; remove all text outside the braces"
    return (
        f"unknown format, starting with {brief(start[:24])}; pepsbench reads .npy, .npz, .mat, "
        "the JSON of peps-torch and YASTN, and variPEPS HDF5"
    )
