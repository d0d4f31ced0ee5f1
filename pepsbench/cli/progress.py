"""One line on a terminal that says what a long run is doing."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.25


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Yields a function that sets the text. A thread keeps the clock going through long steps."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return
    done, started, texts = threading.Event(), time.monotonic(), [""]

    def tick() -> None:
        width, pause = 0, QUIET_SECONDS
        while not done.wait(pause):
            minutes, seconds = divmod(int(time.monotonic() - started), 60)
            line = f"{minutes}:{seconds:02}  {texts[0]}"
            width, pause = max(width, len(line)), _REFRESH_SECONDS
            click.echo(f"\r{line:<{width}}", err=True, nl=False)
        if width:
            click.echo(f"\r{' ' * width}\r", err=True, nl=False)

    def show(text: str) -> None:
        texts[0] = text

    (thread := threading.Thread(target=tick, daemon=True)).start()
    try:
        yield show
    finally:
        done.set()
        thread.join()
