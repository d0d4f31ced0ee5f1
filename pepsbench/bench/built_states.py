"""Keeps the tensors of built-in states on disk, so that all processes of a run share them.

A built-in is computed. That can take a while, and another processor may round it differently,
which would give its shards other names on each kind of node.
"""

import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pepsbench.bench.fingerprint import code_digest, digest
from pepsbench.io import builtins
from pepsbench.io.atomic import atomic_write
from pepsbench.io.environment_file import (
    RingEnvironment,
    environment_from_bytes,
    environment_to_bytes,
)
from pepsbench.linalg.threads import use_threads
from pepsbench.network.cell import Network

_folder: Path | None = None


def keep_built_states_in(folder: Path | None) -> None:
    """For the rest of this process."""
    global _folder
    _folder = folder


def built_once(spec: str, layout: list[Any], build: Callable[[], Network]) -> Network:
    """`layout` is all but the spec that `build` depends on."""
    if _folder is None or builtins.built_in_name(spec) == "j1j2":  # That one is read from a file.
        return build()
    model = builtins.built_in_model(spec)  # It may come from a file.
    key = digest(
        [spec, layout, model and model.as_json(), code_digest(frozenset({builtins.__name__}))]
    )
    path = _folder / key[:2] / f"{key}.npz"
    with suppress(OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return environment_from_bytes(path.read_bytes()).network
    with use_threads(1):
        network = build()
    with suppress(OSError), atomic_write(path) as file:
        # An environment's format keeps every field of its network.
        file.write(environment_to_bytes(RingEnvironment(network, (), 0.0)))
    return network
