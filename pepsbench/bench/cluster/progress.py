"""How far a run has come: a bar on a terminal, and in a file a line now and then."""

import sys
import time
from datetime import timedelta

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 60


class Progress:
    def __init__(self, total: int, is_shown: bool) -> None:
        self.left, self._total = total, total
        is_terminal = sys.stderr.isatty()
        self._bar = tqdm(total=total, unit="task", disable=not (is_shown and is_terminal))
        self._writes_lines = is_shown and not is_terminal
        self._began = self._written = time.monotonic()

    def advance(self, tasks: int) -> None:
        self.left -= tasks
        self._bar.update(tasks)

    def tick(self) -> None:
        """Lines come even while no task ends, which shows that the run is alive."""
        if time.monotonic() - self._written >= _SECONDS_BETWEEN_LINES:
            self._write_line()

    def close(self) -> None:
        self._bar.close()
        if not self.left:
            self._write_line()

    def _write_line(self) -> None:
        self._written = time.monotonic()
        if self._writes_lines:
            spent = timedelta(seconds=round(self._written - self._began))
            done = self._total - self.left
            print(f"{done} of {self._total} tasks done after {spent}", file=sys.stderr, flush=True)
