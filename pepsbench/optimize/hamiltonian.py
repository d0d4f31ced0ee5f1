"""A Hamiltonian as one term per plaquette, and what a real C4v state can see of it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.kernels.parity import exchange_basis
from pepsbench.models.hamiltonians import Model, ModelLike
from pepsbench.network.operators import PLAQUETTE_BONDS, j1j2_plaquette, on_plaquette, rotate_sites

MAX_PHYSICAL_DIM = 6

Term = tuple[int, int, int, int]
"""Indices into `Hamiltonian.basis`, clockwise round the plaquette."""

_CLOCKWISE = (0, 1, 3, 2)
_SQUARE_GROUP = [
    tuple((start + step * corner) % 4 for corner in range(4))
    for start in range(4)
    for step in (1, -1)
]


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """The sum of `term` over all plaquettes, so that ⟨term⟩ is the energy per site.

    `term` has four bra legs, then four ket legs, each in the order top left, top right, bottom
    left, bottom right. Build one with `of`, `bond`, `plaquette` or `j1j2`.
    """

    term: Array
    rotated: bool = False
    """It is written in the frame where sublattice B carries −iσʸ."""
    odd_term: Array | None = None
    """On plaquettes whose top left site is on sublattice B, where a rotation makes that differ."""

    @classmethod
    def plaquette(cls, term: ArrayLike, *, rotated: bool = False) -> Hamiltonian:
        """From a Hermitian four-site term, `[d⁴, d⁴]` or with eight legs."""
        return cls(_checked(term, 4), rotated)

    @classmethod
    def bond(cls, term: ArrayLike, *, rotated: bool = False) -> Hamiltonian:
        """From a Hermitian term on each bond to the right or down, `[d², d²]` or with four legs."""
        bond = _checked(term, 2)
        return cls(np.sum([on_plaquette(bond, at) / 2 for at in PLAQUETTE_BONDS], axis=0), rotated)

    @classmethod
    def j1j2(cls, j2: float, j1: float = 1.0) -> Hamiltonian:
        """The spin-1/2 J1-J2 antiferromagnet, in the rotated frame."""
        return cls.plaquette(j1j2_plaquette(j2, j1, rotated=True), rotated=True)

    @classmethod
    def of(cls, model: ModelLike, *, rotated: bool | None = None) -> Hamiltonian:
        """From a spec such as `tfim:h=3`, or a bond or plaquette term for the real spins.

        Unless it is given, the frame is the one that holds the better product state.
        """
        model = Model.of(model)
        _check_dim(model.dim)
        real_spins = cls.plaquette(term := model.plaquette_term(model.dim))
        frames = [real_spins, real_spins.in_frame(rotated=True)]
        if rotated is None and model.j2 is None:
            plain, turned = (_product_energy(frame.symmetric_term) for frame in frames)
            rotated = turned < plain - 1e-6 * np.abs(term).max()
        return frames[rotated is None or bool(rotated)]

    def in_frame(self, rotated: bool) -> Hamiltonian:
        """The same model, with or without the rotation of sublattice B."""
        if rotated == self.rotated:
            return self
        even, odd = self.terms
        return Hamiltonian(rotate_sites(even, [1, 2]), rotated, rotate_sites(odd, [0, 3]))

    @property
    def terms(self) -> tuple[Array, Array]:
        """For a top left site on sublattice A, and on B."""
        return self.term, self.term if self.odd_term is None else self.odd_term

    @property
    def is_seen_whole(self) -> bool:
        """Whether the term is real and has the symmetry of the square, like the states."""
        return bool(
            np.abs(self.term - self.symmetric_term).max() <= 1e-10 * np.abs(self.term).max()
        )

    @property
    def physical_dim(self) -> int:
        return len(self.term)

    @cached_property
    def symmetric_term(self) -> Array:
        """The real part of `term`, averaged over the symmetries of the square."""
        return _symmetrized(self.term)

    @cached_property
    def scale(self) -> float:
        """The width of the term's spectrum: the unit of energies and gradients in tolerances."""
        size = self.physical_dim**4
        return float(np.ptp(np.linalg.eigvalsh(self.symmetric_term.reshape(size, size))))

    @cached_property
    def basis(self) -> Array:
        """Orthogonal real one-site operators of definite bra-ket parity, the identity first."""
        dim = self.physical_dim
        rows = exchange_basis(dim * dim, np.dtype(float)).copy()
        diagonal, _ = np.linalg.qr(np.triu(np.ones((dim, dim)))[:, ::-1])
        rows[:dim] = np.sign(diagonal[0, 0]) * diagonal.T @ rows[:dim]
        return rows.reshape(-1, dim, dim) * dim**0.5

    @cached_property
    def weights(self) -> Array:
        """`symmetric_term` in products of `basis`, indexed by `Term`; rounding noise is zeroed."""
        duals = self.basis / self.physical_dim
        weights = np.einsum(
            "abcdABCD,iaA,jbB,kdD,lcC->ijkl", self.symmetric_term, *[duals] * 4, optimize=True
        )
        return np.where(np.abs(weights) > 1e-14 * np.abs(weights).max(), weights, 0)

    @cached_property
    def products(self) -> dict[Term, float]:
        """`weights`, with each set of mirror images gathered in one of them."""
        products: dict[Term, float] = defaultdict(float)
        for term in np.argwhere(self.weights).tolist():
            images = [(term[a], term[b], term[c], term[d]) for a, b, c, d in _SQUARE_GROUP]
            products[min(images, key=_halves_without_identity)] += self.weights[tuple(term)]
        return dict(products)


def _halves_without_identity(term: Term) -> tuple[int, Term]:
    """Halves with an identity are shared between many products, so they are preferred."""
    return (0 not in term[:2]) + (0 not in term[2:]), term


def _symmetrized(term: Array) -> Array:
    orders = [[_CLOCKWISE[image[corner]] for corner in _CLOCKWISE] for image in _SQUARE_GROUP]
    total = sum(term.real.transpose(*order, *(4 + site for site in order)) for order in orders)
    return np.asarray(total) / len(orders)


def _product_energy(term: Array) -> float:
    """The least energy of one real state on every site."""
    from scipy.optimize import minimize

    matrix = term.reshape(len(term) ** 4, -1)

    def energy(state: Array) -> float:
        plaquette = reduce(np.kron, [state] * 4)
        return float(plaquette @ matrix @ plaquette / (plaquette @ plaquette))

    starts = np.random.default_rng(0).standard_normal((8, len(term)))
    return min(minimize(energy, start).fun for start in starts)


def _check_dim(dim: int) -> None:
    if dim > MAX_PHYSICAL_DIM:
        raise InputError(f"the physical dimension is {dim}; the limit is {MAX_PHYSICAL_DIM}")


def _checked(given: ArrayLike, sites: int) -> Array:
    try:
        term = np.array(given, dtype=complex)
    except (TypeError, ValueError) as error:
        raise InputError(f"the Hamiltonian term is no array of numbers: {error}") from error
    dim = round(term.size ** (1 / (2 * sites)))
    if dim < 2 or term.shape not in ((dim**sites,) * 2, (dim,) * (2 * sites)):
        raise InputError(
            f"a term on {sites} sites of dimension d ≥ 2 is a d^{sites} × d^{sites} matrix, or has "
            f"{2 * sites} legs of size d; this one has shape {term.shape}"
        )
    _check_dim(dim)
    if not np.isfinite(term).all():
        raise InputError("the Hamiltonian term contains NaN or infinity")
    matrix = term.reshape(dim**sites, -1)
    if np.abs(matrix - matrix.conj().T).max() > 1e-10 * np.abs(matrix).max():
        raise InputError("the Hamiltonian term is not Hermitian")
    hermitian = ((matrix + matrix.conj().T) / 2).reshape((dim,) * (2 * sites))
    return hermitian if hermitian.imag.any() else hermitian.real
