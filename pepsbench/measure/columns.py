"""Measuring along y: the lattice is mirrored in its diagonal, so that its columns become rows."""

from dataclasses import replace

import numpy as np

from pepsbench.arrays import Array, Grid
from pepsbench.driver.result import Result
from pepsbench.environment.base import Environment
from pepsbench.environment.corners import CornerEnvironment
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.kernels.channel import flip
from pepsbench.measure.source import environment_of
from pepsbench.methods.contract import contract
from pepsbench.network.cell import Network


def transposed_tensor(tensor: Array) -> Array:
    """Up changes places with left, and down with right."""
    return tensor.swapaxes(-4, -3).swapaxes(-2, -1)


def transposed_network(network: Network) -> Network:
    tensors = zip(*([transposed_tensor(t) for t in row] for row in network.tensors), strict=True)
    return replace(network, tensors=tuple(tensors))


def transposed_environment(result: Result) -> Environment:
    """A boundary MPS knows nothing of the columns, so for one the mirror image is contracted."""
    env = environment_of(result)
    network = transposed_network(env.network)
    pairs = ((network.tensor(*at), env.network.tensor(*at)) for at in network.positions())
    is_own_image = network.rows == network.columns and all(_is_same(*pair) for pair in pairs)
    if is_own_image and not isinstance(env, CornerEnvironment):  # which may hold stripes
        return env
    if isinstance(env, SymmetricEnvironment):
        env = env.as_corners()
    if isinstance(env, CornerEnvironment):
        corners = tuple(_mirrored(env.corners[side]) for side in (0, 3, 2, 1))
        return CornerEnvironment(network, corners, tuple(map(_mirrored, env.edges[::-1])))
    if not result.converged:
        raise ArithmeticError("a boundary MPS must converge before its columns are measured")
    again = contract(network, result.chi, threads=result.threads)
    if not again.converged:
        raise ArithmeticError(f"the contraction along the columns ended as {again.status}")
    return environment_of(again)


def _is_same(first: Array, second: Array) -> bool:
    scale = 1e-13 * np.abs(first).max()
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=scale)


def _mirrored(grid: Grid[Array]) -> Grid[Array]:
    """What ran clockwise now runs anticlockwise, and so has its ends exchanged."""
    rows = ([item.T if item.ndim == 2 else flip(item) for item in row] for row in grid)
    return tuple(zip(*rows, strict=True))
