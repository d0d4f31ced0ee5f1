"""Where released imports went. These two tables keep them working; nothing loads until asked for.

Stored environments name their classes by import path, so those belong here too.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MODULES: dict[str, str] = {
    "pepsbench.bench.compare.comparison": "pepsbench.studies.compare.comparison",
    "pepsbench.bench.optimization": "pepsbench.studies.states.seeds",
    "pepsbench.plots.compare_page": "pepsbench.studies.compare.page",
    "pepsbench.kernels.threads": "pepsbench.linalg.threads",
    "pepsbench.network.models": "pepsbench.models",
}
"""A module that is gone, and the one that took its place."""

NAMES: dict[str, str] = {
    "pepsbench.bench.compare.comparison:compare": "pepsbench.studies.compare.run:compare",
}
"""`old.module:name` and `new.module:name`, for a name that left its module or was renamed."""


def install() -> None:
    """Serve the tables from now on, also for the modules that are loaded already."""
    if any(isinstance(finder, _Finder) for finder in sys.meta_path):
        return
    sys.meta_path.insert(0, _Finder())
    for name in _released_modules() & sys.modules.keys():
        _forward(sys.modules[name])


def _released_modules() -> set[str]:
    return {old.partition(":")[0] for old in (*MODULES, *NAMES)}


class _Finder:
    """Answers for the modules of the tables, and for their packages where those are gone too."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("pepsbench."):
            return None
        released = _released_modules()
        is_package = any(old.startswith(f"{name}.") for old in released)
        if name not in released and not is_package:
            return None
        spec = PathFinder.find_spec(name, path)
        # A package that moved can leave its `__pycache__` behind, which has no origin.
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _GoneLoader(), is_package=is_package)
        if name in released:
            spec.loader = _ForwardingLoader(name, spec.origin)
        return spec


class _ForwardingLoader(SourceFileLoader):
    """For a module that still exists, but has lost some of its names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module)


class _GoneLoader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        _forward(module)


def _forward(module: ModuleType) -> None:
    old, own = module.__name__, vars(module).get("__getattr__")

    def find(name: str) -> Any:
        if f"{old}:{name}" in NAMES:
            return resolve_name(NAMES[f"{old}:{name}"])
        if old in MODULES and (name == "__all__" or not name.startswith("__")):
            return getattr(import_module(MODULES[old]), name)
        if own is not None:
            return own(name)
        raise AttributeError(f"module {old!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find
