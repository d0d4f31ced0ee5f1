"""One renormalisation step: choose χ states of the enlarged corner, and project onto them.

The enlarged corner Q = edge · corner · edge · site is a Hermitian χD² × χD² matrix.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from pepsbench.arrays import Array, Edge
from pepsbench.ctmrg.symmetric.cut import Cut, CutRule
from pepsbench.ctmrg.symmetric.frame import Frame, hermitian_edge, transform_edge
from pepsbench.kernels.channel import apply_channel, enlarged_corner, flip
from pepsbench.linalg.decompositions import eigh_by_magnitude, normalized, orthonormal_columns
from pepsbench.linalg.threads import matmul, parallel_map
from pepsbench.network.site import Site

Blocks = list[Array]
"""Columns in compact coordinates, one matrix for each of a frame's sectors."""


@dataclass(frozen=True, eq=False)
class Move:
    """The next frame, in the eigenbasis of its corner, and what was seen at the cut."""

    frame: Frame
    overlap: Array
    """`V† · corner · edge` for the kept states V: it maps the old χ states onto the new."""
    spares: Blocks
    """The best guess at the first dropped states."""
    cut: Cut
    doubts: Array
    """The spares' residuals, in the order and unit of `cut.dropped`: how far off each may be."""


def dense_move(frame: Frame, site: Site, rule: CutRule) -> Move:
    """By diagonalising the whole enlarged corner."""
    half = frame.half.reshape(frame.edge.shape)
    corner = enlarged_corner(flip(frame.edge), half, site).reshape(len(frame.half), -1).T
    pairs = [eigh_by_magnitude(sector.block(corner)) for sector in frame.sectors]
    cut = Cut([values for values, _ in pairs], rule)
    kept = [vectors[:, :count] for (_, vectors), count in zip(pairs, cut.kept, strict=True)]
    isometry, labels = _joined(frame, kept)
    edge = _project_edge(frame, site, isometry, isometry, labels, labels)
    return Move(
        frame=_next_frame(frame, cut, edge, kept),
        overlap=isometry.conj().T @ frame.half,
        spares=[vectors[:, part] for (_, vectors), part in zip(pairs, cut.spare, strict=True)],
        cut=cut,
        doubts=np.zeros(len(cut.dropped)),
    )


def ritz_move(frame: Frame, site: Site, rule: CutRule, extra: Blocks) -> Move:
    """By Rayleigh–Ritz in the span of corner · edge and the `extra` vectors.

    One kernel application gives both the new edge and Q times the basis: the latter is the
    former times `basis† · corner · edge`, because the basis spans corner · edge.
    """
    bases = extended_bases(frame, extra)
    basis, labels = _joined(frame, bases)
    wide_edge = np.ascontiguousarray(_project_edge(frame, site, basis, basis, labels, labels))
    overlap = matmul(basis.conj().T, frame.half)
    images = _as_blocks(frame, matmul(overlap.conj().T, wide_edge.reshape(len(labels), -1)), labels)

    sectors = list(zip(bases, images, strict=True))
    pairs = parallel_map(lambda pair: eigh_by_magnitude(pair[0].conj().T @ pair[1]), sectors)
    cut = Cut([values for values, _ in pairs], rule)
    kept = [vectors[:, :count] for (_, vectors), count in zip(pairs, cut.kept, strict=True)]
    rotation = scipy.linalg.block_diag(*kept)
    spares, residuals = [], []
    for (values, vectors), block, image, part in zip(pairs, bases, images, cut.spare, strict=True):
        spares.append(image @ vectors[:, part])
        residual = spares[-1] - block @ vectors[:, part] * values[part]
        residuals.append(np.linalg.norm(residual, axis=0))
    return Move(
        frame=_next_frame(frame, cut, transform_edge(wide_edge, rotation), kept),
        overlap=rotation.conj().T @ overlap,
        spares=spares,
        cut=cut,
        doubts=np.concatenate(residuals)[cut.spare_order] / cut.last,
    )


def apply_corner(frame: Frame, site: Site, blocks: Blocks) -> Blocks:
    """Q times vectors, without forming Q."""
    vectors, labels = _joined(frame, blocks)
    image = _project_edge(frame, site, frame.half, vectors, frame.labels, labels)
    return _as_blocks(frame, image, labels)


def extended_bases(frame: Frame, extra: Blocks) -> Blocks:
    """Orthonormal columns that span corner · edge first, and then `extra`."""
    guesses = list(zip(_as_blocks(frame, frame.half, frame.labels), extra, strict=True))
    return parallel_map(lambda guess: orthonormal_columns(np.hstack(guess)), guesses)


def _next_frame(frame: Frame, cut: Cut, edge: Edge, kept: Blocks) -> Frame:
    corner = np.diag(normalized(cut.values)).astype(edge.dtype)
    return Frame(corner, hermitian_edge(edge), _labels(frame, kept), frame.graded)


def _project_edge(
    frame: Frame, site: Site, bra: Array, ket: Array, bra_labels: Array, ket_labels: Array
) -> Edge:
    """`bra† · (edge · site) · ket`, as a clockwise edge."""
    shape = (frame.chi, frame.edge.shape[1], -1)
    parities = (ket_labels, bra_labels) if frame.graded else None
    top, bottom = ket.reshape(shape), bra.conj().reshape(shape)
    return flip(apply_channel(frame.edge.conj(), top, site, bottom, parities))


def _labels(frame: Frame, blocks: Blocks) -> Array:
    return np.repeat([s.parity for s in frame.sectors], [block.shape[1] for block in blocks])


def _joined(frame: Frame, blocks: Blocks) -> tuple[Array, Array]:
    columns = [sector.expand(block) for sector, block in zip(frame.sectors, blocks, strict=True)]
    return np.hstack(columns), _labels(frame, blocks)


def _as_blocks(frame: Frame, vectors: Array, labels: Array) -> Blocks:
    matrix = vectors.reshape(-1, len(labels))
    return parallel_map(lambda s: s.compress(matrix)[:, labels == s.parity], frame.sectors)
