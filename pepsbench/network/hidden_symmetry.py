"""The unitaries that give a canonical tensor back its symmetry of the square (eq:rotation, eq:PT).

The minimal canonical form leaves one unitary open on the vertical bond and one on the horizontal.
In a symmetric tensor all four legs have the same reduced matrices, so the matrices that carry one
leg's into another's are a first guess. Fitting the tensor to its symmetric part then refines it.
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from pepsbench.arrays import Array
from pepsbench.linalg.decompositions import normalized, polar_isometry
from pepsbench.network.cell import unit_norm
from pepsbench.network.gauge import on_legs, unfolded
from pepsbench.network.mirror import intertwiner
from pepsbench.network.sides import SIDES
from pepsbench.network.symmetry import aligned, reflect, rotate

_GUESSES, _FITS = 8, 200
_PROGRESS = 0.97
"""A fit that lowers the defect by less than this factor has ended."""


def symmetrizing_unitaries(tensor: Array, tolerance: float) -> list[Array] | None:
    """One for each side, with which the tensor is within `tolerance` of a symmetric one."""
    if len(set(tensor.shape[-4:])) > 1:
        return None
    tensor = unit_norm(tensor)
    spectra = [np.linalg.svd(unfolded(tensor, side), compute_uv=False) for side in SIDES]
    if np.ptp(spectra, axis=0).max() > 10 * tolerance:
        return None
    for vertical, horizontal in _guesses(tensor):
        defect = np.inf
        for _ in range(_FITS):
            unitaries = [vertical, horizontal, vertical.conj(), horizontal.conj()]
            moved = on_legs(tensor, unitaries)
            target = symmetric_part(moved)
            previous, defect = defect, float(np.linalg.norm(moved - target))
            if not defect < _PROGRESS * previous:
                break
            pulls = [unfolded(target, s) @ unfolded(moved, s).conj().T for s in SIDES]
            vertical = polar_isometry(pulls[0] + pulls[2].conj()) @ vertical
            horizontal = polar_isometry(pulls[1] + pulls[3].conj()) @ horizontal
        if defect < tolerance:
            return unitaries
    return None


def symmetric_part(tensor: Array) -> Array:
    """The mean of its eight images, each with the best unitary on its physical leg."""
    images = [tensor, reflect(tensor)]
    for _ in range(6):
        images.append(rotate(images[-2]))
    return np.mean([aligned(image, tensor) for image in images], axis=0)


def _guesses(tensor: Array) -> Iterator[tuple[Array, Array]]:
    """For the upper and the right leg. An internal symmetry leaves a choice among them."""
    rng, unit = np.random.default_rng(0), np.eye(tensor.shape[-1])
    yield unit, unit
    upper, right, lower, _ = _reduced_matrices(tensor)
    for _ in range(_GUESSES):
        vertical = unit
        if np.iscomplexobj(tensor):
            down = polar_isometry(intertwiner(upper, lower, rng))
            vertical = scipy.linalg.sqrtm(polar_isometry(down + down.T) * np.exp(1j * rng.random()))
        yield vertical, vertical @ polar_isometry(intertwiner(right, upper, rng))


def _reduced_matrices(tensor: Array) -> list[Array]:
    """For each side: with the physical leg open, and with the opposite leg weighted."""
    layers = tensor if tensor.ndim == 5 else tensor[None]
    rows = [np.array([unfolded(layer, side) for layer in layers]) for side in SIDES]
    opened = [np.einsum("sik,tjk->stij", r, r.conj()).reshape(-1, *[r.shape[1]] * 2) for r in rows]
    plain = [(r @ r.conj().mT).sum(axis=0) for r in rows]
    found = []
    for side in SIDES:
        weights = [plain[s] if s == (side + 2) % 4 else np.eye(len(plain[s])) for s in SIDES]
        weighted = unfolded(normalized(on_legs(tensor, weights)), side)
        found.append(np.array([*opened[side], weighted @ weighted.conj().T]))
    return found
