"""pepsbench's own state file: an `.npz` that also knows its frame and where it came from.

| Key | Holds |
|---|---|
| `pepsbench` | JSON text: `format`, `version`, `rows`, `columns`, `rotated`, `sites_per_cell`, `ancilla`, `built_in`, `charges`, `metadata` |
| `A` | the tensor `[s,u,l,d,r]` of a one-site state |
| `A_<row>_<column>` | the tensors of a larger cell |
"""  # noqa: E501

import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from pepsbench.errors import InputError
from pepsbench.io.atomic import atomic_write
from pepsbench.io.failures import reading
from pepsbench.io.json_fields import field, wholes
from pepsbench.io.numpy_files import NpzArchive
from pepsbench.io.stored import read_cell
from pepsbench.io.strict_json import parse_json
from pepsbench.io.text import check_file
from pepsbench.network import limits
from pepsbench.network.cell import Network
from pepsbench.network.charge_labels import Charges, SiteCharges
from pepsbench.network.limits import MAX_FILE_BYTES
from pepsbench.network.pattern import left_out
from pepsbench.parsing import brief

HEADER_KEY = "pepsbench"
VERSION = 2
"""Only a state with an ancilla needs it. Others are written as 1, which every release reads."""


def save_state(
    path: str | os.PathLike[str], network: Network, metadata: Mapping[str, Any] | None = None
) -> None:
    """Write `network` to exactly `path`, atomically. `metadata` holds JSON values."""
    network = Network.of(network)
    header = {
        "format": "state",
        "version": VERSION if network.ancilla > 1 else 1,
        "rows": network.rows,
        "columns": network.columns,
        "rotated": bool(network.rotated),
        "sites_per_cell": network.sites_per_cell,
        "ancilla": network.ancilla,
        "built_in": network.built_in,
        "charges": network.charges and asdict(network.charges),
        "metadata": dict(metadata or {}),
    }
    arrays: dict[str, Any] = {
        _key(row, column, network.is_single_site): network.tensor(row, column)
        for row, column in network.positions()
    }
    arrays[HEADER_KEY] = np.array(json.dumps(header, default=_plain_value))
    with atomic_write(path) as file:
        np.savez_compressed(file, allow_pickle=False, **arrays)


def read_metadata(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The `metadata` that a state was saved with."""
    with reading(Path(path)):
        check_file(Path(path), MAX_FILE_BYTES)
        with zipfile.ZipFile(path) as archive:
            return _read_header(NpzArchive(archive))["metadata"]


def load_native(path: Path) -> Network:
    with reading(path), zipfile.ZipFile(path) as archive:
        return read_native(NpzArchive(archive))


def read_native(archive: NpzArchive) -> Network:
    header = _read_header(archive)
    rows, columns = header["rows"], header["columns"]
    limits.check_cell(rows, columns)
    grid = tuple(
        tuple(_key(row, column, rows == columns == 1) for column in range(columns))
        for row in range(rows)
    )
    tensors = {key: archive.array(key) for row in grid for key in row}
    others = set(archive.names) - {HEADER_KEY}
    return replace(
        read_cell(tensors, grid, None, left_out(sorted(others), grid)),
        rotated=header["rotated"],
        sites_per_cell=header["sites_per_cell"],
        ancilla=header.get("ancilla", 1),
        built_in=header["built_in"] if isinstance(header.get("built_in"), str) else None,
        charges=_charges(header["charges"]) if header.get("charges") else None,
    )


def _charges(record: Any) -> Charges:
    def site(item: Any) -> SiteCharges:
        legs = tuple(tuple(tuple(map(int, charge)) for charge in leg) for leg in item["legs"])
        return SiteCharges(legs, wholes(item, "total"))

    sites = tuple(tuple(map(site, row)) for row in field(record, "sites", list))
    return Charges(wholes(record, "moduli"), sites)


def _read_header(archive: NpzArchive) -> dict[str, Any]:
    header = parse_json(str(archive.array(HEADER_KEY, is_text=True).read()))
    if not isinstance(header, dict) or header.get("format") != "state":
        raise InputError("this is a file of pepsbench, but not a state")
    if header.get("version") not in (1, VERSION):
        raise InputError(
            f"this state file has version {brief(header.get('version'))}, and this release reads "
            f"up to version {VERSION}; upgrade pepsbench"
        )
    for key, kind in {"rows": int, "columns": int, "rotated": bool, "metadata": dict}.items():
        if type(header.get(key)) is not kind:
            raise InputError(f"the file is damaged: its header lacks a valid {key!r}")
    sites = header.setdefault("sites_per_cell", None)
    if sites is not None and (type(sites) is not int or sites < 1):
        raise InputError("the file is damaged: its header lacks a valid 'sites_per_cell'")
    return header


def _key(row: int, column: int, is_single_site: bool) -> str:
    return "A" if is_single_site else f"A_{row}_{column}"


def _plain_value(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind in "biufU":
        return value.tolist()
    raise InputError(f"metadata must be JSON values, not {brief(value)}")
