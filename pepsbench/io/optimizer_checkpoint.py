"""An optimisation's progress in one `.npz` file, rewritten atomically at every step."""

import json
import os
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.errors import InputError
from pepsbench.io.atomic import atomic_write
from pepsbench.io.failures import reading
from pepsbench.io.numpy_files import NpzArchive
from pepsbench.io.strict_json import parse_json
from pepsbench.network.cell import Network
from pepsbench.optimize.ansatz import Iterate
from pepsbench.optimize.cell.ansatz import CellIterate
from pepsbench.optimize.cell.iteration import CellEnvironment
from pepsbench.optimize.lbfgs import Memory
from pepsbench.optimize.progress import Candidate, Progress, StepRecord
from pepsbench.optimize.symmetric import SymmetricIterate
from pepsbench.parsing import brief

FORMAT, VERSION = "optimizer-checkpoint", 1
_HEADER_KEY = "pepsbench"


class CheckpointFile:
    """For `optimize(..., checkpoint=CheckpointFile(path))`. The same call again resumes."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def load(self, identity: str) -> Progress | None:
        if not self.path.exists():
            return None
        with reading(self.path), self.path.open("rb") as file:
            return read_progress(file, identity)

    def save(self, progress: Progress) -> None:
        with atomic_write(self.path) as file:
            write_progress(file, progress)


def read_progress(stream: BinaryIO, identity: str) -> Progress:
    with zipfile.ZipFile(stream) as file:
        archive = NpzArchive(file)
        header = parse_json(str(archive.array(_HEADER_KEY, is_text=True).read()))
        if header.get("format") != FORMAT:
            raise InputError("this is no checkpoint of the optimiser")
        if header["version"] != VERSION:
            raise InputError(
                f"this checkpoint has version {brief(header['version'])}, and this release "
                f"reads version {VERSION}; upgrade pepsbench"
            )
        if header["identity"] != identity:
            raise InputError(
                "this checkpoint belongs to a run with other options; repeat that run to "
                "finish it, or delete the file"
            )
        names = set(archive.names) - {_HEADER_KEY}
        return _progress(header, {name: archive.array(name).read() for name in names})


def write_progress(stream: BinaryIO, progress: Progress) -> None:
    point, memory = progress.point, progress.memory
    assert point is not None, "progress is saved after a step"
    header = {
        "format": FORMAT,
        "version": VERSION,
        "identity": progress.identity,
        "stage": progress.stage,
        "converged": bool(point.converged),
        "best": list(progress.best),
    }
    arrays: dict[str, Any] = {
        _HEADER_KEY: np.array(json.dumps(header)),
        "numbers": np.array([point.energy, memory.radius, memory.stretch]),
        "coordinates": point.coordinates,
        "gradient": point.gradient,
        "pairs": np.reshape(memory.pairs, (len(memory.pairs), 2, *point.gradient.shape)),
        "history": np.array(progress.history, float),
        "best_energies": np.array([best.energy for best in progress.best.values()]),
        **{f"best_{dim}": best.tensor for dim, best in progress.best.items()},
        **_environment_arrays(point),
    }
    np.savez(stream, allow_pickle=False, **arrays)


def _environment_arrays(point: Iterate) -> dict[str, Any]:
    environment = point.environment
    if isinstance(point, CellIterate):  # joined, since the bonds differ and a file's arrays are few
        parts = [part for parts in environment for part in parts]
        shapes = [(*part.shape, 0, 0)[:3] for part in parts]
        joined = np.concatenate(parts, axis=None)
        return {"metrics": point.metrics, "cell": joined, "cell_shapes": np.array(shapes)}
    return {
        "tensor": environment.network.tensor(0, 0),
        "corner": environment.corner,
        "edge": environment.edge,
        **({} if environment.parity is None else {"parity": environment.parity}),
    }


def _point(arrays: dict[str, Any], energy: float, converged: bool) -> Iterate:
    coordinates, gradient = arrays["coordinates"], arrays["gradient"]
    if "cell" not in arrays:
        environment = SymmetricEnvironment(
            Network.of(arrays["tensor"]), arrays["corner"], arrays["edge"], arrays.get("parity")
        )
        return SymmetricIterate(coordinates, energy, gradient, environment, converged)
    shapes = [shape[shape > 0] for shape in arrays["cell_shapes"]]
    pieces = np.split(arrays["cell"], np.cumsum([shape.prod() for shape in shapes[:-1]]))
    parts = [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]
    sides = len(parts) // len(CellEnvironment._fields)
    cell = CellEnvironment(*(parts[k : k + sides] for k in range(0, len(parts), sides)))
    cell = cell._replace(dropped=[value.real for value in cell.dropped])
    return CellIterate(coordinates, energy, gradient, cell, converged, arrays["metrics"])


def _progress(header: dict[str, Any], arrays: dict[str, Any]) -> Progress:
    energy, radius, stretch = arrays["numbers"].tolist()
    best = zip(header["best"], arrays["best_energies"].tolist(), strict=True)
    return Progress(
        identity=header["identity"],
        stage=header["stage"],
        point=_point(arrays, energy, header["converged"]),
        memory=Memory(tuple((step, change) for step, change in arrays["pairs"]), radius, stretch),
        best={dim: Candidate(arrays[f"best_{dim}"], value) for dim, value in best},
        history=[
            StepRecord._make([*map(int, row[:4]), *row[4:]]) for row in arrays["history"].tolist()
        ],
    )
