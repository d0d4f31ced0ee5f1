"""Channel environments with corners (Vanderstraeten et al., PRB 92, 201111).

The boundary MPS of two neighbouring sides join in a bent MPS with one extra matrix. Four
channels then meet at one site, and an operator is summed along each as a geometric series.
Side s is the left channel, and the corner above it, of the site turned s times.
"""

from collections.abc import Sequence

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.environment.convert import as_boundary
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.channel import apply_channel, apply_channel_leftward, flip
from pepsbench.linalg.krylov import Eigenpair, dominant_eigenpair
from pepsbench.measure.sums.frame import check_kept_cell
from pepsbench.measure.sums.result import SumStatus
from pepsbench.measure.sums.row import FIXED_POINT_TOLERANCE, Row, mirrored_mps
from pepsbench.measure.sums.series import Series
from pepsbench.measure.sums.setting import (
    Setting,
    Sum,
    contraction_status,
    is_same,
    is_turn_invariant,
    status_of,
    turned_momenta,
)
from pepsbench.methods.contract import contract
from pepsbench.network.cell import Network
from pepsbench.network.site import Site


def channel_sum(setting: Setting, first: Array, second: Array, momenta: Array) -> Sum:
    """A on the centre site or in a horizontal channel, B on it or in a vertical channel."""
    rows, corners, status = _channels(setting)
    first, second = rows[0].centred(first), rows[0].centred(second)
    found: dict[tuple[Row, bytes], Series] = {}
    for side, row in enumerate(rows):
        setting.report("channels", side / 4)
        operator = second if side % 2 else first
        if (row, operator.tobytes()) not in found:
            found[row, operator.tobytes()] = row.tail(operator, setting.tol)
    tails = [found[row, (first, second)[side % 2].tobytes()] for side, row in enumerate(rows)]

    values = np.full(len(momenta), rows[0].mean(first @ second), complex)
    for turns in (0, 2):
        sides = [(turns + side) % 4 for side in range(4)]
        cross = _Cross([rows[side] for side in sides], [corners[side] for side in sides])
        turned_tails = [tails[side] for side in sides]
        values += cross.half_sum(turned_tails, first, second, *turned_momenta(momenta, turns))
    return Sum(values, SumStatus.worst(status, status_of(*tails)), 4 * setting.tol)


class _Cross:
    """Four channels and four corner matrices round one site."""

    def __init__(self, rows: Sequence[Row], corners: Sequence[Array]) -> None:
        self._site, self._corners = rows[0].site, corners
        self._left, self._top, self._bottom = rows[0].left, flip(rows[1].left), rows[3].left
        self._right = np.tensordot(corners[1], flip(rows[2].left) @ corners[2], 1)

    def half_sum(
        self, tails: Sequence[Series], first: Array, second: Array, kx: Array, ky: Array
    ) -> Array:
        """The pairs with A left of B, and those with A straight below B."""
        site, left, top, bottom = self._site, self._left, self._top, self._bottom
        overlaps = tails[0].overlaps
        top_weights, tops = tails[1].spanned(ky)
        bottom_weights, bottoms = tails[3].spanned(-ky)
        with_first = site.with_operator(first)
        column = top_weights @ [
            np.sum(left * self._rest(flip(t), with_first, bottom)) for t in tops
        ]
        rests = (
            overlaps(self._rest(top, site.with_operator(second), bottom))
            + top_weights @ np.array([overlaps(self._rest(flip(t), site, bottom)) for t in tops])
            + bottom_weights @ np.array([overlaps(self._rest(top, site, b)) for b in bottoms])
        )
        total = column + np.sum(tails[0].summed(-kx) * rests, axis=1)
        return total / np.sum(left * self._rest(top, site, bottom))

    def _rest(self, top: Edge, site: Site, bottom: Edge) -> Edge:
        """Everything but the left channel."""
        closed = apply_channel_leftward(self._right, top, site, bottom)
        return np.tensordot(self._corners[0], closed @ self._corners[3], 1)


def _channels(setting: Setting) -> tuple[list[Row], list[Array], SumStatus]:
    site, row = setting.environment.network.site(), setting.measuring
    if is_turn_invariant(site):
        below = mirrored_mps(row.above)
        if not is_same(below.left[0], row.below.left[0]):
            row = Row.between(row.above, site, below)
        corner = _corner(setting.evolving, setting.evolving, setting.tol)
        return [row] * 4, [corner.vector] * 4, setting.row_status(row.residual, corner.residual)

    network = Network.of(site.turned().ket)
    turned = contract(network, setting.chi, tol=setting.contraction_tol, threads=setting.threads)
    check_kept_cell(turned)
    other = as_boundary(turned.environment)
    boundaries: list[UniformMPS] = [row.above, other.above[0]]
    boundaries += [mirrored_mps(row.below), mirrored_mps(other.below[0])]
    rows, own = [], []
    for side, mps in enumerate(boundaries):
        rows.append(Row.between(mps, site.turned(side), mirrored_mps(boundaries[side - 2])))
        own.append(Row.between(mps, site.turned(side), mps.conj()))
    corners = [_corner(own[side], own[side - 1], setting.tol) for side in range(4)]
    solved = setting.row_status(
        *(part.residual for parts in (rows, own, corners) for part in parts)
    )
    status = SumStatus.worst(solved, contraction_status(turned))
    return rows, [corner.vector for corner in corners], status


def _corner(upper: Row, left: Row, tol: float) -> Eigenpair:
    """The matrix that makes the bent MPS a fixed point of a row and a column together.

    Both rows have an MPS's own conjugate below; `left` is turned so that its MPS is on top.
    """

    def step(corner: Array) -> Array:
        joined = np.tensordot(corner, upper.left, (0, 0))
        grown = apply_channel(joined, left.right, upper.site, upper.below.left[0])
        return np.tensordot(grown, left.below.right[0], ((0, 1), (2, 1)))

    shape = len(upper.left), len(left.right)
    start = np.random.default_rng(0).random(shape).astype(np.result_type(upper.left, left.right))
    return dominant_eigenpair(step, start, tol=max(tol / 100, FIXED_POINT_TOLERANCE))
