"""The fixed points G_L and G_R of a row between two uniform MPS (eq:GL and eq:GR of the paper).

 ┌─ A_L ─        ┌─        ─ A_R ─┐        ─┐
G_L ─ O ─  =  λ G_L        ── O ─ G_R = λ  G_R
 └─ B_L ─        └─        ─ B_R ─┘        ─┘

On a cell the channel runs through all columns. Nothing is conjugated here.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pepsbench.arrays import Array, Edge, padded
from pepsbench.environment.grading import EdgeSpace, Grading, diagonal_blocks
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.blocks import is_fused
from pepsbench.kernels.channel import apply_channel, flip
from pepsbench.linalg.decompositions import normalized
from pepsbench.linalg.krylov import LinearMap, dominant_eigenpair
from pepsbench.linalg.precision import in_precision
from pepsbench.network.site import Site

_UNSCALED = 4
"""So many maps in a row stay within the range of float32."""


class Accuracy(NamedTuple):
    """How a fixed point is solved for."""

    tol: float
    mixed_precision: bool = False
    """Small corrections may be computed in single precision."""
    weighted: bool = False
    """Residuals count only as far as the upper MPS's Schmidt values let them reach A_C."""


class Column(NamedTuple):
    """One column of a channel: the arguments of `apply_channel` that stay fixed in a solve."""

    top: Edge
    site: Site
    bottom: Edge


class FixedPoints(NamedTuple):
    """`G_L[x]` stands left of site x and `G_R[x]` right of it; each has norm 1."""

    G_L: tuple[Edge, ...]
    G_R: tuple[Edge, ...]
    residual: float

    @property
    def guess(self) -> "Guess":
        return self.G_L[0], self.G_R[-1]


Guess = tuple[Edge, Edge]
"""G_L and G_R on the bond left of column 0. Bonds that have since grown are padded."""


def channel_fixed_points(
    above: UniformMPS,
    row: Sequence[Site],
    below: UniformMPS,
    accuracy: Accuracy,
    guess: Guess | None = None,
    grading: Grading | None = None,
) -> FixedPoints:
    """Both fixed points, at every column of the cell."""
    C = above.bonds[0]
    shape = (len(C), row[0].dims[1], len(below.bonds[0]))
    left, right = guess or np.random.default_rng(0).uniform(-0.5, 1, (2, *shape))
    rightward = [Column(*parts) for parts in zip(above.left, row, below.left, strict=True)]
    leftward = [
        Column(flip(A_R), site.permuted("urdl"), flip(B_R))
        for A_R, site, B_R in zip(above.right, row, below.right, strict=True)
    ][::-1]
    G_L, first = dominant_edge(
        rightward, padded(left, shape), accuracy, grading, _weights(C.T, accuracy)
    )
    G_R, second = dominant_edge(
        leftward,
        padded(right, shape),
        accuracy,
        grading and grading.reversed(),
        _weights(C, accuracy),
    )
    return FixedPoints(tuple(G_L), tuple(G_R[::-1]), max(first, second))


def dominant_edge(
    columns: Sequence[Column],
    guess: Edge,
    accuracy: Accuracy,
    grading: Grading | None = None,
    weights: Array | None = None,
) -> tuple[list[Edge], float]:
    """The fixed point of a periodic channel, before each of its columns, and the residual.

    The matrix `weights` acts on the first leg of a residual before its norm is taken.
    """
    mixed = accuracy.mixed_precision and gains_from_mixed_precision([c.site for c in columns])
    space = grading.space(0, guess.shape[1]) if grading else None
    pair = dominant_eigenpair(
        _channel(columns, grading),
        space.flat(space.blocks(guess)) if space else guess,
        accuracy.tol,
        weigh=None if weights is None else _weigher(weights, space),
        rough_apply=_channel(columns, grading, single=True) if mixed else None,
    )
    edges = [space.edge(space.unflat(pair.vector)) if space else pair.vector]
    for x, column in enumerate(columns[:-1]):
        through = partial(grading.applied, x) if grading else apply_channel
        edges.append(normalized(through(edges[-1], *column)))
    return edges, pair.residual


def gains_from_mixed_precision(sites: Sequence[Site]) -> bool:
    """Small sites are bound by overhead, and a long channel would underflow."""
    return len(sites) <= _UNSCALED and not all(is_fused(site) for site in sites)


def composed(maps: Sequence[LinearMap]) -> LinearMap:
    """The maps in turn, times a constant that keeps a long product from underflowing."""
    scales: dict[int, float] = {}

    def apply(vector: Array) -> Array:
        for index, linear_map in enumerate(maps):
            vector = linear_map(vector)
            if index and index % _UNSCALED == 0:
                if index not in scales:
                    scales[index] = 1 / (float(np.linalg.norm(vector)) or 1)
                vector = vector * scales[index]
        return vector

    return apply


def _channel(
    columns: Sequence[Column], grading: Grading | None, *, single: bool = False
) -> LinearMap:
    dtype = np.result_type(*(part.dtype for column in columns for part in column))
    dtype = in_precision(dtype, single)

    def column(x: int) -> LinearMap:
        top, site, bottom = columns[x]
        site = site.astype(dtype) if single else site
        if grading:
            return grading.column(x, top.astype(dtype, "C"), site, bottom.astype(dtype, "C"))
        # Stored in the order that the kernel reads, which saves it two copies an application.
        return partial(
            apply_channel,
            top=np.ascontiguousarray(flip(top), dtype).transpose(2, 1, 0),
            site=site,
            bottom=np.ascontiguousarray(bottom.swapaxes(0, 1), dtype).swapaxes(0, 1),
        )

    through = cache(lambda: composed([column(x) for x in range(len(columns))]))
    if not single:
        return lambda edge: through()(edge)
    return lambda edge: through()(edge.astype(in_precision(edge.dtype, single)))


def _weights(C: Array, accuracy: Accuracy) -> Array | None:
    if not accuracy.weighted:
        return None
    # The floor keeps the weightless part accurate to a percent, which A_C's eigenproblem needs.
    floor = min(100 * accuracy.tol, 0.1) * np.eye(len(C))
    (triangle,) = scipy.linalg.qr(np.vstack([C, floor]), mode="r", check_finite=False)
    return triangle[: len(C)]


def _weigher(weights: Array, space: EdgeSpace | None) -> LinearMap:
    if space is None:
        return lambda edge: weights @ edge.reshape(len(edge), -1)
    blocks = diagonal_blocks(weights, space.first)
    return lambda vector: space.flat(blocks @ space.unflat(vector))
