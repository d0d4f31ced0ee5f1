"""Spin Hamiltonians, as one term that is repeated on every bond or on every plaquette."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.network.operators import (
    PLAQUETTE_BONDS,
    heisenberg_bond,
    j1j2_plaquette,
    on_plaquette,
    spin_operators,
)
from pepsbench.parsing import brief, spec_name, spec_numbers, spec_words, write_spec

EXAMPLES = {
    "heisenberg": "heisenberg",
    "xxz": "xxz:delta=0.5",
    "tfim": "tfim:h=3",
    "j1j2": "j1j2:j2=0.5",
}
MAX_TERM_STATES = 4096
"""The most rows of a term's matrix."""

_HERMITIAN = 1e-10
_HERMITIAN_IN_FLOAT32 = 1e-6


@dataclass(frozen=True, eq=False)
class Model:
    """A Hamiltonian in the frame of the real spins. Build one with `Model.of`.

    A named model fits any spin, unless its `spin` is given. A matrix fits where its size does.
    """

    name: str
    parameters: Mapping[str, float] = field(default_factory=dict)
    matrix: Array | None = field(default=None, repr=False)

    @classmethod
    def of(cls, model: ModelLike) -> Model:
        """From a spec such as `xxz:delta=0.5`, a bond or plaquette term, or `as_json`."""
        if isinstance(model, Model):
            return model
        if isinstance(model, str):
            return _named(model)
        if isinstance(model, Mapping):
            matrix = np.array(model["real"]) + 1j * np.array(model["imag"])
            return cls("matrix", model["parameters"], checked_matrix(matrix))
        matrix = checked_matrix(model)
        legs = np.shape(model)
        return cls("matrix", {} if len(legs) == 2 else {"spin": (legs[0] - 1) / 2}, matrix)

    def __str__(self) -> str:
        return write_spec(self.name, **self.parameters)

    def as_json(self) -> str | dict[str, Any]:
        if self.matrix is None:
            return str(self)
        parts = {"real": self.matrix.real.tolist(), "imag": self.matrix.imag.tolist()}
        return {"parameters": dict(self.parameters), **parts}

    @property
    def j2(self) -> float | None:
        """J2, if this is the J1-J2 model or its special case, the Heisenberg model."""
        return {"heisenberg": 0.0, "j1j2": self.parameters.get("j2")}.get(self.name)

    @property
    def dim(self) -> int:
        """The dimension of a site where no state says so: of its `spin`, or the least that fits."""
        if "spin" in self.parameters:
            return round(2 * self.parameters["spin"] + 1)
        if self.matrix is None:
            return 2
        root = math.isqrt(len(self.matrix))
        return math.isqrt(root) if math.isqrt(root) ** 2 == root else root

    def with_spin(self, spin: float) -> Model:
        self.sites(round(2 * _checked_spin(spin) + 1))
        return Model(self.name, {**self.parameters, "spin": spin}, self.matrix)

    def sites(self, dim: int) -> int:
        """2 if the term is a bond's, and 4 if a plaquette's, for sites of dimension `dim`."""
        if dim < 2:
            raise InputError(f"a model needs a physical dimension of 2 or more, not {dim}")
        if "spin" in self.parameters and dim != self.dim:
            raise InputError(f"the model is for a physical dimension of {self.dim}, not {dim}")
        if self.matrix is None:
            return 4 if self.j2 else 2
        if len(self.matrix) not in (dim**2, dim**4):
            raise InputError(
                f"the model's term has {len(self.matrix)} rows, but for a physical dimension of "
                f"{dim} a bond has {dim**2} and a plaquette {dim**4}"
            )
        return 2 if len(self.matrix) == dim**2 else 4

    def term(self, dim: int) -> Array:
        """With a bra leg for each site, then a ket leg for each.

        A bond runs to the right or down, and holds a quarter of the field on each of its ends.
        """
        sites = self.sites(dim)
        _check_states(dim**sites)
        if self.matrix is not None:
            return self.matrix.reshape((dim,) * 2 * sites)
        if self.j2 is not None:
            return j1j2_plaquette(self.j2, dim=dim) if self.j2 else heisenberg_bond(dim)
        spin, one = spin_operators(dim), np.eye(dim)
        if self.name == "xxz":
            zz = np.kron(spin["Sz"], spin["Sz"]).reshape((dim,) * 4)
            return heisenberg_bond(dim) + (self.parameters["delta"] - 1) * zz
        x, z = (spin[name] / ((dim - 1) / 2) for name in ("Sx", "Sz"))
        transverse = self.parameters["h"] / 4 * (np.kron(x, one) + np.kron(one, x))
        return (-np.kron(z, z) - transverse).reshape((dim,) * 4)

    def plaquette_term(self, dim: int) -> Array:
        """The term whose mean over all plaquettes is the energy per site."""
        _check_states(dim**4)
        term = self.term(dim)
        if term.ndim == 8:
            return term
        return np.sum([on_plaquette(term, pair) / 2 for pair in PLAQUETTE_BONDS], axis=0)


ModelLike: TypeAlias = Model | str | Mapping[str, Any] | ArrayLike


def checked_matrix(given: Any) -> Array:
    """A Hermitian term on two or four equal sites, as a matrix; real where it can be."""
    try:
        check_term_shape(np.shape(given))
        term = np.array(given, dtype=complex)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"the Hamiltonian term is no array of numbers: {error}") from error
    if not np.isfinite(term).all():
        raise InputError("the Hamiltonian term contains NaN or infinity")
    matrix = term.reshape(math.isqrt(term.size), -1)
    is_single = np.asarray(given).dtype in (np.float32, np.complex64)
    allowed = (_HERMITIAN_IN_FLOAT32 if is_single else _HERMITIAN) * np.abs(matrix).max()
    if np.abs(matrix - matrix.conj().T).max() > allowed:
        raise InputError("the Hamiltonian term is not Hermitian")
    matrix = (matrix + matrix.conj().T) / 2
    return matrix if matrix.imag.any() else matrix.real


def check_term_shape(shape: tuple[int, ...]) -> None:
    is_matrix = len(shape) == 2 and shape[0] >= 4 and math.isqrt(shape[0]) ** 2 == shape[0]
    if len(set(shape)) != 1 or not (is_matrix or (len(shape) in (4, 8) and shape[0] >= 2)):
        raise InputError(
            "a term on sites of dimension d ≥ 2 is a d² × d² matrix for a bond and a d⁴ × d⁴ "
            f"one for a plaquette, or has 4 or 8 legs of size d; this one has shape {brief(shape)}"
        )
    _check_states(math.isqrt(math.prod(shape)))


def _check_states(count: int) -> None:
    if count > MAX_TERM_STATES:
        raise InputError(f"the term has {count:,} rows, above the limit of {MAX_TERM_STATES:,}")


def _named(spec: str) -> Model:
    name = spec_name(spec)
    if name not in EXAMPLES:
        raise InputError(f"the model {brief(spec)} is none of {', '.join(EXAMPLES.values())}")
    parameters = spec_numbers(spec, EXAMPLES[name], {"spin": 0.5})
    spin = _checked_spin(parameters.pop("spin"))
    return Model(name, parameters | ({"spin": spin} if "spin" in spec_words(spec) else {}))


def _checked_spin(spin: float) -> float:
    if not (spin > 0 and float(2 * spin).is_integer()):
        raise InputError(f"spin must be 1/2, 1, 3/2 and so on, not {spin:g}")
    return spin
