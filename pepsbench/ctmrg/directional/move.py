"""The plain step of directional CTMRG: every corner and edge absorbs one more layer of sites."""

from typing import NamedTuple

from pepsbench.ctmrg.directional.geometry import edge_ends, quadrant_site
from pepsbench.ctmrg.directional.projectors import Projectors
from pepsbench.ctmrg.directional.solvers import Care, Cut, FullSolver, RecyclingSolver
from pepsbench.environment.corners import CornersAndEdges
from pepsbench.kernels.corner import EnlargedCorner
from pepsbench.kernels.spaces import FusedSpace
from pepsbench.linalg.blocks import BlockTensor
from pepsbench.network.sides import SIDES, Position, SideKey, outward, side_key, side_keys
from pepsbench.network.site import Site


class Move(NamedTuple):
    new: CornersAndEdges
    projectors: dict[SideKey, Projectors]
    stored_quadrants: bool


def ctmrg_step(
    old: CornersAndEdges, solver: FullSolver | RecyclingSolver, care: Care, quadrant_bytes: float
) -> Move:
    """All four sides move at once, so that the four cuts at a vertex share its quadrants."""
    network, stored = old.network, False
    P: dict[SideKey, Projectors] = {}
    C: dict[SideKey, BlockTensor] = {}
    spaces = {cut: _space(old, cut) for cut in side_keys(network)}
    for vertex in network.positions():
        # Enlarge: Q = C·T·T·site.
        cuts = [side_key(network, side, vertex) for side in SIDES]
        free = [
            _enlarged_corner(old, s, vertex, (spaces[cuts[s - 1]], spaces[cuts[s]])) for s in SIDES
        ]
        fits = sum(corner.entries for corner in free) * old.dtype.itemsize <= quadrant_bytes
        Q, stored = [corner.stored() if fits else corner for corner in free], stored or fits
        # Project: P from the SVD of Q[s−1]·Q[s]·Q[s+1]·Q[s+2].
        for side in SIDES:
            ring = [(side + shift) % 4 for shift in (-1, 0, 1, 2)]
            cut = Cut(cuts[side], [Q[s] for s in ring], [free[s].columns for s in ring], old.dtype)
            P[cut.key] = solver.projectors(cut, care)
        # Renormalise: C′ = P·Q·P, and below T′ = P·(T·site)·P.
        for side in SIDES:
            corner = P[cuts[side - 1]].opening.T @ (Q[side] @ P[cuts[side]].closing)
            C[side_key(network, side, quadrant_site(side + 2, vertex))] = corner.normalized()
    T = {key: _renormalized_edge(old, key, P, spaces) for key in old.T}
    states = {key: P[edge_ends(network, key[0], key[1:])[1]].sizes for key in T}
    new = CornersAndEdges(network, C, T, old.symmetry, states)
    solver.finish_iteration({key: _space(new, key) for key in P})
    return Move(new, P, stored)


def _enlarged_corner(
    old: CornersAndEdges, side: int, vertex: Position, spaces: tuple[FusedSpace, FusedSpace]
) -> EnlargedCorner:
    site = quadrant_site(side, vertex)
    left = old.corner(side, site).T @ old.edge(side - 1, site).T
    return EnlargedCorner(
        old.symmetry, left, old.edge(side, site), _site(old, side, site), spaces=spaces
    )


def _renormalized_edge(
    old: CornersAndEdges,
    key: SideKey,
    P: dict[SideKey, Projectors],
    spaces: dict[SideKey, FusedSpace],
) -> BlockTensor:
    """From the edge and the site one step further out.

              ┌── T ───┐
    ─ opening ┤        ├ closing ─
              └─ site ─┘
                  │
    """
    side, source = key[0], outward(key[0], key[1:])
    first, last = edge_ends(old.network, side, key[1:])
    opening = spaces[first].unfuse(P[first].opening)
    closing = spaces[last].unfuse(P[last].closing)
    site = _site(old, side, source).permuted("lurd")
    return old.symmetry.channel(old.edge(side, source), opening, site, closing).normalized()


def _space(tensors: CornersAndEdges, cut: SideKey) -> FusedSpace:
    side, site = cut[0], quadrant_site(cut[0], cut[1:])
    width = tensors.network.site(*site).turned(side).dims[3]
    states = tensors.states[side_key(tensors.network, side, site)]
    return tensors.symmetry.on_bond((side + 1, *site)).space(states, width)


def _site(tensors: CornersAndEdges, side: int, position: Position) -> Site:
    site = tensors.symmetry.site(tensors.network, position).turned(side)
    return site if site.dtype == tensors.dtype else site.astype(tensors.dtype)
