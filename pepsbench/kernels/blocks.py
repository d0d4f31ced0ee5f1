"""The first stages of every kernel: two edges and a site, one cache-sized block at a time.

      ┌─a── top ──── a'       1. sum over a                    2χ³D⁴ flops
    left══ ket, bra ═ r R     2. over u and l, with the ket    2χ²D⁶d
      b      d D              3. over s, U and L, with the bra 2χ²D⁶d

Blocks run over the free leg a' of the top edge. Legs are ordered so that each stage is a matrix
product that writes straight into the layout the next one reads; nothing large is transposed.
Below, u l d r are the ket's legs and U L D R the bra's.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.network.site import Site

CACHE_BYTES = 2**18
"""The layer stages work on pieces of this size, which stay in a core's L2 cache."""

BLOCK_ROWS = 300
"""Rows of the two χ³ products: enough for BLAS to amortise packing the other factor."""

FUSE_UP_TO = 16**2
"""Up to this many entries (D=2) one product with the double layer beats two tiny ones."""


def is_fused(site: Site) -> bool:
    """Whether the site is applied as one matrix rather than layer by layer."""
    up, left, down, right = site.dims
    return site.bra.size == 1 or up * left * down * right <= FUSE_UP_TO


def bra_first(edge: Edge, ket_dim: int) -> Array:
    """A view `[χ, bra, ket, χ]` of an edge."""
    return edge.reshape(len(edge), ket_dim, -1, edge.shape[2]).swapaxes(1, 2)


class LayerBlocks:
    """Yields `left[a,lL,b] · top[a,uU,a'] · ket · bra` in blocks over a'."""

    def __init__(self, left: Edge, top: Edge, site: Site, dtype: np.dtype) -> None:
        self._ket_shape, self._bra_shape = site.ket.shape, site.bra.shape
        self._dtype, self._chi = dtype, left.shape[2]
        spins, up, west, _, _ = site.ket.shape
        self._top = np.ascontiguousarray(bra_first(top, up).transpose(3, 1, 2, 0), dtype)
        self._left = np.ascontiguousarray(left, dtype).reshape(len(left), -1)
        self._ket = site.ket.transpose(4, 3, 0, 1, 2).astype(dtype).reshape(-1, up * west)
        bra = site.bra.transpose(4, 3, 0, 1, 2).astype(dtype)
        self._bra = bra.reshape(bra.shape[0] * bra.shape[1], -1)
        bytes_per_index = site.dims[0] * site.dims[1] * self._chi * (2 + spins) * dtype.itemsize
        self._piece = max(1, CACHE_BYTES // bytes_per_index)
        self._size = min(len(self._top), -(-BLOCK_ROWS // site.dims[0]))
        self.starts = range(0, len(self._top), self._size)

    def with_ket(self, starts: Sequence[int]) -> Iterator[tuple[slice, Array]]:
        """Pieces `[a', r, d, (s U L), b]` with only the ket applied. Each overwrites the last."""
        for block, pieces in self._ket_pieces(starts):
            for piece, with_ket in pieces:
                yield slice(block.start + piece.start, block.start + piece.stop), with_ket

    def with_both(self, starts: Sequence[int]) -> Iterator[tuple[slice, Array]]:
        """Blocks `[a', r, R, D, d, b]`. Each overwrites the last."""
        down, right = self._ket_shape[3:]
        down_bra, right_bra = self._bra_shape[3:]
        shape = (right, right_bra, down_bra, down, self._chi)
        buffer = np.empty((self._size, *shape), self._dtype)
        target = buffer.reshape(self._size, right, -1, down, self._chi).swapaxes(2, 3)
        for block, pieces in self._ket_pieces(starts):
            for piece, with_ket in pieces:
                np.matmul(self._bra, with_ket, out=target[piece])
            yield block, buffer[: block.stop - block.start]

    def _ket_pieces(
        self, starts: Sequence[int]
    ) -> Iterator[tuple[slice, Iterator[tuple[slice, Array]]]]:
        total, up_bra, up, inner = self._top.shape
        down, right = self._ket_shape[3:]
        joined = np.empty((self._size * up_bra * up, self._left.shape[1]), self._dtype)
        source = joined.reshape(self._size, up_bra, self._ket.shape[1], -1)  # [a', U, ul, Lb]
        buffer = np.empty((self._piece, len(self._ket), up_bra, source.shape[3]), self._dtype)
        target = buffer.swapaxes(1, 2)
        with_ket = buffer.reshape(self._piece, right, down, -1, self._chi)

        def pieces(count: int) -> Iterator[tuple[slice, Array]]:
            for start in range(0, count, self._piece):
                size = min(self._piece, count - start)
                np.matmul(self._ket, source[start : start + size], out=target[:size])
                yield slice(start, start + size), with_ket[:size]

        for start in starts:
            block = slice(start, min(start + self._size, total))
            rows = self._top[block].reshape(-1, inner)
            np.matmul(rows, self._left, out=joined[: len(rows)])
            yield block, pieces(block.stop - start)


def absorb_fused(left: Edge, top: Edge, site: Site) -> Array:
    """`[a', (r d), b]` in one go, for a classical tensor or a tiny double layer."""
    up, west, down, right = site.dims
    joined = top.transpose(2, 1, 0).reshape(-1, len(top)) @ left.reshape(len(left), -1)
    matrix = site.permuted("rdul").fused.reshape(right * down, up * west)
    return matrix @ joined.reshape(top.shape[2], up * west, -1)
