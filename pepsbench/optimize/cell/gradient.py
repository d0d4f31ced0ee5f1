"""The energy of a cell at fixed χ, and its exact gradient.

As in `optimize.exact`: if x = f(x, A) is the environment and E(x, A) the energy of the 2×2 patches,
then dE/dA = ∂E/∂A + λ·∂f/∂A, where (1 − ∂f/∂x)ᵀ λ = ∂E/∂x. The projectors are differentiated too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.densities import checked_norm
from pepsbench.linalg.gmres import gmres_iterates
from pepsbench.measure.sums.series import joined, split
from pepsbench.network.sides import SIDES, Position, outward
from pepsbench.network.site import Site
from pepsbench.optimize.cell.iteration import CellEnvironment, Move, Patch, last_move
from pepsbench.optimize.cell.tape import Node, contracted, pulled_back
from pepsbench.optimize.cell.terms import CellTerms
from pepsbench.optimize.contraction import COLD_ITERATIONS, WARM_ITERATIONS
from pepsbench.optimize.exact import KRYLOV_VECTORS, LARGEST_CORRECTION, RESTARTS
from pepsbench.optimize.method import EnergyGradient


class CellGradient(NamedTuple):
    found: EnergyGradient
    """Its gradient is `[tensor, s,u,l,d,r]`: ∂E/∂Re A + i·∂E/∂Im A."""
    environment: CellEnvironment


def cell_gradient(
    tensors: Array, terms: CellTerms, chi: int, tol: float, start: CellEnvironment | None = None
) -> CellGradient:
    """For tensors `[tensor, s,u,l,d,r]` of norm 1, which are complex if the terms are."""
    tiling, limit = terms.tiling, COLD_ITERATIONS if start is None else WARM_ITERATIONS
    start = start or CellEnvironment.traced(tiling, tensors.shape[-1], tensors.dtype)
    marked = [
        Node(np.array([site.with_operator(operator).fused for operator in terms.operators]))
        for site in map(Site.of, tensors)
    ]
    move = last_move(tiling, [node.value[0] for node in marked], start, chi, tol, limit)
    patch, count = move.patch, len(move.tensors)

    leaves, energy = [*patch.tensors, *marked], 0.0
    partials = [np.zeros_like(leaf.value) for leaf in leaves]
    for site, weights in zip(tiling.sites, terms.weights, strict=True):
        table = _plaquette(patch, site, marked)
        norm = checked_norm(table.value[0, 0, 0, 0])
        value, seed = np.sum(weights * table.value) / norm, weights / norm
        seed[0, 0, 0, 0] -= value / norm
        energy += value.real
        for total, part in zip(partials, pulled_back([(table, seed)], leaves), strict=True):
            total += part

    adjoint, solved = _adjoint(move, partials[:count], tol)
    by_layers = pulled_back(zip(move.tensors, adjoint, strict=True), patch.layers)
    gradient = []
    for A, by_marked, by_layer in zip(tensors, partials[count:], by_layers, strict=True):
        by_marked[0] += by_layer
        by_A = _by_tensor(A, terms.operators, by_marked)
        gradient.append(by_A - A * np.vdot(A, by_A))

    # What remains of the way to the fixed point, to first order: the error left is its square.
    steps = [new.value - old.value for new, old in zip(move.tensors, patch.tensors, strict=True)]
    rest = np.sum(joined(adjoint) * joined(steps)).real
    is_near = abs(rest) < LARGEST_CORRECTION * terms.scale
    converged = bool(solved and is_near and move.error < tol)
    found = EnergyGradient(float(energy + rest * is_near), np.array(gradient), converged)
    return CellGradient(found, move.new)


def site_metrics(patch: Patch, tensors: Array) -> list[Array]:
    """For each tensor the ring round it, `[bra legs, ket legs]`, with ⟨ψ|ψ⟩ = 1 on each site."""
    dim, metrics = tensors.shape[-1], [np.zeros(())] * len(tensors)
    for site in patch.tiling.sites:
        label = patch.tiling.label(site)
        near = contracted("baul,ac->bcul", patch.elbow(0, site), patch.corner(1, site))
        far = contracted("badr,ac->bcdr", patch.elbow(2, site), patch.corner(3, site))
        ring = contracted("bcul,cbdr->uldr", near, far).value.reshape([dim] * 8)
        matrix = ring.transpose(1, 3, 5, 7, 0, 2, 4, 6).reshape(dim**4, -1)
        rows = tensors[label].reshape(-1, dim**4)
        metrics[label] = metrics[label] + matrix / np.vdot(rows, rows @ matrix.T)
    return [(matrix + matrix.conj().T) / 2 for matrix in metrics]


def _plaquette(patch: Patch, site: Position, marked: Sequence[Node]) -> Node:
    """Its value for each choice of operators: top left, top right, bottom left, bottom right."""
    Q = []
    for side in SIDES:
        Q.append(patch.quadrant(side, site, marked))
        site = outward(side + 1, site)
    upper, lower = (contracted("ixy,jyz->ijxz", *pair) for pair in (Q[:2], Q[2:]))
    return contracted("ijxz,lkzx->ijkl", upper, lower)


def _adjoint(move: Move, source: list[Array], tol: float) -> tuple[list[Array], bool]:
    """The derivative of the projectors holds conjugates, so the system is linear over the reals."""
    target = joined(source)

    def parts(vector: Array) -> list[Array]:
        return split(np.ascontiguousarray(vector).view(target.dtype), source)

    def apply(vector: Array) -> Array:
        seeds = zip(move.tensors, parts(vector), strict=True)
        return vector - joined(pulled_back(seeds, move.patch.tensors)).view(float)

    goal = tol * np.linalg.norm(target)
    iterates = gmres_iterates(apply, target.view(float), KRYLOV_VECTORS)
    for done, (residual, solution) in enumerate(iterates):  # noqa: B007  (the last one is used)
        if residual <= goal or done == RESTARTS * KRYLOV_VECTORS:
            break
    return parts(solution()), residual <= goal


def _by_tensor(A: Array, operators: Array, by_marked: Array) -> Array:
    """From the cotangents of the double layers with each operator."""
    dim, rows = A.shape[-1], A.reshape(len(A), -1)
    by_marked = by_marked.reshape(-1, *[dim] * 8).transpose(0, 1, 3, 5, 7, 2, 4, 6, 8)
    by_marked = by_marked.reshape(-1, dim**4, dim**4)
    by_ket = operators.swapaxes(1, 2) @ rows.conj() @ by_marked.swapaxes(1, 2)
    by_bra = operators @ rows @ by_marked
    return np.sum(by_ket.conj() + by_bra, axis=0).reshape(A.shape)
