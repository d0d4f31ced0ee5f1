"""The 2×2 plaquette with operators on its sites (eq:ctmrg2 and eq:plaq of the paper).

    Q₀ ── Q₁       Each Q is an enlarged corner, a matrix of size χD². The value is the overlap
    │     │        ⟨Q₂·Q₃|Q₀·Q₁⟩ of two halves, so the lower corners are kept as their conjugate
    Q₂ ── Q₃       mirror images. A half costs 2χ³D⁶ flops, less what the sectors save.

Terms share their halves, and a Hermitian transfer matrix makes the lower ones equal to the upper.
With the symmetry of the square all four corners are one Hermitian matrix, and Q₁·Q₀ = (Q₀·Q₁)†.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.base import Environment
from pepsbench.environment.densities import checked_norm
from pepsbench.environment.symmetric import CornerAndEdge, SymmetricEnvironment
from pepsbench.kernels.channel import flip
from pepsbench.kernels.corner import EnlargedCorner
from pepsbench.kernels.symmetry import NO_SYMMETRY
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.measure.two_rows import HalfRing, two_rows
from pepsbench.network.site import Site
from pepsbench.network.symmetry import equal_up_to_phase, reflect, rotate

MEMORY_BYTES = 2**30
"""About the most that the tiles of a plaquette without the symmetry of the square take."""

_PARALLEL = 1e-11
"""Tensors that differ by less, but for a factor, count as one."""

Product = tuple[complex, Mapping[int, Array]]
"""A weight, and operators by the number of their site; they act on the tensors as stored."""

Term = tuple[int, ...]
"""An index into `Plaquette.operators` for each site."""

PLAIN: Term = (0, 0, 0, 0)


@dataclass(frozen=True, eq=False)
class Plaquette:
    """Equal corners are the same object. What has been multiplied out is kept until dropped."""

    corners: Sequence[EnlargedCorner]
    operators: list[tuple[int, Array]] = field(default_factory=lambda: [(0, np.empty(0))])
    """Those met so far, each real and with its charge. Number 0 stands for none."""
    _stored: dict[tuple, BlockTensor] = field(default_factory=dict, init=False)

    @classmethod
    def symmetric(cls, tensors: CornerAndEdge, site: Site) -> Plaquette:
        return cls([tensors.enlarged_corner(site)] * 4)

    @property
    def is_symmetric(self) -> bool:
        return self.corners[0] is self.corners[1]

    def expectation(self, products: Iterable[Product]) -> complex:
        """Of the sum. Products that follow one another should share their operators."""
        terms = self.terms(products)
        norm, *values = np.sum([tile.values([PLAIN, *terms]) for tile in self.tiles(8, 8)], axis=0)
        return np.dot(values, list(terms.values())) / checked_norm(norm)

    def table(self, operators: Sequence[Sequence[Array]]) -> Array:
        """Unnormalised, `[upper pair, lower pair]`, for all choices of a real operator on each."""
        parts = [[self._index(0, operator)[1] for operator in site] for site in operators]

        def halves(tile: Plaquette, site: int) -> Array:
            pairs = product(*parts[site : site + 2])
            rows = [(tile.corner(site, i) @ tile.corner(site + 1, j)).flat() for i, j in pairs]
            return np.array(rows)

        table, sizes = 0, [len(site) for site in parts]
        for tile in self.tiles(sum(sizes), 3 * max(sizes) ** 2):
            upper = halves(tile, 0)
            lower = upper if self.corners[0] is self.corners[2] else halves(tile, 2)
            table = table + upper @ lower.conj().T
        return np.asarray(table)

    def terms(self, products: Iterable[Product]) -> dict[Term, complex]:
        """The weight of each term, once the operators are split into their parts."""
        terms: dict[Term, complex] = defaultdict(float)
        known: dict[bytes, list[tuple[complex, int]]] = {}
        for weight, operators in products:
            parts: list[list[tuple[complex, int]]] = [[(1, 0)]] * 4
            for site, operator in operators.items():
                if (key := operator.tobytes()) not in known:
                    known[key] = self._parts(operator)
                parts[site] = known[key]
            for choice in product(*parts):
                factors, term = zip(*choice, strict=True)
                terms[term] += weight * math.prod(factors)
        return {term: weight for term, weight in terms.items() if weight}

    def values(self, terms: Sequence[Term], keep: bool = False) -> Array:
        """Unnormalised. Without `keep`, each matrix is dropped after its last use."""
        keys = [[self._half_key(site, *term[site : site + 2]) for site in (0, 2)] for term in terms]
        uses = Counter(key for pair in keys for key in pair)
        factors = {key: [(key[0], key[2]), (key[1], key[3])] for key in uses}
        uses.update(corner for pair in factors.values() for corner in pair)

        def release(used: Iterable[tuple]) -> None:
            for key in () if keep else used:
                uses[key] -= 1
                if not uses[key]:
                    self._stored.pop(key, None)

        def value(term: Term, pair: list[tuple]) -> complex:
            halves = []
            for site, key in zip((0, 2), pair, strict=True):
                halves.append(self.half(site, *term[site : site + 2]))
                release(factors.pop(key, ()))
            release(pair)
            return halves[1].vdot(halves[0])

        return np.array(list(map(value, terms, keys)))

    def corner(self, site: int, index: int) -> BlockTensor:
        Q = self.corners[site]
        if (Q, index) not in self._stored:
            charge, operator = self.operators[index]
            marked = replace(Q, site=Q.site.with_operator(operator), charge=charge) if index else Q
            self._stored[Q, index] = marked.stored()
        return self._stored[Q, index]

    def half(self, site: int, first: int, second: int) -> BlockTensor:
        """The corner of `site` times that of its right neighbour."""
        if self.is_symmetric and first > second:
            return self.half(site, second, first).H
        key = self._half_key(site, first, second)
        if key not in self._stored:
            self._stored[key] = self.corner(site, first) @ self.corner(site + 1, second)
        return self._stored[key]

    def tiles(self, corners: int, halves: int) -> Iterator[Plaquette]:
        """Parts of the sum over the two χ legs between the halves, if so many matrices must fit."""
        if self.is_symmetric:
            yield self
            return
        left, right = self.corners[:2]
        west, east = left.left.sizes(2)[0], right.top.sizes(2)[0]
        bond = max(*left.site.dims, *right.site.dims)
        entries = MEMORY_BYTES / np.result_type(left.left.dtype, left.site.dtype).itemsize / bond**2
        chi = max(west, east)
        sizes = (-(-chi // count) for count in range(1, chi))
        size = next((n for n in sizes if corners * chi * n + halves * n**2 <= entries), 1)
        for a, b in product(range(0, west, size), range(0, east, size)):
            cut = {Q: replace(Q, left=_tile(Q.left, a, size)) for Q in self.corners[::2]}
            cut |= {Q: replace(Q, top=_tile(Q.top, b, size)) for Q in self.corners[1::2]}
            yield Plaquette([cut[Q] for Q in self.corners], self.operators)

    def _half_key(self, site: int, first: int, second: int) -> tuple:
        indices = sorted((first, second)) if self.is_symmetric else (first, second)
        return (*self.corners[site : site + 2], *indices)

    def _parts(self, operator: Array) -> list[tuple[complex, int]]:
        """Real parts keep a real network real, and commute with the mirror image."""
        split, parts = self.corners[0].symmetry.split_operator, []
        for unit, real in ((1, operator.real), (1j, operator.imag)):
            for charge, part in split(real).items():
                factor, index = self._index(charge, part)
                parts.append((unit * factor, index))
        return parts

    def _index(self, charge: int, operator: Array) -> tuple[float, int]:
        for index, (_, known) in enumerate(self.operators):
            if _is_parallel(known, operator):
                return float(np.vdot(known, operator) / np.vdot(known, known)), index
        self.operators.append((charge, operator))
        return 1.0, len(self.operators) - 1


def has_symmetric_plaquette(env: Environment) -> bool:
    """False where the tensor is symmetric only up to a unitary, which would turn the spins."""
    if not (isinstance(env, SymmetricEnvironment) and env.network.is_peps):
        return False
    tensor = env.network.tensor(0, 0)
    return all(equal_up_to_phase(tensor, image) for image in (rotate(tensor), reflect(tensor)))


def plaquettes(env: Environment, row: int) -> list[Plaquette]:
    """Those whose top left site is in each column of `row`, as dense tensors."""
    upper, lower = two_rows(env, row)
    found = []
    for x in range(len(upper)):
        above, below = ((side[x], side[(x + 1) % len(side)]) for side in (upper, lower))
        corners = _corners(*above)
        images = [side.conj() for side in below]
        found.append(
            Plaquette(corners + (corners if _are_equal(above, images) else _corners(*images)))
        )
    return found


def _corners(west: HalfRing, east: HalfRing) -> list[EnlargedCorner]:
    def corner(left: Array, top: Array, site: Site) -> EnlargedCorner:
        edges = BlockTensor({(0, 0, 0): left}), BlockTensor({(0, 0, 0): top})
        return EnlargedCorner(NO_SYMMETRY, *edges, site)

    return [
        corner(west.left, west.edge, west.site),
        corner(flip(east.edge), east.right, east.site.turned()),
    ]


def _are_equal(upper: Sequence[HalfRing], lower: Sequence[HalfRing]) -> bool:
    first, second = (
        (west.left, west.edge, west.site.ket, east.site.ket, east.edge, east.right)
        for west, east in (upper, lower)
    )
    return all(map(_is_parallel, first, second))


def _is_parallel(first: Array, second: Array) -> bool:
    if first.shape != second.shape:
        return False
    rest = second * np.vdot(first, first) - first * np.vdot(first, second)
    scale = np.linalg.norm(first) ** 2 * np.linalg.norm(second)
    return bool(np.linalg.norm(rest) < _PARALLEL * scale)


def _tile(edge: BlockTensor, start: int, size: int) -> BlockTensor:
    return edge.map(lambda block: block[:, :, start : start + size])
