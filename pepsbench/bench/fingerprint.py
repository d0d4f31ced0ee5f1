"""Hashes of the code and the tensors that a result depends on.

Code is followed from module to module through its imports, without running it. Comments,
docstrings and layout do not count.
"""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pepsbench.bench.call import to_json
from pepsbench.bench.outline import outline
from pepsbench.methods import registry
from pepsbench.network.cell import Network

_TARGET = re.compile(r"(pepsbench(?:\.\w+)+):[\w.]+")
_CONTRACT, _JOB = "pepsbench.methods.contract", "pepsbench.bench.execution.job"


def digest(value: object) -> str:
    """Of any JSON value."""
    return hashlib.sha256(to_json(value).encode()).hexdigest()[:32]


def network_digest(network: Network) -> str:
    tensors = [
        [(t.shape, t.dtype.name, hashlib.sha256(t.tobytes()).hexdigest()) for t in row]
        for row in network.tensors
    ]
    # Every other field counts too: a built-in has measurements that its bare tensors have not.
    others = [getattr(network, field.name) for field in fields(network) if field.name != "tensors"]
    return digest([tensors, repr(others)])


@cache
def code_digest(roots: frozenset[str]) -> str:
    """Of the modules `roots` and all that they use."""
    return digest({name: _read(name).digest for name in modules_used(roots)})


@cache
def modules_used(roots: frozenset[str]) -> tuple[str, ...]:
    found: set[str] = set()
    waiting = set(roots)
    while waiting:
        name = waiting.pop()
        # The registry names every method; those in use are reached through their names instead.
        if name not in found and name != registry.__name__ and _path(name) is not None:
            found.add(name)
            waiting |= _read(name).uses
    return tuple(sorted(found))


def modules_named(texts: Iterable[str]) -> set[str]:
    """The modules behind those of `texts` that are method names or `module:function` targets."""
    methods = method_targets()
    targets = (methods.get(text, text) for text in texts if text in methods or _TARGET.match(text))
    return {target.partition(":")[0] for target in targets}


@cache
def method_targets() -> dict[str, str]:
    return {name: entry.value for name, entry in registry._entry_points().items()}


@dataclass(frozen=True)
class _Module:
    digest: str
    uses: frozenset[str]


@cache
def _read(name: str) -> _Module:
    path = _path(name)
    assert path is not None
    if path.suffix != ".py":
        return _Module(hashlib.sha256(path.read_bytes()).hexdigest(), frozenset())
    found = outline(path, name if path.name == "__init__.py" else name.rpartition(".")[0])
    followed = ("pepsbench", name.partition(".")[0])
    uses = {used for used in found.imports if used.partition(".")[0] in followed}
    if _can_run_methods_by_name(name):
        texts = set(found.texts)
        if _CONTRACT in uses or "pepsbench.contract" in uses:
            texts.add("auto")
        if f"{registry.__name__}.method_names" in uses:
            texts.update(method_targets())
        uses |= modules_named(texts)
    return _Module(found.digest, frozenset(uses))


def _can_run_methods_by_name(name: str) -> bool:
    """Not the layers under the registry, nor the modules that only pass a name on."""
    under = ("linalg", "network", "kernels", "environment", "driver", "boundary", "ctmrg", "trg")
    return name not in ("pepsbench", "pepsbench.aliases", _CONTRACT, _JOB) and not name.startswith(
        tuple(f"pepsbench.{layer}." for layer in under)
    )


@cache
def _path(name: str) -> Path | None:
    top, *rest = name.split(".")
    try:
        spec = find_spec(top)
    except ValueError:  # `__main__` of a script has no spec.
        return None
    if spec is None:
        return None
    if not rest:
        return Path(spec.origin) if spec.has_location and spec.origin else None
    for folder in spec.submodule_search_locations or ():
        base = Path(folder, *rest)
        for path in (base / "__init__.py", base.with_name(f"{base.name}.py")):
            if path.is_file():
                return path
    return None
