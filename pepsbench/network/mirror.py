"""The condition on one tensor that makes its transfer matrix Hermitian (paper, Sec. III):

    conj A[s,d,l,u,r] = Σ U[s,s'] X[l,l'] A[s',u,l',d,r'] X⁻¹[r',r]

U is unitary and cancels between the layers; X is invertible and cancels along the row.
A classical tensor has no U.
"""

from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.errors import InputError
from pepsbench.linalg.decompositions import polar_isometry
from pepsbench.network.cell import unit_norm
from pepsbench.network.symmetry import SYMMETRY_TOLERANCE, reflect


class MirrorGauge(NamedTuple):
    """U, which is `None` for a classical tensor, and X."""

    unitary: Array | None
    gauge: Array


def mirror_image(
    tensor: Array,
    unitary: Array | None = None,
    left: Array | None = None,
    right: Array | None = None,
) -> Array:
    """The reflection of U·X·A·X⁻¹, where X is `left` on one side and `right` on the other."""
    if tensor.ndim not in (4, 5):
        raise InputError(f"a PEPS tensor has rank 5 and a classical one 4, not {tensor.ndim}")
    if unitary is not None:
        if tensor.ndim == 4:
            raise InputError("a classical tensor has no physical leg for U to act on")
        unitary = _square(unitary, len(tensor), "U")
        if not np.allclose(unitary @ unitary.conj().T, np.eye(len(tensor)), 0, SYMMETRY_TOLERANCE):
            raise InputError("U is not unitary")
        tensor = np.tensordot(unitary, tensor, 1)
    if left is not None:
        tensor = np.einsum("lm,...mdr->...ldr", _square(left, tensor.shape[-3], "X"), tensor)
    if right is not None:
        tensor = tensor @ np.linalg.inv(_square(right, tensor.shape[-1], "X"))
    return reflect(tensor)


def condition_defect(
    tensor: Array, unitary: Array | None = None, gauge: Array | None = None
) -> float:
    """The relative violation of the condition for a given U and X, which default to 1."""
    tensor = unit_norm(tensor)
    image = mirror_image(tensor, unitary, gauge, gauge)
    return float(np.linalg.norm(image - tensor)) if image.shape == tensor.shape else float("inf")


def find_mirror_gauge(tensor: Array) -> MirrorGauge | None:
    """A U and an X that meet the condition, or `None` if none was found."""
    if tensor.shape[-4] != tensor.shape[-2] or tensor.shape[-3] != tensor.shape[-1]:
        return None
    rng = np.random.default_rng(0)
    original = unit_norm(tensor)
    target, unitary = reflect(original), None
    if tensor.ndim == 5:
        unitary = _unitary_up_to_phase(original, target, rng)
        unitary = unitary * _relative_phase(np.tensordot(unitary, original, 1), target)
        original = np.tensordot(unitary, original, 1)
    gauge = intertwiner(_bond_matrices(original), _bond_matrices(target), rng)
    if _is_singular(gauge) or condition_defect(tensor, unitary, gauge) > SYMMETRY_TOLERANCE:
        return None
    return MirrorGauge(unitary, gauge)


def _unitary_up_to_phase(original: Array, target: Array, rng: np.random.Generator) -> Array:
    """From closed rings with one physical leg open: X drops out, and they differ by U·…·U†."""
    spins, up, bond, down, _ = original.shape
    samples: list[list[Array]] = [[], []]
    for _ in range(4):
        rings = [np.eye(bond * bond)] * 2
        for _ in range(4):
            vectors = rng.standard_normal((2, up, down)) + 1j * rng.standard_normal((2, up, down))
            for k, tensor in enumerate((original, target)):
                ket, bra = np.einsum("suldr,kud->kslr", tensor, vectors)
                site = np.einsum("slr,tLR->stlLrR", ket, bra.conj())
                site = site.reshape(spins, spins, bond * bond, -1)
                opened = np.einsum("stab,ba->st", site, rings[k])
                samples[k] += [opened, opened.conj().T]
                rings[k] = rings[k] @ np.trace(site)
    return polar_isometry(intertwiner(np.array(samples[0]), np.array(samples[1]), rng))


def _relative_phase(original: Array, target: Array) -> complex:
    """The phase of the overlap per site of two rows, each read as an MPS."""
    mixed = _mixed_transfer(_bond_matrices(target), _bond_matrices(original))
    values = np.linalg.eigvals(mixed)
    return complex(np.exp(1j * np.angle(values[np.argmax(np.abs(values))])))


def intertwiner(first: Array, second: Array, rng: np.random.Generator) -> Array:
    """A generic X among those that best solve `second[k]·X = X·first[k]` for all k."""
    identity = np.eye(first.shape[1])
    cross = _mixed_transfer(second.conj().swapaxes(1, 2), first.conj().swapaxes(1, 2))
    gram = (
        np.kron(np.einsum("kji,kjl->il", second.conj(), second), identity)
        + np.kron(identity, np.einsum("kij,klj->il", first.conj(), first))
        - cross
        - cross.conj().T
    )
    values, vectors = np.linalg.eigh(gram)
    scale = np.linalg.norm(first) ** 2 + np.linalg.norm(second) ** 2
    solutions = vectors[:, values <= values[0] + 1e-14 * scale]
    return (solutions @ rng.standard_normal(solutions.shape[1])).reshape(identity.shape)


def _mixed_transfer(first: Array, second: Array) -> Array:
    """Σₖ first[k] ⊗ conj second[k]."""
    size = first.shape[1] ** 2
    return np.tensordot(first, second.conj(), (0, 0)).swapaxes(1, 2).reshape(size, size)


def _bond_matrices(tensor: Array) -> Array:
    return np.moveaxis(tensor, -3, -2).reshape(-1, tensor.shape[-3], tensor.shape[-1])


def _is_singular(matrix: Array) -> bool:
    return bool(np.linalg.matrix_rank(matrix) < len(matrix))


def _square(given: Array, size: int, name: str) -> Array:
    matrix = np.asarray(given)
    if matrix.shape != (size, size):
        raise InputError(f"{name} has shape {matrix.shape}, but its leg has dimension {size}")
    if not np.isfinite(matrix).all() or _is_singular(matrix):
        raise InputError(f"{name} is not invertible")
    return matrix
