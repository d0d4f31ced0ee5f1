"""The simple update: a ground state by imaginary-time gates, with bond weights as environment.

          λ           λ                     λ            λ
          │           │                     │            │
     λ ── Γ ─── λ ─── Γ ── λ     →     λ ── Γ′ ── λ′ ─── Γ′── λ
          │╲         ╱│                     │╲          ╱│
          λ exp(−τh)  λ                     λ            λ

An SVD cuts the bond back to D states. A gate costs D⁵d². The result is no variational optimum,
and has no symmetry of the lattice (Jiang, Weng and Xiang, arXiv:0806.3719).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.checks import check_count
from pepsbench.errors import InputError
from pepsbench.models.hamiltonians import Model, ModelLike
from pepsbench.network import limits
from pepsbench.network.cell import Network, unit_norm
from pepsbench.network.pattern import CHECKERBOARD, parse_pattern

STAGES = ((0.3, 120), (0.1, 60), (0.03, 20), (0.01, 10))
"""The step and the longest time of each, in units of the inverse width of the bond's spectrum."""
THERMAL_STEP, MAX_THERMAL_TIME = 0.01, 60
SETTLED = 1e-6
"""The change of the weights per unit of time that ends a stage."""
UNSETTLED = 1e-3
"""A faster change at the very end is reported."""
SMALLEST_WEIGHT = 1e-8
"""Lighter states are dropped, because the weights are divided out again."""

_UP, _LEFT, _DOWN, _RIGHT = 1, 2, 3, 4


class _End(NamedTuple):
    site: str
    axis: int


_Bond: TypeAlias = tuple[_End, _End]


@dataclass
class _State:
    """The tensors Γ, and the weights λ under both ends of each bond."""

    tensors: dict[str, Array]
    weights: dict[_End, Array]

    def weighted(self, site: str, power: float, skip: int = 0) -> Array:
        """Γ with λ to this power on each bond but one."""
        tensor = self.tensors[site]
        for axis in (_UP, _LEFT, _DOWN, _RIGHT):
            if axis != skip:
                weights = self.weights[_End(site, axis)] ** power
                tensor = tensor * weights.reshape(-1, *[1] * (_RIGHT - axis))
        return tensor


def simple_update(
    model: ModelLike,
    bond_dim: int,
    *,
    pattern: str = CHECKERBOARD,
    seed: int = 0,
    beta: float | None = None,
) -> Network:
    """A ground state of a nearest-neighbour model, or with `beta` its purified thermal state.

    `pattern` says which sites of the cell share a tensor. A bond stays smaller than `bond_dim` if
    the state needs no more.
    """
    check_count("D", bond_dim)
    check_count("seed", seed, 0)
    model, cell = Model.of(model), parse_pattern(pattern)
    if model.sites(model.dim) != 2:
        raise InputError(
            f"the simple update needs a nearest-neighbour model, and {model} acts on plaquettes"
            + ("; if the matrix is a bond's, give its spin" if model.matrix is not None else "")
        )
    ancilla = 1 if beta is None else model.dim
    limits.check_tensor_shape((model.dim * ancilla, *[bond_dim] * 4))
    limits.check_state_entries(len(cell) * len(cell[0]) * model.dim * ancilla * bond_dim**4)
    term, bonds = model.term(model.dim), _bonds(cell)
    state, warnings = (
        _ground_state(term, bonds, bond_dim, seed)
        if beta is None
        else (_thermal_state(term, bonds, bond_dim, beta), ())
    )
    tensors = {site: unit_norm(state.weighted(site, 1 / 2)) for site in state.tensors}
    grid = tuple(tuple(tensors[site] for site in row) for row in cell)
    return Network(grid, warnings=warnings, ancilla=ancilla)


def _ground_state(
    term: Array, bonds: list[_Bond], bond_dim: int, seed: int
) -> tuple[_State, tuple[str, ...]]:
    """From a random product state to the mean field, and on in ever smaller steps."""
    rng = np.random.default_rng(seed)

    def random_spin() -> Array:
        real, imaginary = rng.standard_normal((2, len(term)))
        return real + 1j * imaginary if np.iscomplexobj(term) else real

    state = _product_state(bonds, random_spin)
    # A state that gains its bonds before its order tends to end as a cat of ordered states.
    step, time = STAGES[0]
    _evolve(state, bonds, _gate(term, step / 2), step, time, 1)
    for step, time in STAGES:
        rate = _evolve(state, bonds, _gate(term, step / 2), step, time, bond_dim)
    warning = (
        f"the simple update had not settled: its bond weights still changed by {rate:.0e} per "
        "unit of time; try another seed or cell"
    )
    return state, (warning,) if rate > UNSETTLED else ()


def _thermal_state(term: Array, bonds: list[_Bond], bond_dim: int, beta: float) -> _State:
    """exp(−βH/2) on spins that each form a maximally entangled pair with their ancilla."""
    dim = len(term)
    width = float(np.ptp(np.linalg.eigvalsh(term.reshape(dim**2, -1)))) or 1.0
    if not 0 <= beta * width <= 2 * MAX_THERMAL_TIME:
        raise InputError(
            f"beta must be from 0 to {2 * MAX_THERMAL_TIME / width:g} here, not {beta}"
        )
    state, time = _product_state(bonds, np.eye(dim).ravel), beta * width / 2
    count = math.ceil(time / THERMAL_STEP)
    gate = _gate(term, time / max(count, 1) / 2)
    for _ in range(count):
        _trotter_step(state, bonds, gate, bond_dim)
    return state


def _trotter_step(state: _State, bonds: list[_Bond], half_gate: Array, bond_dim: int) -> None:
    """Of second order: through the bonds and back."""
    for first, second in (*bonds, *reversed(bonds)):
        _apply(state, first, second, half_gate, bond_dim)


def _evolve(
    state: _State, bonds: list[_Bond], gate: Array, step: float, time: int, bond_dim: int
) -> float:
    """Step until the weights settle. Returns their last rate of change."""

    def spectrum() -> Array:
        """Also of each site's density matrix, since a product state's weights never change."""
        parts = [np.pad(w, (0, bond_dim - len(w))) for w in state.weights.values()]
        for site in state.tensors:
            ket = state.weighted(site, 1).reshape(len(gate), -1)
            parts.append((ket @ ket.conj().T).ravel() / np.vdot(ket, ket))
        return np.concatenate(parts)

    before = spectrum()
    for _ in range(time):
        for _ in range(count := round(1 / step)):
            _trotter_step(state, bonds, gate, bond_dim)
        after = spectrum()
        rate, before = float(np.abs(after - before).max()) / (count * step), after
        if rate < SETTLED:
            break
    return rate


def _apply(state: _State, first: _End, second: _End, gate: Array, bond_dim: int) -> None:
    """The gate acts only on the small factors R of the two tensors' QR decompositions."""
    (first_q, first_r), (second_q, second_r) = (
        _split(state, end, len(gate)) for end in (first, second)
    )
    pair = np.tensordot(first_r * state.weights[first], second_r, (2, 2))  # [a, s, b, t]
    pair = np.tensordot(pair, gate, ((1, 3), (2, 3))).transpose(0, 2, 1, 3)
    u, values, vh = np.linalg.svd(pair.reshape(-1, len(second_r) * len(gate)), full_matrices=False)
    kept = min(bond_dim, int(np.sum(values > SMALLEST_WEIGHT * values[0])))
    state.weights[first] = state.weights[second] = values[:kept] / np.linalg.norm(values[:kept])
    for end, q, factor in ((first, first_q, u[:, :kept]), (second, second_q, vh[:kept].T)):
        joined = np.tensordot(q, factor.reshape(-1, len(gate), kept), 1)
        joined = np.moveaxis(joined, (4, 5), (0, end.axis + 1))
        state.tensors[end.site] = joined.reshape(-1, *joined.shape[2:])
        state.tensors[end.site] = state.weighted(end.site, -1, skip=end.axis)


def _split(state: _State, end: _End, dim: int) -> tuple[Array, Array]:
    """Q[ancilla, three other bonds, a] and R[a, s, bond] of a tensor with its outer weights."""
    tensor = state.weighted(end.site, 1, skip=end.axis)
    tensor = np.moveaxis(tensor.reshape(dim, -1, *tensor.shape[1:]), (0, end.axis + 1), (4, 5))
    q, r = np.linalg.qr(tensor.reshape(-1, dim * tensor.shape[5]))
    return q.reshape(*tensor.shape[:4], -1), r.reshape(-1, *tensor.shape[4:])


def _gate(term: Array, time: float) -> Array:
    energies, vectors = np.linalg.eigh(term.reshape(len(term) ** 2, -1))
    factors = np.exp(-time * (energies - energies[0]) / (np.ptp(energies) or 1))
    return ((vectors * factors) @ vectors.conj().T).reshape(term.shape)


def _bonds(cell: Grid[str]) -> list[_Bond]:
    """Each distinct bond, from its left or upper end."""
    rows, columns = len(cell), len(cell[0])
    bonds = dict.fromkeys(
        (_End(cell[y][x], out), _End(cell[(y + down) % rows][(x + right) % columns], back))
        for out, back, down, right in ((_RIGHT, _LEFT, 0, 1), (_DOWN, _UP, 1, 0))
        for y, x in np.ndindex(rows, columns)
    )
    ends = [end for bond in bonds for end in bond]
    if len(set(ends)) < len(ends) or any(first.site == second.site for first, second in bonds):
        raise InputError(
            "in the pattern of a simple update, neighbours must differ, and equal sites must have "
            f"equal neighbours, as in {CHECKERBOARD} or AB/CD"
        )
    return list(bonds)


def _product_state(bonds: list[_Bond], spin: Callable[[], Array]) -> _State:
    ends = [end for bond in bonds for end in bond]
    sites = dict.fromkeys(end.site for end in ends)
    tensors = {site: spin().reshape(-1, 1, 1, 1, 1) for site in sites}
    return _State(tensors, {end: np.ones(1) for end in ends})
