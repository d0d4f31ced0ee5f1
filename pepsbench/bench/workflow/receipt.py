"""The receipt: a small file that lists the shards of every case, once all jobs have ended.

It stands for the shards in the workflow, since Snakemake deletes declared outputs before a rerun.
A run that computes has a folder beside its receipt:

    work/<run>/draft.json       the receipt to be, written as the run starts
    work/<run>/batch-<n>.json   a job's tasks, likewise
    work/<run>/done-<n>.json    the job's output
    work/<run>.json             the receipt

The rule `gather` runs this module, which starts in a fraction of the time of the other steps.
"""

import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pepsbench.io.atomic import atomic_write

RECEIPT_VERSION = 1
DRAFT = "draft.json"


def read_receipt(path: Path) -> dict[str, Any] | None:
    """None if it is missing, damaged or of another version. It can always be made again."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    is_whole = isinstance(content, dict) and isinstance(content.get("cases"), dict)
    return content if is_whole and content.get("version") == RECEIPT_VERSION else None


def shards_used(receipt: dict[str, Any]) -> dict[str, list[str]]:
    """By experiment or sweep. The first release's receipts list only their cases."""
    return receipt.get("uses") or {
        name: [key for keys, start in entries for key in (*keys, start) if key]
        for name, entries in receipt["cases"].items()
    }


def write_json(path: Path, content: object) -> None:
    with atomic_write(path) as file:
        file.write(json.dumps(content).encode())


def gather(store: Path, receipt: Path, outputs: Sequence[Path]) -> None:
    draft = json.loads((receipt.with_suffix("") / DRAFT).read_bytes())
    complete = all(json.loads(path.read_bytes())["complete"] for path in outputs)
    # Until a folder is listed, NFS may go on denying the shards that other nodes put there.
    for _ in os.walk(store):
        pass
    write_json(receipt, draft | {"complete": complete})
    for earlier in set(receipt.parent.glob("*.json")) - {receipt}:
        earlier.unlink()


if __name__ == "__main__":
    store, receipt, *outputs = map(Path, sys.argv[1:])
    try:
        gather(store, receipt, outputs)
    except OSError as error:
        sys.exit(f"Error: {error}. Finished cases are kept")
