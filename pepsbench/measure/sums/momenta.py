"""Momenta: one by one as people write them, along a path, and on a grid over the zone."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pepsbench.arrays import Array
from pepsbench.checks import check_count
from pepsbench.errors import InputError
from pepsbench.parsing import brief

MAX_MOMENTA = 2**18
POINTS = {"Γ": (0.0, 0.0), "X": (math.pi, 0.0), "Y": (0.0, math.pi), "M": (math.pi, math.pi)}
DEFAULT_POINTS = 16

_MULTIPLE_OF_PI = re.compile(r"([+-]?)(?:([\d.]+)\*?)?(?:pi|π)(?:/([\d.]+))?")


@dataclass(frozen=True, eq=False)
class Momenta:
    """It goes wherever an array of momenta does, and knows how it is to be drawn."""

    values: Array
    """`[…, 2]`; on a grid `[ky, kx, 2]`."""
    corners: tuple[str, ...] = ()
    """The labels of a path's corners, which lie at equal steps of the index."""
    is_grid: bool = False

    @classmethod
    def of(cls, momenta: ArrayLike) -> Momenta:
        return cls(checked_momenta(momenta))

    @classmethod
    def path(
        cls, corners: str | Sequence[str | Sequence[float]] = "G,X,M,G", points: int | None = None
    ) -> Momenta:
        """With `points` steps on each line. Semicolons make room for momenta: `G;pi/2,pi/2;M`."""
        check_count("points", points := DEFAULT_POINTS if points is None else points)
        if isinstance(corners, str):
            corners = corners.split(";" if ";" in corners else ",")
        _check_size(count := points * (len(corners) - 1) + 1)
        ends = checked_momenta([momentum(c) if isinstance(c, str) else c for c in corners])
        if ends.ndim != 2 or len(ends) < 2:
            raise InputError("a path needs at least two corners, such as G,X,M,G")
        names = {k: name for name, k in POINTS.items()}
        labels = (
            names.get((x, y), f"({x / np.pi:.3g}, {y / np.pi:.3g})π") for x, y in ends.tolist()
        )
        lines = [np.interp(np.arange(count) / points, range(len(ends)), axis) for axis in ends.T]
        return cls(np.stack(lines, axis=-1), tuple(labels))

    @classmethod
    def grid(cls, points: int | None = None) -> Momenta:
        """From 0 to 2π in `points` steps each way, with both ends."""
        check_count("points", points := DEFAULT_POINTS if points is None else points)
        _check_size((points + 1) ** 2)
        axis = np.linspace(0, 2 * np.pi, points + 1)
        return cls(np.stack(np.meshgrid(axis, axis), axis=-1), is_grid=True)

    @classmethod
    def chosen(cls, path: str | None, points: int | None) -> Momenta:
        """That path, or else the grid."""
        return cls.grid(points) if path is None else cls.path(path, points)

    @property
    def can_be_drawn(self) -> bool:
        return self.is_grid or bool(self.corners)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=copy)


def momentum(text: str) -> tuple[float, float]:
    """From `pi,0` or `2pi/3,0.4`, or one of the names G, X, Y and M."""
    words = re.sub(r"\s", "", text).replace("−", "-").strip("()[]")
    if (name := {"G": "Γ", "GAMMA": "Γ"}.get(words.upper(), words.upper())) in POINTS:
        return POINTS[name]
    try:
        kx, ky = map(_angle, words.lower().split(","))
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"{brief(text)} is no momentum; write it as pi,0 or 2pi/3,0.4, or as G, X, Y or M"
        ) from None
    return kx, ky


def checked_momenta(momenta: ArrayLike) -> Array:
    try:
        given = np.asarray(momenta)
    except ValueError as error:
        raise InputError("momenta must be one pair (kx, ky), or an array of pairs") from error
    if given.ndim == 0 or given.shape[-1] != 2 or given.size == 0:
        raise InputError(f"momenta must be (kx, ky) or have shape […, 2], not {given.shape}")
    if given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        raise InputError("momenta must be finite real numbers")
    _check_size(given.size // 2)
    return given.astype(float)


def _check_size(count: int) -> None:
    if count > MAX_MOMENTA:
        raise InputError(f"{count:,} momenta are above the limit of {MAX_MOMENTA:,}")


def _angle(word: str) -> float:
    if match := _MULTIPLE_OF_PI.fullmatch(word):
        sign, factor, divisor = match.groups()
        return float(sign + (factor or "1")) * math.pi / float(divisor or "1")
    return float(word)
