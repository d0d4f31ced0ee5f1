"""The `quick` preset from nothing, on two workers and on one. Name a folder to keep the runs."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.table import print_table


def seconds(preset: str, cores: int, parent: Path) -> float:
    folder = parent / f"{preset}-{cores}"
    folder.mkdir(parents=True)
    command = [sys.executable, "-m", "pepsbench", "run", "--cores", str(cores)]
    start = time.perf_counter()
    done = subprocess.run(
        [*command, "--config", f"preset={preset}"], cwd=folder, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        parent = Path(sys.argv[1] if sys.argv[1:] else scratch)
        two, smoke = seconds("quick", 2, parent), seconds("smoke", 2, parent)
        one = seconds("quick", 1, parent)
    print_table(
        ("Work", "Measured"),
        [
            ("`smoke`, two workers", f"{smoke:.0f} s"),
            ("`quick`, two workers", f"{two:.0f} s"),
            ("`quick`, two workers against one", f"{one / two:.2f}×"),
        ],
    )


if __name__ == "__main__":
    main()
