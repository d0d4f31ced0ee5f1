"""Rotation, and reflection with time reversal, of one tensor (paper, Sec. III).

Every function takes a PEPS tensor `[s,u,l,d,r]` or a classical one `[u,l,d,r]`.
"""

import numpy as np

from pepsbench.arrays import Array
from pepsbench.linalg.decompositions import polar_isometry
from pepsbench.network.cell import Network, unit_norm

SYMMETRY_TOLERANCE = 1e-8
"""Relative defects below this count as rounding in a saved file."""


def rotate(tensor: Array) -> Array:
    """A quarter turn (eq:rotation)."""
    return np.moveaxis(tensor, -1, -4)


def reflect(tensor: Array) -> Array:
    """Up exchanged with down, and conjugated (eq:PT)."""
    return np.swapaxes(tensor, -4, -2).conj()


def project_rotation(tensor: Array) -> Array:
    """The nearest tensor that a quarter turn leaves unchanged."""
    half = tensor + rotate(rotate(tensor))
    return (half + rotate(half)) / 4


def project_reflection(tensor: Array) -> Array:
    """The nearest tensor that both reflections with time reversal leave unchanged."""
    vertical = tensor + reflect(tensor)
    return (vertical + np.swapaxes(vertical, -3, -1).conj()) / 4


def project_c4v(tensor: Array) -> Array:
    """The nearest tensor with both symmetries."""
    return project_reflection(project_rotation(tensor))


def rotation_defect(tensor: Array) -> float:
    """Relative distance from the quarter turn, up to a unitary on the physical leg."""
    return _defect(tensor, rotate(tensor))


def reflection_defect(tensor: Array) -> float:
    """Relative distance from the up-down mirror image, up to a unitary on the physical leg."""
    return _defect(tensor, reflect(tensor))


def c4v_defect(tensor: Array) -> float:
    """Zero if the contracted site has the full symmetry of the square."""
    return max(rotation_defect(tensor), reflection_defect(tensor))


def is_c4v(network: Network) -> bool:
    return network.is_single_site and c4v_defect(network.tensor(0, 0)) <= SYMMETRY_TOLERANCE


def aligned(image: Array, tensor: Array) -> Array:
    """`image` nearest to `tensor` by a unitary on the physical leg, which the bra undoes."""
    if tensor.ndim == 4:
        return image
    rows = image.reshape(len(image), -1)
    unitary = polar_isometry(tensor.reshape(rows.shape) @ rows.conj().T)
    return (unitary @ rows).reshape(image.shape)


def _defect(tensor: Array, image: Array) -> float:
    if tensor.shape != image.shape:
        return float("inf")
    original = unit_norm(tensor)
    return float(np.linalg.norm(original - aligned(unit_norm(image), original)))


def equal_up_to_phase(tensor: Array, image: Array) -> bool:
    """Stricter than a defect of zero: a unitary on the physical leg would turn the spins."""
    if tensor.shape != image.shape:
        return False
    first, second = unit_norm(tensor), unit_norm(image)
    return bool(np.linalg.norm(second - np.vdot(first, second) * first) <= SYMMETRY_TOLERANCE)
