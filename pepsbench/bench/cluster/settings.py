"""Where and how cases run."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pepsbench.bench.settings import Section

LOOPBACK = "127.0.0.1"
CHECKPOINT_SECONDS = 120.0


def _in_bytes(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    from dask.utils import parse_bytes  # Every step reads the config, and few need Dask.

    return parse_bytes(given)


Bytes = Annotated[int, BeforeValidator(_in_bytes), Field(gt=0)]


class TLSFiles(Section):
    ca: str
    cert: str
    key: str


_KEYS_OF_KIND = {
    "local": {"workers", "memory"},
    "jobqueue": {"workers", "memory", "host", "system", "options", "wait_seconds"},
    "scheduler": {"address", "tls", "wait_seconds"},
}


class ClusterSettings(Section):
    """Where cases run; docs/cluster.md explains each key."""

    kind: Literal["local", "jobqueue", "scheduler"] = "local"
    workers: int | None = Field(default=None, ge=1, le=10_000)
    memory: Bytes | None = None
    host: str = Field(default=LOOPBACK, min_length=1)
    system: Literal["slurm", "pbs", "sge", "lsf", "oar", "moab", "htcondor"] = "slurm"
    options: dict[str, Any] = Field(default_factory=dict)
    address: str | None = None
    tls: TLSFiles | None = None
    wait_seconds: float = Field(default=3600, gt=0)
    frozen_seconds: float = Field(default=120, ge=1)

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        given = set(self.model_dump(exclude_defaults=True)) - {"kind", "frozen_seconds"}
        if stray := given - _KEYS_OF_KIND[self.kind]:
            raise ValueError(f"{', '.join(sorted(stray))} has no meaning for kind {self.kind!r}")
        if self.kind == "scheduler" and not self.address:
            raise ValueError("kind 'scheduler' needs an address, such as tls://node:8786")
        if self.tls and not (self.address or "").startswith("tls://"):
            raise ValueError("with tls files, the address must begin with tls://")
        fixed = {"security", "protocol", "cores", "processes", "memory", "scheduler_options"}
        if taken := fixed & set(self.options):
            raise ValueError(f"pepsbench sets options.{min(taken)} itself")
        return self


@dataclass(frozen=True)
class Means:
    """What one process has for running its tasks."""

    cluster: ClusterSettings = field(default_factory=ClusterSettings)
    cores: int = 1
    progress: bool = True
    checkpoint_seconds: float = CHECKPOINT_SECONDS
    granted_memory: int | None = None
    """In a cluster job, the bytes that it asked for."""
