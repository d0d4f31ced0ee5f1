"""From the user's operators, or impurity tensors, to sites of the network that hold them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.environment.base import Environment
from pepsbench.environment.densities import checked_norm
from pepsbench.errors import InputError, NotApplicable
from pepsbench.kernels.channel import apply_channel, bra_environment
from pepsbench.measure.local import checked_impurity, site_with
from pepsbench.measure.source import Position, checked_term
from pepsbench.measure.thermodynamics import impurities_of
from pepsbench.network.cell import Network
from pepsbench.network.operators import rotate_sites, spin_operators
from pepsbench.network.site import Site

Operator: TypeAlias = str | Array | Sequence[Any]
"""`Sx`, `Sy`, `Sz` or a matrix `[bra state, ket state]`; an impurity tensor, or `spin`, for a
classical network. A list of rows gives one for each site of the cell, with `None` for zero."""

SPIN = "spin"


@dataclass(frozen=True, eq=False)
class Term:
    """`factor` · ⟨Aᵣ B₀⟩, times (−1)^(x+y) if `staggered`; each grid covers the cell.

    A and B have norm 1, and are real where a phase makes them so: Sʸ costs no more than Sˣ.
    """

    factor: complex
    first: Grid[Site]
    second: Grid[Site]
    """The same object as `first` if B = A."""
    product: Grid[Site]
    """A·B on one site."""
    staggered: bool = False


@dataclass(frozen=True, eq=False)
class Pair:
    """⟨Aᵣ B₀⟩ in the real state, as a sum of terms."""

    terms: list[Term]
    is_hermitian: bool
    """B = A†, so that S(k) is real."""


def pair_of(
    network: Network,
    first: Operator,
    second: Operator | None,
    on_site: Operator | None = None,
    env: Environment | None = None,
) -> Pair:
    """With `network`'s environment `env`, in the gauge that it was found in.

    In a skewed one, an MPS in canonical form loses states that a sum needs.
    """
    second = first if second is None else second
    if network.is_peps:
        if on_site is not None:
            raise InputError("on_site is for a classical network; operators multiply by themselves")
        return _operator_pair(network, first, second)
    impurities = partial(_impurities, network, env)
    target = network if env is None else env.as_found.network
    if isinstance(first, str) or isinstance(second, str):
        return _spin_pair(target, list(map(impurities, _spin_components(network, first, second))))
    if on_site is None:
        raise InputError(
            "two impurity tensors do not tell their product on one site: give it as on_site; "
            "for an Ising spin it is the network's own tensor"
        )
    A, B, AB = map(impurities, (first, second, on_site))
    is_hermitian = _are_equal(A, _mapped(np.conj, B)) and network.dtype.kind == "f"
    return Pair(
        _terms(target, A, B, AB), is_hermitian and not any(np.any(t.imag) for r in AB for t in r)
    )


def matrix_of(operator: Operator, network: Network, at: Position) -> Array:
    dim = network.physical_dim(*at)
    if not isinstance(operator, str):
        return checked_term(np.asarray(operator), [dim])
    spins = spin_operators(dim)
    if operator.capitalize() not in spins:
        raise InputError(f"unknown operator {operator!r}; choose from {', '.join(spins)}")
    return spins[operator.capitalize()]


def marked(site: Site, insertion: Array) -> Site:
    """With an operator on its bra, so that it shares its ket with `site`; or with an impurity."""
    if insertion.ndim == 4:
        return Site(insertion[None], site.bra)
    bra = insertion.T @ site.bra.reshape(len(insertion), -1)
    return Site(site.ket, bra.reshape(site.bra.shape))


def less_mean(site: Site, plain: Site, mean: complex) -> Site:
    """A `marked` site whose operator has `mean` taken off."""
    if np.array_equal(site.bra, plain.bra):
        return Site(site.ket - mean * plain.ket, site.bra)
    return Site(site.ket, site.bra - mean * plain.bra)


def means(env: Environment, grids: Sequence[Grid[Site]]) -> Array:
    """The expectation values, `[grid, row, column]`."""
    values = np.empty((len(grids), env.network.rows, env.network.columns), complex)
    for y, x in env.network.positions():
        left, top, bottom, right = env.ring(y, x)
        sites = [env.network.site(y, x), *(grid[y][x] for grid in grids)]
        if env.network.is_peps:
            hole = bra_environment(left, top, sites[0], bottom, right)
            rings = [np.sum(hole * site.bra) for site in sites]
        else:
            rings = [np.sum(apply_channel(left, top, site, bottom) * right) for site in sites]
        values[:, y, x] = np.divide(rings[1:], checked_norm(rings[0]))
    return values


def connected_on_site(env: Environment, term: Term) -> complex:
    """⟨A·B⟩ − ⟨A⟩⟨B⟩, averaged over the cell."""
    a, b, product = means(env, (term.first, term.second, term.product))
    return complex(np.mean(product - a * b))


def unit_factor(operators: Sequence[Array]) -> complex:
    """What gives the largest of them norm 1, and makes them real if a phase can."""
    norms = [np.linalg.norm(o, 2 if o.ndim == 2 else None) for o in operators]
    largest = operators[int(np.argmax(norms))]
    return complex(max(norms) * np.sign(largest.flat[np.abs(largest).argmax()]))


def _operator_pair(network: Network, first: Operator, second: Operator) -> Pair:
    """The origin is averaged over both sublattices.

    If the cell has an odd side, an operator on a rotated state is a uniform plus a staggered one.
    The mixed products change sign with the origin's sublattice, and so drop out.
    """
    A, B = (_matrices(network, given) for given in (first, second))
    is_hermitian = _are_equal(A, _mapped(lambda b: b.conj().T, B))
    if not network.rotated:
        return Pair(_terms(network, A, B), is_hermitian)
    if not (network.rows % 2 or network.columns % 2):
        return Pair(_terms(network, _rotated(network, A), _rotated(network, B)), is_hermitian)
    terms = []
    for sign in (1, -1):
        a, b = (_mapped(lambda o, s=sign: (o + s * rotate_sites(o, [0])) / 2, g) for g in (A, B))
        terms += _terms(network, a, b, staggered=sign < 0)
    return Pair(terms, is_hermitian)


def _rotated(network: Network, operators: Grid[Array]) -> Grid[Array]:
    return _on_cell(network, lambda y, x: rotate_sites(operators[y][x], [0] * ((y + x) % 2)))


def _spin_components(network: Network, first: Operator, second: Operator) -> Sequence[Array]:
    found = impurities_of(network)
    if not all(isinstance(name, str) and name.lower() == SPIN for name in (first, second)):
        raise NotApplicable(
            f"this network is classical: give impurity tensors, or {SPIN!r} for a built-in"
        )
    if found is None or network.sites_per_cell:
        raise NotApplicable(f"{SPIN!r} needs one of the built-ins ising, potts and clock")
    return found.spin


def _spin_pair(network: Network, components: Sequence[Grid[Array]]) -> Pair:
    """Σ s·s over the components of a built-in's spin, which has length 1."""
    share = _on_cell(network, lambda y, x: network.site(y, x).ket[0] / len(components))
    return Pair([term for s in components for term in _terms(network, s, s, share)], True)


def _terms(
    network: Network,
    A: Grid[Array],
    B: Grid[Array],
    AB: Grid[Array] | None = None,
    staggered: bool = False,
) -> list[Term]:
    """One term, or none if it vanishes."""
    a, b = (unit_factor([o for row in grid for o in row]) for grid in (A, B))
    if AB is None and not (a and b):
        return []
    a, b = a or 1, b or 1
    AB = AB or _on_cell(network, lambda y, x: A[y][x] @ B[y][x])

    def sites(grid: Grid[Array], factor: complex) -> Grid[Site]:
        units = _mapped(lambda o: o / factor, grid)
        if all(np.isrealobj(np.real_if_close(o)) for row in units for o in row):
            units = _mapped(lambda o: np.ascontiguousarray(o.real), units)
        return _on_cell(network, lambda y, x: marked(network.site(y, x), units[y][x]))

    first = sites(A, a)
    second = first if _are_equal(A, B) else sites(B, b)
    return [Term(a * b, first, second, sites(AB, a * b), staggered)]


def _matrices(network: Network, given: Operator) -> Grid[Array]:
    def matrix(y: int, x: int) -> Array:
        entry = _entry(network, given, 2, (y, x))
        if entry is None:
            return np.zeros((network.physical_dim(y, x),) * 2)
        return matrix_of(entry, network, (y, x))

    return _on_cell(network, matrix)


def _impurities(network: Network, env: Environment | None, given: Operator) -> Grid[Array]:
    """At the scale of `network.site`, or in the gauge and at the scale that `env` was found in."""

    def impurity(y: int, x: int) -> Array:
        entry, at = _entry(network, given, 4, (y, x)), (y, x)
        if entry is None:
            entry = np.zeros(network.tensor(y, x).shape)
        if env is None:
            return site_with(network, entry, at).ket[0]
        moved = env.impurity_as_found(checked_impurity(network, entry, at), at)
        return site_with(env.as_found.network, moved, at).ket[0]

    return _on_cell(network, impurity)


def _entry(network: Network, given: Any, rank: int, at: Position) -> Any:
    """What `given` holds for one site: itself, unless it is a list of rows."""
    if isinstance(given, np.ndarray):
        is_grid = given.ndim == rank + 2
    else:
        is_list = isinstance(given, list | tuple) and all(
            isinstance(row, list | tuple | np.ndarray) for row in given
        )
        is_grid = is_list and any(
            entry is None or isinstance(entry, str) or np.ndim(entry) == rank
            for row in given
            for entry in row
        )
    if not is_grid:
        return given
    rows, columns = len(given), len(given[0])
    if (
        any(len(row) != columns for row in given)
        or network.rows % rows
        or network.columns % columns
    ):
        raise InputError(
            f"the operators need rows of equal length that tile the "
            f"{network.rows}×{network.columns} cell"
        )
    return given[at[0] % rows][at[1] % columns]


def _on_cell(network: Network, make: Callable[..., Any]) -> Grid[Any]:
    return tuple(tuple(make(y, x) for x in range(network.columns)) for y in range(network.rows))


def _mapped(function: Callable[..., Array], grid: Grid[Array]) -> Grid[Array]:
    return tuple(tuple(map(function, row)) for row in grid)


def _are_equal(first: Grid[Array], second: Grid[Array]) -> bool:
    return all(all(map(np.array_equal, *rows)) for rows in zip(first, second, strict=True))
