"""Finds the shards that no result in the folder stands on any more."""

import re
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pepsbench.bench.workflow.receipt import DRAFT, read_receipt, shards_used
from pepsbench.errors import InputError

_STORED = re.compile(r"[0-9a-f]{32}\.(zip|failed|checkpoint)")
_KEY_COLUMNS = ("case", "start_case")


def unused_files(store: Path) -> list[Path]:
    """Shards, failures and checkpoints. Anything else in `store` is left alone."""
    used = set(_keys_in_use(store.parent))
    stored = (path for path in store.glob("??/*") if _STORED.fullmatch(path.name))
    return sorted(path for path in stored if path.stem not in used)


def _keys_in_use(results: Path) -> Iterator[str]:
    """Of each output's last run, finished or not, and of every table."""
    for path in [*results.glob("*/work/*.json"), *results.glob(f"*/work/*/{DRAFT}")]:
        if (receipt := read_receipt(path)) is None:
            raise _unreadable(path)
        for keys in shards_used(receipt).values():
            yield from keys
    for path in [*results.glob("*/*.parquet"), *results.glob("*/*/*.parquet")]:
        try:
            with path.open("rb") as file:
                table = pq.ParquetFile(file)
                names = [name for name in _KEY_COLUMNS if name in table.schema_arrow.names]
                for column in table.read(names).columns:
                    yield from column.unique().to_pylist()
        except (OSError, pa.ArrowException) as error:
            raise _unreadable(path) from error


def _unreadable(path: Path) -> InputError:
    return InputError(
        f"{path} cannot be read, so its shards are unknown; run its config again, or delete it"
    )
