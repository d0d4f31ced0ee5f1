"""The corner and edge that symmetric CTMRG starts from."""

from dataclasses import replace

import numpy as np

from pepsbench.arrays import Array
from pepsbench.driver.algorithm import Problem
from pepsbench.environment.symmetric import CornerAndEdge, SymmetricEnvironment
from pepsbench.kernels.symmetry import Symmetry
from pepsbench.linalg.decompositions import normalized

_NEUTRAL = 1e-12


def starting_tensors(problem: Problem, symmetry: Symmetry) -> tuple[CornerAndEdge, tuple[str, ...]]:
    """From `problem.start` if that fits, and else cold; with any warning about it."""
    start, network = problem.start, problem.network
    if (
        isinstance(start, SymmetricEnvironment)
        and start.edge.shape[1] == network.site().dims[0]
        and np.can_cast(start.edge.dtype, network.dtype)
    ):
        if problem.charges and len(start.corner) == 1:
            neutral = _product(start.edge, problem.charges)
            if np.isclose(neutral.T.norm(), 1, rtol=_NEUTRAL, atol=0):
                return neutral.astype(network.dtype), ()
        warm = start.in_sectors(problem.charges if problem.charges == start.symmetry else symmetry)
        return replace(warm, C=warm.C.normalized(), T=warm.T.normalized()).astype(network.dtype), ()
    unfit = "the start is no symmetric environment of this size and type, so the run began cold"
    return _cold(problem, problem.charges or symmetry), () if start is None else (unfit,)


def _cold(problem: Problem, symmetry: Symmetry) -> CornerAndEdge:
    """χ=1: every open leg of the lattice is closed with the same vector.

    A PEPS joins ket to bra. A classical tensor gets a lopsided vector, so that an ordered phase
    settles in one pure state and not in a mixture.
    """
    network = problem.network
    dim = network.tensor(0, 0).shape[-1]
    if network.is_peps:
        closing = np.eye(dim).ravel()
    else:
        closing = np.random.default_rng(problem.seed).uniform(0.8, 1.2, dim) / np.arange(1, dim + 1)
    return _product(closing, symmetry).astype(network.dtype)


def _product(closing: Array, symmetry: Symmetry) -> CornerAndEdge:
    """Whatever part of the vector carries charge is dropped."""
    neutral = np.zeros(1, int)
    C = symmetry.split_corner(np.ones((1, 1)), neutral, neutral)
    T = symmetry.split_edge(normalized(closing).reshape(1, -1, 1), neutral, neutral)
    return CornerAndEdge(C, T, symmetry)
