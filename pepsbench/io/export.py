"""A state for other codes: peps-torch's JSON, or plain arrays in any leg order."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.io.atomic import atomic_write
from pepsbench.io.layout import OUR_LEGS, PURIFIED_LEGS, axes_of, parse_legs
from pepsbench.io.native import save_state
from pepsbench.io.peps_torch import OUR_KEY
from pepsbench.network.cell import Network
from pepsbench.network.operators import sublattice_rotation
from pepsbench.parsing import brief

FORMATS = ("pepsbench", "peps-torch", "arrays")
_BY_SUFFIX = {
    ".json": "peps-torch",
    ".in": "peps-torch",
    ".npz": "pepsbench",
    ".npy": "arrays",
    ".mat": "arrays",
}


class Exported(NamedTuple):
    format: str
    legs: str
    rows: int
    columns: int
    warnings: list[str]
    """What was assumed while reading, and what the new file cannot hold."""


def export_state(
    path: str | os.PathLike[str],
    network: Network,
    format: str | None = None,
    *,
    legs: str | None = None,
    unrotate: bool = False,
) -> Exported:
    """Write `network` atomically. The suffix names the `format`, and `legs` asks for arrays."""
    path, network = Path(path), Network.of(network)
    format = format or ("arrays" if legs else _BY_SUFFIX.get(path.suffix.lower()))
    if format not in FORMATS:
        raise InputError(f"name the file {', '.join(_BY_SUFFIX)}, or say --to {'|'.join(FORMATS)}")
    if legs is not None and format != "arrays":
        raise InputError(f"{format} has its own leg order; --to-legs goes with --to arrays")
    if unrotate:
        network = unrotated(network)
    own = PURIFIED_LEGS if network.ancilla > 1 else OUR_LEGS[0 if network.is_peps else 1 :]
    order = own if legs is None else parse_legs(legs)
    if sorted(order) != sorted(own):
        raise InputError(f"this state has the legs {own}, and {brief(legs)} is no order of those")
    warnings = list(network.warnings)
    if format == "pepsbench":
        save_state(path, network)
    else:
        (_write_arrays if format == "arrays" else _write_peps_torch)(path, network, order)
        warnings += _losses(network)
    return Exported(format, order, network.rows, network.columns, warnings)


def unrotated(network: Network) -> Network:
    """The same state in the frame of the real spins."""
    if not network.rotated:
        return network
    even = network.repeated(1 + network.rows % 2, 1 + network.columns % 2)

    def turned(y: int, x: int) -> Array:
        tensor, dim = even.tensor(y, x), even.physical_dim(y, x)
        rotation = sublattice_rotation(dim) if (y + x) % 2 else np.eye(dim)
        return (rotation @ tensor.reshape(dim, -1)).reshape(tensor.shape)

    cell = tuple(tuple(turned(y, x) for x in range(even.columns)) for y in range(even.rows))
    return replace(even, tensors=cell, rotated=False, charges=None, built_in=None)


def _losses(network: Network) -> list[str]:
    losses = []
    if network.rotated:
        losses.append(
            "the tensors are in the rotated frame, which the reader must be told (--rotated); "
            "--unrotate writes the real spins"
        )
    if network.charges:
        losses.append(f"the {network.charges.group} charges remain only as the tensors' zeros")
    if network.sites_per_cell:
        losses.append(f"the file does not say that its cell holds {network.sites_per_cell} sites")
    return losses


def _write_arrays(path: Path, network: Network, legs: str) -> None:
    """One array with leading `[row, column]` axes; in an archive, one key for each site."""
    tensors: dict[str, Any] = {}
    for y, x in network.positions():
        tensor = network.tensor(y, x)
        if "a" in legs:
            tensor = tensor.reshape(-1, network.ancilla, *tensor.shape[1:])
        key = "A" if network.is_single_site else f"A_{y}_{x}"
        tensors[key] = np.ascontiguousarray(tensor.transpose(np.argsort(axes_of(legs))))
    suffix, shapes = path.suffix.lower(), {tensor.shape for tensor in tensors.values()}
    if suffix in (".json", ".in"):
        raise InputError("plain arrays go into a .npy, .npz or .mat file")
    if suffix not in (".npz", ".mat") and len(shapes) > 1:
        raise InputError("the tensors differ in shape, and so make no one array; write a .npz")
    with atomic_write(path) as file:
        if suffix == ".npz":
            np.savez_compressed(file, allow_pickle=False, **tensors)
        elif suffix == ".mat":
            from scipy.io import savemat

            savemat(file, tensors)
        else:
            cell = () if network.is_single_site else (network.rows, network.columns)
            np.save(file, np.reshape(list(tensors.values()), (*cell, *shapes.pop())))


def _write_peps_torch(path: Path, network: Network, legs: str) -> None:
    """Every site of the cell is listed, so that peps-torch's default tiling is the right one."""
    if legs != OUR_LEGS:
        raise InputError("peps-torch's format holds a PEPS without an ancilla; write a .npz")
    names = {at: f"A{index}" for index, at in enumerate(network.positions())}
    document = {
        "lX": network.columns,
        "lY": network.rows,
        "siteIds": list(names.values()),
        "map": [{"siteId": name, "x": x, "y": y} for (y, x), name in names.items()],
        "pattern": [[names[y, x] for x in range(network.columns)] for y in range(network.rows)],
        "sites": [_site_record(name, network.tensor(*at)) for at, name in names.items()],
        OUR_KEY: {"version": 1, "rotated": bool(network.rotated)},
    }
    with atomic_write(path) as file:
        file.write(json.dumps(document, indent=1).encode())


def _site_record(name: str, tensor: Array) -> dict[str, Any]:
    is_complex = np.iscomplexobj(tensor)
    entries = []
    for index, value in zip(
        np.argwhere(tensor).tolist(), tensor[tensor != 0].tolist(), strict=True
    ):
        parts = (value.real, value.imag) if is_complex else (value,)
        entries.append(" ".join(map(repr, (*index, *parts))))
    return {
        "siteId": name,
        "dtype": tensor.dtype.name,
        "dims": tensor.shape,
        "numEntries": len(entries),
        "entries": entries,
    }
