"""The paper's gradient g₀ + g₁ + g₂, as a sum of two-point functions (App. A).

One plaquette holds the Hamiltonian, and the bra is left open at every site in turn: on the
plaquette (g₀), in its rows (g₁), and in all other rows (g₂), which a window MPS reaches. Only the
lower half plane is summed, since the upper one is its mirror image.

The paper holds the plaquette's upper row in a two-site tensor P. Here the window holds it, which is
the same at N=2 and far more accurate above.
"""

from dataclasses import dataclass
from functools import cache
from numbers import Integral

import numpy as np

from pepsbench.environment.convert import as_boundary
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.errors import InputError
from pepsbench.measure.sums.channel import Channel, measuring_channels
from pepsbench.measure.sums.problem import UNSOLVED
from pepsbench.measure.sums.window import Window, apply_row, passes_for
from pepsbench.network.symmetry import project_c4v
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.method import EnergyGradient
from pepsbench.optimize.open_bra import OpenBraSum
from pepsbench.optimize.window_algebra import combine

MAX_WINDOW = 1000


@dataclass(frozen=True)
class WindowGradient:
    """The gradient of the infinite-χ energy, approximated at this χ and window size.

    Vanderstraeten et al., arXiv:2110.12726.
    """

    window: int = 6
    """Sites N of the window MPS."""
    max_rows: int = 400

    def __post_init__(self) -> None:
        if not isinstance(self.window, Integral) or not 2 <= self.window <= MAX_WINDOW:
            raise InputError(f"the window needs 2 to {MAX_WINDOW} sites, not {self.window!r}")

    def differentiate(
        self, environment: SymmetricEnvironment, hamiltonian: Hamiltonian, tol: float
    ) -> EnergyGradient:
        (channel,) = measuring_channels(as_boundary(environment))
        total = OpenBraSum(channel)
        energy, window = self._add_plaquette(total, channel, hamiltonian)
        converged = self._add_rows(total, window, channel, tol * hamiltonian.scale)

        tensor = environment.network.site().ket
        summed, tails_converged = total.result(tol * hamiltonian.scale)
        converged = converged and tails_converged and channel.residual <= max(tol, UNSOLVED)
        gradient = 4 * project_c4v(summed.real)
        return EnergyGradient(energy, gradient - tensor * np.vdot(tensor, gradient), converged)

    def _add_plaquette(
        self, total: OpenBraSum, channel: Channel, hamiltonian: Hamiltonian
    ) -> tuple[float, Window]:
        """g₀ and g₁. Returns the energy, and the Hamiltonian MPS of H − e."""
        chi, weights = len(channel.G_L[0]), hamiltonian.weights
        sites = [channel.sites[0].with_operator(operator) for operator in hamiltonian.basis]
        first = 1 - self.window // 2
        uniform = Window.embed(channel.above, range(first, first + self.window), 0)

        @cache
        def under_upper_row(left: int, right: int) -> Window:
            return apply_row(uniform, channel, {0: sites[left], 1: sites[right]})

        energy, parts = 0.0, []
        for right, left in np.argwhere(np.triu(weights.any(axis=(0, 1)))):
            # A product in the lower row stands for its left-right mirror image too.
            upper = weights[:, :, right, left] * (1 + (left != right))
            terms = [(upper[i, j], under_upper_row(i, j)) for i, j in np.argwhere(upper)]
            between, lower = combine(terms, chi), {0: sites[left], 1: sites[right]}
            energy += total.add(between, lower).real
            parts.append((1.0, apply_row(between, channel, lower)))
        return energy, combine([(-energy, uniform), *parts], chi)

    def _add_rows(self, total: OpenBraSum, window: Window, channel: Channel, tol: float) -> bool:
        """g₂: evolve the Hamiltonian MPS until the rest of the series is below `tol`."""
        first_norm = window.norm
        for _ in range(self.max_rows):
            if window.norm < 1e-3 * tol:
                return True
            overlap = total.add(window)
            previous, passes = window, passes_for(window.norm, first_norm)
            window = apply_row(window, channel, remove=overlap, passes=passes)
            decay = window.norm / previous.norm
            if decay < 1 and max(total.last, previous.norm) * decay / (1 - decay) < tol:
                return True
        return False
