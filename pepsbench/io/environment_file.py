"""An environment as an `.npz` file, or its bytes: arrays, and JSON that says how they fit."""

import dataclasses
import io
import json
import math
import os
import re
import zipfile
from pkgutil import resolve_name
from typing import Any

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment, Prepared, Ring
from pepsbench.environment.boundary import BoundaryEnvironment
from pepsbench.errors import InputError
from pepsbench.io.archives import head_of, is_zip
from pepsbench.io.atomic import atomic_write
from pepsbench.io.failures import reading
from pepsbench.io.numpy_files import NpzArchive
from pepsbench.io.strict_json import parse_json
from pepsbench.io.text import user_path
from pepsbench.kernels.channel import apply_channel
from pepsbench.network.cell import Network
from pepsbench.network.gauge import Gauge
from pepsbench.network.limits import check_memory
from pepsbench.parsing import brief

FORMAT_VERSION = 1
_NO_ENVIRONMENT = "this is no environment; `contract --save-environment` writes one"
_NUMERICS = re.compile(r"pepsbench\.(?!cli|bench|studies|plots|_)[\w.]+:[A-Za-z]\w*")
"""The classes that a file may name."""


@dataclasses.dataclass(frozen=True, eq=False)
class RingEnvironment(Environment):
    """Stands in for another package's environment, by keeping all that the interface offers."""

    network: Network
    rings: Grid[tuple[Array, ...]]
    log_value: float

    @classmethod
    def of(cls, environment: Environment) -> "RingEnvironment":
        network = environment.network
        rings = tuple(
            tuple(tuple(environment.ring(row, column)) for column in range(network.columns))
            for row in range(network.rows)
        )
        return cls(network, rings, environment.log_lambda())

    def ring(self, row: int = 0, column: int = 0) -> Ring:
        return Ring(*self.rings[row % self.network.rows][column % self.network.columns])

    def log_lambda(self) -> float:
        return self.log_value


def environment_to_bytes(environment: Environment) -> bytes:
    arrays: dict[str, Any] = {}
    layout = {"version": FORMAT_VERSION, **_layout_of(environment, arrays, {})}
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, layout=np.array(json.dumps(layout)), **arrays)
    return buffer.getvalue()


def environment_from_bytes(content: bytes) -> Environment:
    with zipfile.ZipFile(io.BytesIO(content)) as file:
        return _read(NpzArchive(file))


def save_environment(path: str | os.PathLike[str], source: Result | Environment) -> None:
    """Write the environment of a contraction, with its network, atomically to exactly `path`."""
    content = environment_to_bytes(source.environment if isinstance(source, Result) else source)
    with atomic_write(user_path(path)) as file:
        file.write(content)


def load_environment(path: str | os.PathLike[str]) -> Environment:
    """To be measured, or to be the `start` of a contraction."""
    with reading(path := user_path(path)):
        if not is_zip(head_of(path)):
            raise InputError(_NO_ENVIRONMENT)
        with zipfile.ZipFile(path) as file:
            environment = _read(NpzArchive(file))
        with np.errstate(all="ignore"):
            _exercise(environment)
        return environment


def _exercise(environment: Environment) -> None:
    """Use every tensor once. One that does not fit would otherwise fail deep inside a method."""
    values = [environment.log_lambda()]
    for at in environment.network.positions():
        left, top, bottom, right = environment.site_ring(*at)
        moved = apply_channel(left, top, environment.network.site(*at), bottom)
        values.append(abs(np.tensordot(moved, right, 3).item()))
    if isinstance(environment, BoundaryEnvironment):
        for mps in (*environment.above, *environment.below):
            for column, (bond, right) in enumerate(zip(mps.bonds, mps.right, strict=True)):
                centre = np.tensordot(bond, right, 1)
                values.append(abs(np.tensordot(centre, mps.centre(column), 3).item()))
    if not np.isfinite(values).all():
        raise InputError("the environment is damaged: it gives the network no value")
    if environment.prepared is not None:
        found, gauge = environment.prepared
        _exercise(found)
        cell, repeat = gauge.applied(), environment.network
        found.check_fit(cell.repeated(repeat.rows // cell.rows, repeat.columns // cell.columns))


def _read(archive: NpzArchive) -> Environment:
    if "layout" not in archive.names:
        raise InputError(_NO_ENVIRONMENT)
    layout = parse_json(str(archive.array("layout", is_text=True).read()))
    if layout["version"] != FORMAT_VERSION:
        raise InputError(
            f"the environment has format {brief(layout['version'])}; upgrade pepsbench"
        )
    stored = {name: archive.array(name) for name in archive.names if name != "layout"}
    check_memory(sum(8 * math.prod(array.shape) for array in stored.values()), "the environment")
    return _environment_of(layout, {key: a.read() for key, a in stored.items()})


def _layout_of(env: Environment, arrays: dict[str, Array], names: dict[int, str]) -> dict[str, Any]:
    """With the environment in the prepared gauge, if there is one, which measurements use."""
    stored = env if _is_ours(type(env)) else RingEnvironment.of(env)
    layout = {"environment": _encode(stored, arrays, names)}
    if env.prepared is not None:
        found, gauge = env.prepared
        layout["prepared"] = _layout_of(found, arrays, names)
        layout["gauge"] = _encode([gauge.network, list(gauge.matrices.items())], arrays, names)
    return layout


def _environment_of(layout: dict[str, Any], arrays: dict[str, Array]) -> Environment:
    environment = _decode(layout["environment"], arrays)
    if not isinstance(environment, Environment):
        raise InputError(_NO_ENVIRONMENT)
    if "prepared" in layout:
        network, matrices = _decode(layout["gauge"], arrays)
        found, gauge = _environment_of(layout["prepared"], arrays), Gauge(network, dict(matrices))
        object.__setattr__(environment, "prepared", Prepared(found, gauge))
    return environment


def _is_ours(kind: type) -> bool:
    return dataclasses.is_dataclass(kind) and kind.__module__.startswith("pepsbench.")


def _encode(value: Any, arrays: dict[str, Array], names: dict[int, str]) -> Any:
    if isinstance(value, np.ndarray):
        name = names.setdefault(id(value), f"a{len(names)}")  # A shared tensor is stored once.
        arrays[name] = value
        return {"array": name}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays, names) for item in value]
    if _is_ours(kind := type(value)):
        fields = [field.name for field in dataclasses.fields(value) if field.init]
        return {
            "class": f"{kind.__module__}:{kind.__qualname__}",
            "fields": {name: _encode(getattr(value, name), arrays, names) for name in fields},
        }
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    name = value["class"]
    if not (_NUMERICS.fullmatch(name) and _is_ours(kind := resolve_name(name))):
        raise InputError(f"{brief(name)} is no part of an environment")
    return kind(**{field: _decode(item, arrays) for field, item in value["fields"].items()})
