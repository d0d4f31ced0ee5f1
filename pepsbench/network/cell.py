"""A periodic cell of tensors, validated once."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.checks import check_count
from pepsbench.display import summary_line, summary_table
from pepsbench.errors import InputError
from pepsbench.network.charge_labels import Charges
from pepsbench.network.given import cell_of
from pepsbench.network.site import Site
from pepsbench.parsing import brief


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An infinite square-lattice network: `tensors[row][column]`, repeated in both directions.

    Tensors are all PEPS tensors `A[s,u,l,d,r]` or all classical ones `O[u,l,d,r]`.
    Build one with `Network.of`.
    """

    tensors: Grid[Array]
    rotated: bool = False
    """Sublattice B (row + column odd) carries −iσʸ."""
    sites_per_cell: int | None = None
    """What `log_lambda` is divided by, where that is not the number of tensors."""
    warnings: tuple[str, ...] = ()
    """What was assumed while reading the state; passed on to every result."""
    built_in: str | None = None
    """The spec of the built-in model that this is, by which its exact results are found."""
    ancilla: int = 1
    """In a purified mixed state, the physical leg is (spin, ancilla), with this one fastest."""
    charges: Charges | None = None
    """As a file gave them. A copy whose tensors do not conserve them has none."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "tensors", _checked_tensors(self.tensors))
        self._check_bonds()
        self._check_ancilla()
        if (charges := self.charges) and not all(
            charges.are_conserved_by(self.tensor(*at), *at) for at in self.positions()
        ):
            object.__setattr__(self, "charges", None)

    @classmethod
    def of(
        cls,
        tensors: Network | Array | Sequence[Any] | Mapping[Any, Any],
        *,
        rotated: bool = False,
        pattern: str | None = None,
        ancilla: int = 1,
    ) -> Network:
        """From one tensor, an array with leading `[row, column]` axes, a list of rows, or a dict.

        A dict has the keys `(row, column)`. A `pattern` such as `AB/BA` places a flat list, or a
        dict with any keys.
        """
        if isinstance(tensors, Network):
            if pattern is not None or ancilla not in (1, tensors.ancilla):
                raise InputError("a pattern or an ancilla goes with arrays, not with a Network")
            return replace(tensors, rotated=True) if rotated and not tensors.rotated else tensors
        cell, warnings = cell_of(tensors, pattern)
        return cls(cell, rotated, warnings=warnings, ancilla=ancilla)

    def __repr__(self) -> str:
        return summary_line("Network", self._facts())

    def _repr_html_(self) -> str:
        return summary_table(self._facts(), self.warnings)

    def _facts(self) -> dict[str, object]:
        def span(sizes: set[int]) -> str:
            return "–".join(map(str, sorted({min(sizes), max(sizes)})))

        places = list(self.positions())
        facts = {
            "kind": "PEPS" if self.is_peps else "classical",
            "cell": f"{self.rows}×{self.columns}",
            "d": self.is_peps and span({self.physical_dim(*at) for at in places}),
            "ancilla": self.ancilla > 1 and self.ancilla,
            "D": span({size for at in places for size in self.tensor(*at).shape[-4:]}),
            "dtype": self.dtype.name,
            "rotated": self.rotated,
            "charges": self.charges and self.charges.group,
            "built_in": self.built_in and brief(self.built_in),
            "warnings": len(self.warnings),
        }
        return {name: value for name, value in facts.items() if value}

    @property
    def rows(self) -> int:
        return len(self.tensors)

    @property
    def columns(self) -> int:
        return len(self.tensors[0])

    @property
    def is_single_site(self) -> bool:
        return self.rows == self.columns == 1

    @property
    def is_peps(self) -> bool:
        return self.tensors[0][0].ndim == 5

    @property
    def dtype(self) -> np.dtype:
        """float64, or complex128 if any entry has an imaginary part."""
        return self.tensors[0][0].dtype

    def positions(self) -> Iterator[tuple[int, int]]:
        return ((row, column) for row in range(self.rows) for column in range(self.columns))

    def tensor(self, row: int, column: int) -> Array:
        """The tensor as given, anywhere on the lattice."""
        return self.tensors[row % self.rows][column % self.columns]

    def physical_dim(self, row: int = 0, column: int = 0) -> int:
        """The size of the operators on a site of a PEPS: its first leg without the ancilla."""
        return len(self.tensor(row, column)) // self.ancilla

    def repeated(self, down: int, across: int) -> Network:
        """The same lattice on a cell that is so many times larger."""
        if down == across == 1:
            return self
        sites = self.sites_per_cell and self.sites_per_cell * down * across
        tensors = tuple(row * across for row in self.tensors) * down
        return replace(self, tensors=tensors, sites_per_cell=sites)

    def site(self, row: int = 0, column: int = 0) -> Site:
        """The site of the tensor scaled to norm 1, anywhere on the lattice."""
        return self._sites[row % self.rows][column % self.columns]

    def log_lambda(self, log_cell_value: float) -> float:
        """ln|λ| per site for the tensors as given, from ln|value| of one cell of `site`s."""
        layers = 2 if self.is_peps else 1
        log_scale = layers * sum(_log_norm(tensor) for row in self.tensors for tensor in row)
        return (log_cell_value + log_scale) / (self.sites_per_cell or self.rows * self.columns)

    def log_cell_value(self, log_lambda: float) -> float:
        """Undo `log_lambda`."""
        return (log_lambda - self.log_lambda(0)) * (self.sites_per_cell or self.rows * self.columns)

    @cached_property
    def _sites(self) -> Grid[Site]:
        return tuple(tuple(Site.of(unit_norm(tensor)) for tensor in row) for row in self.tensors)

    def _check_ancilla(self) -> None:
        check_count("ancilla", self.ancilla)
        for at in self.positions():
            size = len(self.tensor(*at)) if self.is_peps else 1
            if size % self.ancilla:
                raise InputError(f"a physical leg of {size} holds no ancilla of {self.ancilla}")

    def _check_bonds(self) -> None:
        for row, column in self.positions():
            *_, down, right = self.tensor(row, column).shape
            for leg, size, other_leg, other_row, other_column, other_axis in (
                ("right", right, "left", row, (column + 1) % self.columns, -3),
                ("down", down, "up", (row + 1) % self.rows, column, -4),
            ):
                other_size = self.tensor(other_row, other_column).shape[other_axis]
                if size != other_size:
                    raise InputError(
                        f"bond mismatch: the {leg} leg of tensor [{row}][{column}] has dimension "
                        f"{size}, but the {other_leg} leg of tensor [{other_row}][{other_column}] "
                        f"has {other_size}"
                    )


def unit_norm(tensor: Array) -> Array:
    """Scaled to Frobenius norm 1, without overflow at 1e±300."""
    bounded = tensor / np.abs(tensor).max()
    return bounded / np.linalg.norm(bounded)


def _log_norm(tensor: Array) -> float:
    largest = float(np.abs(tensor).max())
    return math.log(largest) + math.log(np.linalg.norm(tensor / largest))


def _checked_tensors(given: Grid[Array]) -> Grid[Array]:
    if not given or not given[0] or any(len(row) != len(given[0]) for row in given):
        raise InputError("a cell needs at least one tensor, and rows of equal length")
    grid = [[np.asarray(tensor) for tensor in row] for row in given]
    for y, row in enumerate(grid):
        for x, tensor in enumerate(row):
            name = "the tensor" if len(grid) == len(row) == 1 else f"tensor [{y}][{x}]"
            _check_tensor(tensor, name)
            if tensor.ndim != grid[0][0].ndim:
                raise InputError(f"{name} has rank {tensor.ndim}, unlike tensor [0][0]")
    is_complex = any(np.iscomplexobj(t) and t.imag.any() for row in grid for t in row)
    return tuple(tuple(_frozen_copy(tensor, is_complex) for tensor in row) for row in grid)


def _check_tensor(tensor: Array, name: str) -> None:
    if tensor.dtype.kind not in "biufc":
        raise InputError(f"{name} holds {tensor.dtype} entries, not numbers")
    if tensor.ndim not in (4, 5):
        raise InputError(f"{name} has rank {tensor.ndim}: a PEPS tensor has 5, a classical one 4")
    if not np.isfinite(tensor).all():
        raise InputError(f"{name} contains NaN or infinity")
    if not tensor.any():
        raise InputError(f"{name} is all zero")


def _frozen_copy(tensor: Array, is_complex: bool) -> Array:
    dtype = np.complex128 if is_complex else np.float64
    copy = np.array(tensor if is_complex else tensor.real, dtype, order="C")
    copy.flags.writeable = False
    return copy
