"""One line on a terminal that says what a long run is doing."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.25


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Yields a function that sets the text. A thread keeps the clock going through long steps."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return
    from tqdm import tqdm

    done = threading.Event()
    layout = "{elapsed}  {desc}"
    with tqdm(bar_format=layout, delay=QUIET_SECONDS, leave=False, miniters=0) as bar:

        def tick() -> None:
            while not done.wait(_REFRESH_SECONDS):
                bar.update(0)

        (thread := threading.Thread(target=tick, daemon=True)).start()
        try:
            yield lambda text: bar.set_description_str(text, refresh=False)
        finally:
            done.set()
            thread.join()
