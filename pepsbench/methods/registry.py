"""Algorithms by name: the built-in ones, and those that other packages register."""

from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from pepsbench.driver.algorithm import Algorithm
from pepsbench.errors import InputError, NotApplicable
from pepsbench.methods.prepare import prepared_for
from pepsbench.network.cell import Network

ENTRY_POINT_GROUP = "pepsbench.algorithms"

_BUILT_IN = {
    "auto": "pepsbench.methods.auto:Auto",
    "ctmrg-c4v": "pepsbench.ctmrg.symmetric.subspace:SubspaceCTMRG",
    "ctmrg-c4v-eigh": "pepsbench.ctmrg.symmetric.eigh:EighCTMRG",
    "ctmrg-c4v-qr": "pepsbench.ctmrg.symmetric.qr:QRCTMRG",
    "fpcm": "pepsbench.ctmrg.symmetric.fpcm:FixedPointCTMRG",
    "ctmrg": "pepsbench.ctmrg.directional.algorithm:DirectionalCTMRG",
    "vumps": "pepsbench.boundary.vumps:VUMPS",
    "direct": "pepsbench.boundary.direct:Direct",
    "hybrid": "pepsbench.boundary.hybrid:Hybrid",
    "power": "pepsbench.boundary.power:Power",
    "vumps-blocked": "pepsbench.boundary.blocked:BlockedVUMPS",
    "itebd": "pepsbench.boundary.itebd:ITEBD",
    "hotrg": "pepsbench.trg.hotrg:HOTRG",
}


def method_names() -> list[str]:
    return list(_entry_points())


def make_algorithm(name: str, options: Mapping[str, Any] | None = None) -> Algorithm:
    """The algorithm called `name`, with `options` in place of its defaults."""
    if name in _BUILT_IN:
        entry = EntryPoint(name, _BUILT_IN[name], ENTRY_POINT_GROUP)
    elif (found := _entry_points().get(name)) is not None:
        entry = found
    else:
        raise InputError(f"unknown method {name!r}; choose from {', '.join(method_names())}")
    algorithm_class = entry.load()
    try:
        algorithm = algorithm_class(**(options or {}))
    except TypeError as error:
        raise InputError(f"bad options for method {name!r}: {error}") from error
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"method {name!r} ({entry.value}) is no subclass of pepsbench.Algorithm")
    return algorithm


def refusal(name: str, network: Network, gauge: str = "canonical") -> str | None:
    """Why the method called `name` cannot treat `network`; `None` if it can."""
    try:
        algorithm = make_algorithm(name)
        algorithm.check(prepared_for(algorithm, network, gauge).network)
    except NotApplicable as error:
        return str(error)
    return None


def _entry_points() -> dict[str, EntryPoint]:
    entries = {name: EntryPoint(name, path, ENTRY_POINT_GROUP) for name, path in _BUILT_IN.items()}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        entries.setdefault(entry.name, entry)
    return entries
