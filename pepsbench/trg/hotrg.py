"""The higher-order tensor renormalisation group (Xie et al., arXiv:1201.1144).

       │
    ┌─ A ─┐            │
  ─P   │   Q─   →   ─  A′ ─        then the lattice is transposed, and the columns follow
    └─ B ─┘            │
       │

P and Q keep the χ strongest states of the doubled bond between two such pairs. They are oblique,
as in CTMRG, and become the isometries of the source where the two sides mirror each other.
ln λ is the sum of the norms taken out. One-site values come from the derivative of the last tensor
by the first, which is the impurity method for all impurities at once. A step costs χ⁷.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.driver.algorithm import Algorithm, Problem, Step
from pepsbench.environment.holes import HoleEnvironment
from pepsbench.errors import NotApplicable
from pepsbench.kernels.merge import Pair, reduced_matrix
from pepsbench.linalg.decompositions import eigh_by_magnitude, normalized, svd
from pepsbench.linalg.truncation import truncate
from pepsbench.network.cell import Network

LARGEST_CHI = 48
"""For one tensor. A step then takes half a minute."""

_MULTIPLET_WIDTH = 1e-6
_CUTOFF, _ROUNDING = 1e-13, 1e-15
"""Relative, of the weights of a bond and of one side's reduced matrix."""
_MIRRORED = 1e-13
_INTERIOR = (0, 0, 1, 1)
"""Which half of each of the last merges holds the site: a block that touches no border."""
_CLOSING_SWEEPS = 30
_NEARER = 1.01
"""A real network keeps its real closure unless a complex one is clearly nearer."""


class Level(NamedTuple):
    """One step, for each row after it: the row before that was left alone, or its pairs."""

    rows: list[tuple[Pair, ...] | None]
    cell: Grid[Array]
    """After the step, not yet transposed, each tensor of norm 1."""
    norms: Array
    doubles: bool
    """The cell had one row, which was merged with itself."""
    discarded: float


@dataclass(frozen=True)
class HOTRG(Algorithm):
    """`error` is the last change of ln λ times the side of a block, as a local value's would be."""

    name: ClassVar[str] = "hotrg"
    max_iterations: ClassVar[int] = 80
    has_boundary: ClassVar[bool] = False

    def check(self, network: Network) -> None:
        if self.chi_refusal(network, 1):
            raise NotApplicable(
                "hotrg forms each site whole, and these bonds are too wide for that"
            )

    def chi_refusal(self, network: Network, chi: int) -> str | None:
        widest = max(max(network.site(*at).dims) for at in network.positions())
        largest = int(LARGEST_CHI / (network.rows * network.columns) ** (1 / 7))
        return (
            f"hotrg costs χ⁷, and takes χ up to {largest}" if max(chi, widest) > largest else None
        )

    def steps(self, problem: Problem) -> Iterator[Step]:
        # On even sides, the mean over a site's places keeps an order of period 2.
        given, levels = problem.network, list[Level]()
        network = given.repeated(1 + given.rows % 2, 1 + given.columns % 2)
        cell = tuple(
            tuple(network.site(y, x).fused for x in range(network.columns))
            for y in range(network.rows)
        )
        share, total, discarded, values, taken = 1.0, 0.0, 0.0, [math.inf] * 2, [0.0]
        while True:
            levels.append(level := merge_rows(cell, problem.chi))
            cell = transposed(level.cell)
            share /= 2 if level.doubles else 1
            taken.append(float(np.log(level.norms).sum()))
            total += share * taken[-1]
            discarded += share * level.discarded
            # At a fixed point the last two norms repeat for ever.
            values.append(total + share * (2 * taken[-2] + taken[-1]) / 3)
            change = max(abs(values[-1] - earlier) for earlier in values[-3:-1])
            log_lambda = network.log_lambda(values[-1])
            yield Step(
                min(1.0, change / math.sqrt(share)),
                partial(environment_of, network, tuple(levels), log_lambda, problem.seed),
                log_lambda,
                provisional=sum(each.doubles for each in levels) < 2 * len(_INTERIOR),
                truncation=math.sqrt(discarded),
            )


def merge_rows(cell: Grid[Array], chi: int) -> Level:
    """In twos; an odd last row waits."""
    doubles = len(cell) == 1
    rows: list[tuple[Pair, ...] | None] = []
    merged, discarded = [], 0.0
    for upper, lower in zip(cell[::2], cell if doubles else cell[1::2], strict=False):
        pairs = list(zip(upper, lower, strict=True))
        cuts = [projectors(pairs[x - 1], pair, chi) for x, pair in enumerate(pairs)]
        row = tuple(
            Pair(*pair, cuts[x][1], cuts[(x + 1) % len(cuts)][0]) for x, pair in enumerate(pairs)
        )
        rows.append(row)
        merged.append([pair.merged() for pair in row])
        discarded += sum(cut[2] for cut in cuts)
    if len(cell) % 2 and not doubles:
        rows.append(None)
        merged.append(list(cell[-1]))
    norms = np.array([[np.linalg.norm(tensor) for tensor in row] for row in merged])
    if not norms.all():
        raise FloatingPointError("the network contracts to zero")
    return Level(
        rows, tuple(tuple(map(normalized, row)) for row in merged), norms, doubles, discarded
    )


def projectors(
    left: tuple[Array, Array], right: tuple[Array, Array], chi: int
) -> tuple[Array, Array, float]:
    """Q for the left pair, P for the right one, and the weight that they discard."""
    before, after = reduced_matrix(*left, 3).conj(), reduced_matrix(*right, 1)
    if np.linalg.norm(before - after) < _MIRRORED * np.linalg.norm(after):
        S, V = eigh_by_magnitude(after)
        kept = truncate({0: S}, chi, _MULTIPLET_WIDTH, _CUTOFF).count
        Q, P = V[:, :kept], V[:, :kept].conj()
    else:
        R_left, R_right = _root(before).conj().T, _root(after)
        U, S, Vh = svd(R_left @ R_right)
        kept = truncate({0: S}, chi, _MULTIPLET_WIDTH, _CUTOFF).count
        Q = R_right @ Vh[:kept].conj().T / np.sqrt(S[:kept])
        P = R_left.T @ U[:, :kept].conj() / np.sqrt(S[:kept])
    shape = (left[0].shape[3], left[1].shape[3], kept)
    return Q.reshape(shape), P.reshape(shape), float(np.abs(S[kept:]).sum() / np.abs(S).sum())


def environment_of(
    network: Network, levels: Sequence[Level], log_lambda: float, seed: int
) -> HoleEnvironment:
    """Down through the levels, as the mean over all places of a site within an interior block."""
    holes = tuple(tuple(_closure(tensor, seed) for tensor in row) for row in levels[-1].cell)
    for depth, level in enumerate(reversed(levels)):
        half = _INTERIOR[depth] if depth < len(_INTERIOR) else None
        rows: list[Sequence[Array]] = []
        for pairs, row in zip(level.rows, transposed(holes) if depth else holes, strict=True):
            if pairs is None:
                rows.append(row)
                continue
            both = [pair.holes(hole) for pair, hole in zip(pairs, row, strict=True)]
            if level.doubles:
                rows.append([np.add(*two) if half is None else two[half] for two in both])
            else:
                rows += zip(*both, strict=True)
        holes = tuple(tuple(map(normalized, row)) for row in rows)
    return HoleEnvironment(network, holes, log_lambda)


def transposed(cell: Grid[Array]) -> Grid[Array]:
    return tuple(
        tuple(t.transpose(1, 0, 3, 2) for t in column) for column in zip(*cell, strict=True)
    )


def _root(matrix: Array) -> Array:
    values, vectors = eigh_by_magnitude(matrix)
    resolved = values > _ROUNDING * values[0]
    return vectors[:, resolved] * np.sqrt(values[resolved])


def _closure(tensor: Array, seed: int) -> Array:
    """The nearest product of four vectors. A trace would mix phases; this takes one of them.

    The phases of a real tensor can be each other's complex conjugates, as an antiferromagnet's are.
    """
    rng = np.random.default_rng(seed)
    draws = [rng.standard_normal((2, size)) * 0.5 ** np.arange(size) for size in tensor.shape]
    plain = _nearest_product(tensor, [a for a, _ in draws])
    mixed = _nearest_product(tensor, [a + 1j * b for a, b in draws])
    return mixed if abs(np.sum(mixed * tensor)) > _NEARER * abs(np.sum(plain * tensor)) else plain


def _nearest_product(tensor: Array, vectors: list[Array]) -> Array:
    for leg in [0, 1, 2, 3] * _CLOSING_SWEEPS:
        rest = np.moveaxis(tensor, leg, 0)
        for other in reversed([other for other in range(4) if other != leg]):
            rest = rest @ vectors[other]
        vectors[leg] = normalized(rest.conj())
    return np.einsum("u,l,d,r->uldr", *vectors)
