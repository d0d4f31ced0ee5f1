"""The folder of shards. Only the processes that hand out cases read or write it, never workers."""

import hashlib
import logging
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from pepsbench.bench.execution.shard import FAILED, DamagedShard, Shard, read_shard
from pepsbench.bench.fingerprint import digest
from pepsbench.errors import InputError
from pepsbench.io.atomic import PARTIAL_SUFFIX, atomic_write

logger = logging.getLogger(__name__)

_SHARD, _FAILURE, _CHECKPOINT = ".zip", ".failed", ".checkpoint"
_CHECKSUM_BYTES = 32


@dataclass(frozen=True)
class Store:
    """`<key>.zip` for a finished task; `.failed` and `.checkpoint` beside it until then."""

    folder: Path
    stale_before: float = 0
    """For a forced run: an older shard counts as missing, but stays until it is replaced."""

    def path(self, key: str, suffix: str = _SHARD) -> Path:
        return self.folder / key[:2] / (key + suffix)

    def has(self, key: str, *, verify_attachments: bool = False, timed: bool = False) -> bool:
        """With `timed`, only from a run that was not interrupted."""
        try:
            if self._is_stale(path := self.path(key)):
                return False
            shard = read_shard(path, verify_attachments=verify_attachments)
        except FileNotFoundError:
            return False
        except (DamagedShard, OSError) as error:
            logger.warning("%s is damaged (%s), and counts as missing", self.path(key), error)
            return False
        return not (timed and shard.values.get("resumed"))

    def read(self, key: str) -> Shard:
        """The task's shard, or else what its last failure left."""
        for suffix in (_SHARD, _FAILURE):
            with suppress(FileNotFoundError, DamagedShard):
                return read_shard(self.path(key, suffix))
        raise InputError(f"{self.path(key)} is missing or damaged; run again to compute it")

    def write(self, key: str, content: bytes) -> None:
        try:
            _write(self.path(key), content)
        except OSError as error:
            with suppress(OSError):
                _write(self._rescue_folder(create=True) / key, content)
            raise self._unwritable(error) from error
        for suffix in (_FAILURE, _CHECKPOINT):
            self.path(key, suffix).unlink(missing_ok=True)

    def write_failure(self, key: str, values: dict[str, object]) -> None:
        with suppress(OSError, DamagedShard):
            read_shard(self.path(key))
            logger.warning("%s keeps its earlier result: %s", self.path(key), values["failure"])
        try:
            _write(self.path(key, _FAILURE), Shard({**values, "status": FAILED}).to_bytes({}))
        except OSError as error:
            raise self._unwritable(error) from error
        # A bad checkpoint must not fail the case for ever; one that a crash left is worth keeping.
        if values.get("traceback"):
            self.path(key, _CHECKPOINT).unlink(missing_ok=True)

    def checkpoint(self, key: str) -> bytes | None:
        try:
            if self._is_stale(path := self.path(key, _CHECKPOINT)):
                return None
            stored = path.read_bytes()
        except FileNotFoundError:
            return None
        content = stored[_CHECKSUM_BYTES:]
        return content if stored[:_CHECKSUM_BYTES] == _checksum(content) else None

    def write_checkpoint(self, key: str, content: bytes) -> None:
        try:
            _write(self.path(key, _CHECKPOINT), _checksum(content) + content)
        except OSError as error:
            logger.warning("a checkpoint could not be written: %s", error)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait for any other run to finish with the folder, then tidy what a dead one left."""
        lock = FileLock(self.folder / "lock")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(blocking=False)
            except Timeout:
                logger.warning("waiting for another run that is using %s", self.folder)
                lock.acquire()
        except OSError as error:
            raise self._unwritable(error) from error
        try:
            for partial in self.folder.glob(f"*/.*{PARTIAL_SUFFIX}"):
                partial.unlink(missing_ok=True)
            self.take_in_rescued()
            yield
        finally:
            lock.release()

    def take_in_rescued(self) -> None:
        """The shards that waited on this machine while the disk was full."""
        with suppress(FileNotFoundError, PermissionError):
            rescued = self._rescue_folder(create=False)
            for path in list(rescued.iterdir()):
                if not path.name.startswith("."):
                    self.write(path.name, path.read_bytes())
                path.unlink()
            rescued.rmdir()

    def _is_stale(self, path: Path) -> bool:
        return bool(self.stale_before) and path.stat().st_mtime < self.stale_before

    def _rescue_folder(self, *, create: bool) -> Path:
        """Where a finished shard waits while the store's disk is full."""
        name = f"pepsbench-rescue-{digest([os.getuid(), str(self.folder.resolve())])}"
        folder = Path(tempfile.gettempdir(), name)
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid != os.getuid() or not stat.S_ISDIR(status.st_mode):
            raise PermissionError(f"{folder} is someone else's")
        return folder

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(
            f"cannot write to {self.folder}: {error.strerror or error}. Finished cases are kept; "
            "run again once it can be written to"
        )


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _write(path: Path, content: bytes) -> None:
    # Cluster jobs write side by side, with no lock, so another run may tidy away a partial file.
    for is_last_try in (False, True):
        try:
            with atomic_write(path) as file:
                file.write(content)
            return
        except FileNotFoundError:
            if is_last_try:
                raise
