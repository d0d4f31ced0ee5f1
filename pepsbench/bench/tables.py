"""Parquet files that carry a format version."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pepsbench.errors import InputError
from pepsbench.io.atomic import atomic_write

FORMAT_VERSION = 1
_VERSION_KEY, _NOTES_KEY = b"pepsbench.format", b"pepsbench.notes"


def write_table(
    frame: pd.DataFrame, path: Path | str, notes: Mapping[str, Any] | None = None
) -> None:
    """Whole or not at all. `notes` are JSON values that describe the table."""
    write_table_in_parts(iter([frame]), path, notes)


def write_table_in_parts(
    frames: Iterator[pd.DataFrame], path: Path | str, notes: Mapping[str, Any] | None = None
) -> None:
    """For a table that need not fit in memory. The first part sets the columns."""
    first = pa.Table.from_pandas(_with_uniform_columns(next(frames)), preserve_index=False)
    metadata = {**first.schema.metadata, _VERSION_KEY: str(FORMAT_VERSION)}
    schema = first.schema.with_metadata(
        metadata | ({_NOTES_KEY: json.dumps(notes)} if notes else {})
    )
    with atomic_write(path) as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        writer.write_table(first)
        for frame in frames:
            writer.write_table(pa.Table.from_pandas(frame, schema, preserve_index=False))


def read_table(
    path: Path | str, *, columns: Sequence[str] | None = None, cases: Sequence[str] | None = None
) -> pd.DataFrame:
    """All of it, or some `columns`, or the rows of some `cases`."""
    with _opened(path) as file:
        if cases is None:
            return file.read(columns).to_pandas()
        parts = (file.read_row_group(n, columns).to_pandas() for n in range(file.num_row_groups))
        return pd.concat([part[part["case"].isin(cases)] for part in parts], ignore_index=True)


def read_notes(path: Path | str) -> dict[str, Any]:
    with _opened(path) as file:
        return json.loads(file.schema_arrow.metadata.get(_NOTES_KEY, "{}"))


@contextmanager
def _opened(path: Path | str) -> Iterator[pq.ParquetFile]:
    try:
        with Path(path).open("rb") as stream:
            file = pq.ParquetFile(stream)
            version = (file.schema_arrow.metadata or {}).get(_VERSION_KEY, b"")
            if not version.isdigit():
                raise InputError(f"{path} was not written by pepsbench: it has no format version")
            if int(version) > FORMAT_VERSION:
                raise InputError(f"{path} has format {int(version)}; upgrade pepsbench to read it")
            yield file
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; run the workflow to compute it") from None
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{path} is no whole Parquet file ({error}); delete it and run the workflow again"
        ) from error


def _with_uniform_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A label that is a number in one experiment and a word in another is stored as text."""
    mixed = {
        name: column.map(str, na_action="ignore")
        for name, column in frame.items()
        if column.dtype == object and len({isinstance(v, str) for v in column.dropna()}) > 1
    }
    return frame.assign(**mixed)
