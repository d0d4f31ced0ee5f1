"""Anderson acceleration of a fixed-point iteration x ← g(x)."""

import numpy as np

from pepsbench.arrays import Array

SLOWEST_RATE = 0.99
"""A slower decay cannot be told from the drift of a mixture of phases, or from slow growth."""

_RESOLVED = 3e-3
"""A direction with a smaller share in the steps shows the curvature of g, not its derivative."""


class Anderson:
    """Combines the last `depth` images so that their combined residual is least.

    Coefficients are real, so symmetries of the images such as Hermiticity survive.
    """

    def __init__(self, depth: int, size: int, dtype: np.dtype) -> None:
        self._images = np.empty((depth, size), dtype)
        self._residuals = np.empty((depth, size), dtype)
        self._gram = np.zeros((depth, depth))
        self._count = 0

    def next_point(self, point: Array, image: Array) -> Array | None:
        """Where to evaluate g next; `None` if the history points to a repelling fixed point."""
        slot = self._count % len(self._gram)
        self._count += 1
        used = min(self._count, len(self._gram))
        self._images[slot] = image
        residual = np.subtract(image, point, out=self._residuals[slot])
        overlaps = (self._residuals[:used] @ residual.conj()).real
        self._gram[slot, :used] = self._gram[:used, slot] = overlaps

        if (weights := self._weights(used)) is None:
            return image
        mixed = weights @ self._images[:used]
        # The plain iteration runs away from a saddle; extrapolation would walk back into it.
        return mixed if np.vdot(mixed - point, residual).real > 0 else None

    def _weights(self, used: int) -> Array | None:
        """Of the images; `None` to take the last one."""
        gram = self._gram[:used, :used]
        norms = np.sqrt(np.diagonal(gram))
        if not norms.all():
            return None
        cosines = gram / np.outer(norms, norms) + 1e-10 * np.eye(used)
        weights = np.linalg.solve(cosines, 1 / norms) / norms
        return weights / weights.sum()


class CautiousAnderson(Anderson):
    """Extrapolates only within directions that it has seen g shrink, and only if g shrinks all.

    That also refuses a fixed point which repels with an alternating sign, or only just.
    """

    def __init__(self, depth: int, size: int, dtype: np.dtype) -> None:
        super().__init__(depth, size, dtype)
        self._overlaps = np.zeros((2, 0, 0))
        """Of the steps between points with themselves, and with their images; oldest first."""

    def next_point(self, point: Array, image: Array) -> Array | None:
        if (mixed := super().next_point(point, image)) is None:
            return None
        reach = np.linalg.norm(image - point) / (1 - SLOWEST_RATE)
        return mixed if np.linalg.norm(mixed - point) < reach else image

    def _weights(self, used: int) -> Array | None:
        if used == 1:
            return None
        order = np.arange(self._count - used, self._count) % len(self._gram)
        self._record_step(order)
        if (basis := self._shrinking_basis()) is None:
            return None
        slots = np.eye(used)[order]
        moves = basis.T @ np.diff(slots, axis=0)
        pulls = moves @ self._gram[:used, :used]
        return slots[-1] - np.linalg.lstsq(pulls @ moves.T, pulls @ slots[-1])[0] @ moves

    def _record_step(self, order: Array) -> None:
        used, (before, last) = len(order), order[-2:]
        moved = self._images[last] - self._images[before]
        newest = np.array([moved - self._residuals[last] + self._residuals[before], moved]).conj()
        images, residuals = (
            np.diff((newest @ rows[:used].T).real[:, order])
            for rows in (self._images, self._residuals)
        )
        steps, first = images - residuals, self._overlaps.shape[1] - (used - 2)
        self._overlaps = np.pad(self._overlaps[:, first:, first:], ((0, 0), (0, 1), (0, 1)))
        self._overlaps[:, :, -1], self._overlaps[:, -1] = steps, (steps[0], images[0])

    def _shrinking_basis(self) -> Array | None:
        """Orthonormal sums of the steps; `None` unless g's derivative contracts within them."""
        gram, moved = self._overlaps
        if not (np.diagonal(gram) > 0).all():
            return None
        norms = np.sqrt(np.diagonal(gram))
        values, vectors = np.linalg.eigh(gram / np.outer(norms, norms))
        known = values > _RESOLVED**2
        basis = vectors[:, known] / np.sqrt(values[known]) / norms[:, None]
        rates = np.abs(np.linalg.eigvals(basis.T @ moved @ basis))
        return basis if rates.max() < SLOWEST_RATE else None
