"""The contraction that takes nearly all the time of every method.

Leg orders: `top[a,u,a']` and `bottom[b,d,b']` run left to right; `left[a,l,b]` and
`right[a',r,b']` run top to bottom. Nothing is conjugated here, and all χ legs may differ.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.kernels.blocks import LayerBlocks, absorb_fused, bra_first, is_fused
from pepsbench.kernels.counter import count_application
from pepsbench.linalg.threads import map_shares
from pepsbench.network.site import Site


def apply_channel(left: Edge, top: Edge, site: Site, bottom: Edge) -> Edge:
    """Move a left environment one column to the right, in 4χ³D⁴ + 4χ²D⁶d flops.

          ┌── top ──── a'
        left─ site ─── r
          └─ bottom ── b'

    Several bottoms joined along b' share all stages but the last.
    """
    count_application()
    shape = (top.shape[2], site.dims[3], bottom.shape[2])
    if is_fused(site):
        corner = absorb_fused(left, top, site).reshape(shape[0] * shape[1], -1)
        return (corner @ bottom.transpose(1, 0, 2).reshape(-1, shape[2])).reshape(shape)

    dtype = np.result_type(left, top, site.dtype, bottom)
    blocks = LayerBlocks(left, top, site, dtype)
    closing = bra_first(bottom, site.ket.shape[3]).transpose(1, 2, 0, 3)
    closing = np.ascontiguousarray(closing, dtype).reshape(-1, shape[2])
    result = np.empty(shape, dtype)

    def close(starts: Sequence[int]) -> None:
        for block, corner in blocks.with_both(starts):
            target = result[block].reshape(-1, shape[2])
            np.matmul(corner.reshape(len(target), -1), closing, out=target)

    map_shares(close, blocks.starts)
    return result


def apply_channel_leftward(right: Edge, top: Edge, site: Site, bottom: Edge) -> Edge:
    """Move a right environment one column to the left; the result is `[a, l, b]`."""
    return apply_channel(right, flip(top), site.permuted("urdl"), flip(bottom))


def apply_centre(left: Edge, top: Edge, site: Site, right: Edge) -> Edge:
    """Push `top` down through one site; the result is `[b, d, b']`.

      ┌─── top ───┐
    left─ site ─right
      └ b   d   b'┘
    """
    return apply_channel(top, left, site.permuted("lurd"), right)


def enlarged_corner(left: Edge, top: Edge, site: Site) -> Array:
    """The channel without its bottom, `[a', r, b, d]`. It has χ²D⁴ entries.

      ┌── top ── a'
    left─ site ─ r
      b    d
    """
    shape = (top.shape[2], site.dims[3], left.shape[2], site.dims[2])
    result = np.empty(shape, np.result_type(left, top, site.dtype))

    def store(rows: slice, piece: Array) -> None:
        result[rows].reshape(piece.shape)[...] = piece

    stream_corner(left, top, site, store)
    return result


def stream_corner(left: Edge, top: Edge, site: Site, take: Callable[[slice, Array], None]) -> None:
    """Hand `enlarged_corner` to `take` a few a' at a time, with r and d perhaps not yet fused."""
    count_application()
    if is_fused(site):
        shape = (top.shape[2], site.dims[3], site.dims[2], left.shape[2])
        take(slice(0, shape[0]), absorb_fused(left, top, site).reshape(shape).swapaxes(2, 3))
        return
    layers = LayerBlocks(left, top, site, np.result_type(left, top, site.dtype))

    def stream(starts: Sequence[int]) -> None:
        for rows, corner in layers.with_both(starts):
            take(rows, corner.transpose(0, 1, 2, 5, 4, 3))

    map_shares(stream, layers.starts)


def bra_environment(left: Edge, top: Edge, site: Site, bottom: Edge, right: Edge) -> Array:
    """The closed ring round a site with its bra taken out, `[s,u,l,d,r]`.

      ┌─── top ───┐
    left── ket ──right
      └─ bottom ──┘

    Its plain product with `site.bra`, summed, is the value of the ring.
    """
    count_application()
    dtype = np.result_type(left, top, site.dtype, bottom, right)
    blocks = LayerBlocks(left, top, site, dtype)
    down, east = site.ket.shape[3:]
    spins, up_bra, left_bra, down_bra, right_bra = site.bra.shape
    closing = bra_first(bottom, down).transpose(3, 1, 2, 0)
    closing = np.ascontiguousarray(closing, dtype).reshape(bottom.shape[2], -1)

    def accumulate(starts: Sequence[int]) -> Array:
        total = np.zeros((right_bra * down_bra, spins * up_bra * left_bra), dtype)
        for piece, with_ket in blocks.with_ket(starts):
            rest = right[piece].reshape(-1, len(closing)) @ closing
            rest = rest.reshape(len(with_ket), east, len(total), down, -1).swapaxes(2, 3)
            total += (rest @ with_ket.swapaxes(3, 4)).sum(axis=(0, 1, 2))
        return total

    total = np.sum(map_shares(accumulate, blocks.starts), axis=0)
    return total.reshape(right_bra, down_bra, spins, up_bra, left_bra).transpose(2, 3, 4, 1, 0)


def flip(edge: Edge) -> Edge:
    """The same edge read in the other direction."""
    return edge.transpose(2, 1, 0)
