"""A named state: where its tensors come from, and what is known about it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, partial

from pepsbench.bench.built_states import built_once
from pepsbench.io.sources import is_built_in, load_state
from pepsbench.network.cell import Network


@dataclass(frozen=True)
class State:
    """A built-in or a file. Only its tensors enter a shard's name, never its name or path."""

    source: str
    name: str = ""
    legs: str | None = None
    tiling: str | None = None
    rotated: bool = False
    j2: float | None = None
    """The coupling at which to measure the J1-J2 energy, if that means anything."""
    given: Network | None = field(default=None, repr=False)
    pattern: str | None = None

    @classmethod
    def of(cls, network: Network, name: str, j2: float | None = None) -> State:
        """For tensors that are already in memory."""
        return cls(name, name, rotated=network.rotated, j2=j2, given=network)

    @property
    def label(self) -> str:
        return self.name or self.source

    def load(self) -> Network:
        return self._network

    @cached_property
    def _network(self) -> Network:
        if self.given is not None:
            return self.given
        layout = {name: getattr(self, name) for name in ("legs", "tiling", "pattern", "rotated")}
        load = partial(load_state, self.source, **layout)
        return built_once(self.source, [layout], load) if is_built_in(self.source) else load()
