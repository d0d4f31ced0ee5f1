"""What all steps share: the config, the log, and how they end."""

from __future__ import annotations

import json
import logging
import os
import signal
import threading
import time
from pathlib import Path

import click

from pepsbench.bench.workflow.garbage import collect_garbage_rarely
from pepsbench.errors import InputError

logger = logging.getLogger("pepsbench")
PATH = click.Path(path_type=Path)


@click.group()
@click.option(
    "--config", "overrides", type=PATH, required=True, help="The user's settings, as JSON."
)
@click.option("--presets", type=PATH, required=True)
@click.option("--log", type=PATH, required=True)
@click.pass_context
def steps(context: click.Context, overrides: Path, presets: Path, log: Path) -> None:
    from pepsbench.bench.workflow.folder import share_notes
    from pepsbench.bench.workflow.pipeline import Pipeline
    from pepsbench.studies.catalogue import load_config

    _log_to(log)
    _stop_with_parent()
    share_notes()
    context.obj = Pipeline(load_config(json.loads(overrides.read_bytes()), presets))


def _log_to(path: Path) -> None:
    """Everything goes to the rule's log, and warnings to the terminal as well."""
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    logger.addHandler(terminal)
    logger.setLevel(logging.INFO)
    logger.propagate = logging.raiseExceptions = False  # On a full disk, the log matters least.
    file = logging.FileHandler(path, encoding="utf-8", errors="backslashreplace")
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    logger.addHandler(file)


def _stop_with_parent() -> None:
    """A Snakemake that is killed cannot stop its jobs."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def main() -> int:
    collect_garbage_rarely()
    try:
        steps.main(standalone_mode=False)
    except (InputError, OSError) as error:
        logger.error("Error: %s", error)
        return 2
    except click.Abort:
        logger.info("interrupted")  # Snakemake's main process tells the user, once.
        return 130
    except Exception:
        logger.exception("This step failed:")
        return 1
    return 0
