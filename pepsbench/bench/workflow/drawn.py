"""The list of the files that a run's sweeps were last drawn into.

Which plots suit a sweep is known only from its table, so Snakemake cannot declare them.
"""

import json
from collections.abc import Sequence
from pathlib import Path

from pepsbench.bench.workflow.receipt import write_json

_LIST = ".drawn.json"


def drawing_round(folder: Path) -> int:
    """That of the last drawing, or the next if a file is gone, so that Snakemake draws again."""
    number, names = _read(folder)
    return number + (not names or not all((folder / name).exists() for name in names))


def note_drawn(folder: Path, files: Sequence[Path], number: int | None) -> None:
    """Removes the figures of the last drawing that this one did not make again."""
    (earlier, before), names = _read(folder), [file.name for file in files]
    for name in set(before) - set(names):
        (folder / name).unlink(missing_ok=True)
    write_json(folder / _LIST, {"version": 1, "round": number or earlier, "files": names})


def _read(folder: Path) -> tuple[int, list[str]]:
    try:
        content = json.loads((folder / _LIST).read_bytes())
        return int(content["round"]), [Path(name).name for name in content["files"]]
    except (OSError, ValueError, KeyError, TypeError):
        return 0, []
