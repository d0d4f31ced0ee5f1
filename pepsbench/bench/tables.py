"""Parquet files that carry a format version."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pepsbench.errors import InputError
from pepsbench.io.atomic import atomic_write

FORMAT_VERSION = 1
_VERSION_KEY = b"pepsbench.format"


def write_table(frame: pd.DataFrame, path: Path | str) -> None:
    """Whole or not at all."""
    table = pa.Table.from_pandas(_with_uniform_columns(frame), preserve_index=False)
    metadata = {**table.schema.metadata, _VERSION_KEY: str(FORMAT_VERSION).encode()}
    with atomic_write(path) as file:
        pq.write_table(table.replace_schema_metadata(metadata), file, compression="zstd")


def read_table(path: Path | str) -> pd.DataFrame:
    try:
        with Path(path).open("rb") as file:
            table = pq.ParquetFile(file).read()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; run the workflow to compute it") from None
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{path} is no whole Parquet file ({error}); delete it and run again"
        ) from error
    version = (table.schema.metadata or {}).get(_VERSION_KEY, b"")
    if not version.isdigit():
        raise InputError(f"{path} was not written by pepsbench: it has no format version")
    if int(version) > FORMAT_VERSION:
        raise InputError(f"{path} has format {int(version)}; upgrade pepsbench to read it")
    return table.to_pandas()


def _with_uniform_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A label that is a number in one experiment and a word in another is stored as text."""
    mixed = {
        name: column.map(str, na_action="ignore")
        for name, column in frame.items()
        if column.dtype == object and len({isinstance(v, str) for v in column.dropna()}) > 1
    }
    return frame.assign(**mixed)
