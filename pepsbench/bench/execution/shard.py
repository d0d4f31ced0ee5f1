"""The file that holds one finished task: a zip archive of JSON and arrays, with checksums."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pepsbench.bench.call import to_json
from pepsbench.driver.result import Result, Status, TracePoint
from pepsbench.environment.base import Environment

FORMAT_VERSION = 1
ENVIRONMENT, ARRAYS = "environment.npz", "arrays.npz"
FAILED = "failed"
_SUMMARY = "shard.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError)


class DamagedShard(Exception):
    """Truncated, altered, or of another format version."""


@dataclass(frozen=True)
class Shard:
    """The JSON part. An environment and arrays are attached beside it."""

    values: dict[str, Any]
    """Columns of the case's row."""
    result: dict[str, Any] | None = None
    records: list[dict[str, Any]] = field(default_factory=list)

    def to_bytes(self, attachments: Mapping[str, bytes]) -> bytes:
        summary = to_json({"version": FORMAT_VERSION, **vars(self)}, sort_keys=False)
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(_SUMMARY, summary, zipfile.ZIP_DEFLATED)
            for name, content in attachments.items():
                archive.writestr(name, content)
        return buffer.getvalue()


def read_shard(source: Path | bytes, *, verify_attachments: bool = False) -> Shard:
    try:
        with _open(source) as archive:
            summary = json.loads(archive.read(_SUMMARY))
            if verify_attachments and (name := archive.testzip()):
                raise ValueError(f"{name} fails its checksum")
        if (version := summary.pop("version")) != FORMAT_VERSION:
            raise ValueError(f"it has format {version}, not {FORMAT_VERSION}")
        return Shard(**summary)
    except _DAMAGE as error:
        raise DamagedShard(str(error)) from error


def read_attachment(source: Path | bytes, name: str) -> bytes | None:
    try:
        with _open(source) as archive:
            return archive.read(name) if name in archive.namelist() else None
    except _DAMAGE as error:
        raise DamagedShard(str(error)) from error


def _open(source: Path | bytes) -> zipfile.ZipFile:
    return zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source)


def result_to_json(result: Result) -> dict[str, Any]:
    fields = {name: value for name, value in vars(result).items() if name != "last_environment"}
    return fields | {"trace": [asdict(point) for point in result.trace]}


def result_from_json(fields: Mapping[str, Any], environment: Environment | None) -> Result:
    plain: dict[str, Any] = {
        name: tuple(v) if isinstance(v, list) else v for name, v in fields.items()
    }
    typed: dict[str, Any] = {
        "status": Status(fields["status"]),
        "trace": tuple(TracePoint(**point) for point in fields["trace"]),
        "last_environment": environment,
    }
    return Result(**(plain | typed))
