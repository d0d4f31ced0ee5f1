"""Belief propagation: the product boundaries that a network reproduces.

       m
       │
    m ─O─  ∝  m ─       ln λ ≈ Σ_sites ln(m·m·m·m·O) − Σ_bonds ln(m·m)      (Bethe)
       │
       m

Its fixed points order more readily than the lattice does, and each has all four sides in one
phase whatever the gauge. So they list the phases that a contraction could end in. Many guesses
run as one batch, some of them on a repeated cell. A sweep costs O(D⁵) a site and guess.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.guesses import guesses
from pepsbench.environment.messages import Messages
from pepsbench.network.cell import Network
from pepsbench.network.sides import SIDES, SideKey, facing, outward, side_keys

SAME_VALUE = 1e-9
"""Fixed points whose Bethe values agree to this are taken for images under a symmetry."""

_GUESSES = 8
_SMALL_TENSOR = 300
"""Up to this many entries, further guesses cost next to nothing."""
_MAX_SWEEPS = 80
_DAMPING, _STRONG_DAMPING = 0.35, 0.7
"""The share of the old message that stays. The strong one calms an order too long for the cell."""
_PRECISION, _SETTLED = 1e-6, 1e-2
"""Changes at which the sweeps end, and at which a guess that has had them all still counts."""
_SAME_MESSAGES = 0.03
_LEAST_OVERLAP, _CHANGES = 1e-4, 20
"""Messages whose overlap is below the one, plus that many last changes, are about to cancel.
They are in different phases, and their value is noise."""


class Phase(NamedTuple):
    """A fixed point, on the smallest repeat of the cell that holds it."""

    network: Network
    messages: Messages
    value: float
    """Bethe's ln|λ| for each of the network's `site`s."""


def phases(
    network: Network, seed: int, periods: Sequence[int] = (), *, complex_too: bool = False
) -> list[Phase]:
    """The distinct fixed points, best first, on the cell and on its repeats by `periods`."""
    rng = np.random.default_rng(seed)
    cell = [(1, 1)] * _GUESSES
    is_small = max(tensor.size for row in network.tensors for tensor in row) <= _SMALL_TENSOR
    repeats = [(period, period) for period in periods] * (3 if is_small else 1)
    found = _Batch(network, cell + repeats, rng).phases(_DAMPING)

    def lacks_the_cell() -> bool:
        return not any(phase.network is network for phase in found)

    if lacks_the_cell():
        found += _Batch(network, cell, rng).phases(_STRONG_DAMPING)
    # In some real gauges an ordered boundary is complex.
    if lacks_the_cell() or (complex_too and network.dtype.kind == "f"):
        found += _Batch(network, cell + repeats, rng, is_complex=True).phases(_DAMPING)
    distinct: list[Phase] = []
    while found:
        # Among equals the first wins, which is a positive guess on the cell if that has settled.
        least = max(phase.value for phase in found) - SAME_VALUE
        best = next(phase for phase in found if phase.value >= least)
        distinct.append(best)
        found = [phase for phase in found if not _are_alike(phase.messages, best.messages)]
    return distinct


def best_messages(network: Network, seed: int) -> Messages:
    """The best fixed point on the cell, or a mere guess if there is none."""
    if found := phases(network, seed):
        return found[0].messages
    rng = np.random.default_rng(seed)
    return {key: m[0] for key, m in guesses(network, 1, [], rng, False).items()}


class _Batch:
    """Messages `[copy, m]`. Each guess has one copy of the cell for each place in its repeat."""

    def __init__(
        self,
        network: Network,
        repeats: Sequence[tuple[int, int]],
        rng: np.random.Generator,
        is_complex: bool = False,
    ) -> None:
        self._network = network
        self._firsts = np.cumsum([0] + [down * across for down, across in repeats])[:-1]
        self._copies = [
            first + np.arange(down * across).reshape(down, across)
            for first, (down, across) in zip(self._firsts, repeats, strict=True)
        ]
        self._beyond = [
            np.concatenate(
                [np.roll(c, outward(s + 2, (0, 0)), (0, 1)).ravel() for c in self._copies]
            )
            for s in SIDES
        ]
        self._layers = {key: _layers(network, key) for key in side_keys(network)}
        on_repeats = [copies.size for copies in self._copies[_GUESSES:]]
        self._messages = guesses(network, _GUESSES, on_repeats, rng, is_complex)

    def phases(self, damping: float) -> list[Phase]:
        with np.errstate(divide="ignore", invalid="ignore"):
            for _ in range(_MAX_SWEEPS):
                change = self._sweep(damping)
                if not np.any(change > _PRECISION) or self._are_unanimous(change):
                    break
            values = np.add.reduceat(self._bethe_values(change), self._firsts)
        changes = np.maximum.reduceat(change, self._firsts)
        return [
            self._phase(copies, value / copies.size)
            for copies, value, change in zip(self._copies, values, changes, strict=True)
            # No network of tensors of norm 1 has a λ above 1.
            if change < _SETTLED and -np.inf < value < _SETTLED
        ]

    def _sweep(self, damping: float) -> Array:
        """Each copy's largest change."""
        change = np.zeros(len(self._beyond[0]))
        for key, old in self._messages.items():
            new = self._from_beyond(key, self._sent(facing(self._network, key)))
            phase = np.sign(np.vecdot(new, old))
            step = new * (np.where(phase == 0, 1, phase) / _norms(new))[:, None] - old
            change = np.maximum(change, _norms(step))
            mixed = old + (1 - damping) * step
            self._messages[key] = mixed / _norms(mixed)[:, None]
        return change

    def _are_unanimous(self, change: Array) -> bool:
        """Whether all copies have come together, so that no value is needed to rank them."""
        return bool(change.max() < _SETTLED / 10) and all(
            np.all(_distances(m, m[0]) < _SAME_MESSAGES / 10) for m in self._messages.values()
        )

    def _sent(self, key: SideKey) -> Array:
        """What a site makes of its other three messages, layer by layer."""
        side, position = key[0], key[1:]
        ket, bra = self._layers[key]
        closed, count = ket[None], len(self._beyond[0])
        # Each product sums the last leg and puts its bra partner first: one call for each copy.
        for turn in (1, 2, 3):
            dim = ket.shape[-turn]
            message = self._messages[(side + turn) % 4, *position].reshape(count, dim, -1)
            closed = message.mT @ closed.reshape(len(closed), -1, dim).mT
        return (closed.reshape(count, len(bra), -1).mT @ bra).reshape(count, -1)

    def _from_beyond(self, key: SideKey, values: Array) -> Array:
        """`values` of the neighbour on that side, which may lie in another copy."""
        is_inside = outward(key[0], key[1:]) == facing(self._network, key)[1:]
        return values if is_inside else values[self._beyond[key[0]]]

    def _bethe_values(self, change: Array) -> Array:
        total = np.zeros(len(self._beyond[0]))
        for key, message in self._messages.items():
            if key[0] == 0:
                total += np.log(np.abs(np.sum(self._sent(key) * message, axis=1)))
            if key[0] < 2:
                other = self._from_beyond(key, self._messages[facing(self._network, key)])
                overlap = np.abs(np.sum(message * other, axis=1))
                total -= np.where(
                    overlap > _LEAST_OVERLAP + _CHANGES * change, np.log(overlap), np.nan
                )
        return total / (self._network.rows * self._network.columns)

    def _phase(self, copies: Array, value: float) -> Phase:
        for axis in (0, 1):
            shifted = np.roll(copies, 1, axis)
            if all(
                np.all(_distances(m[copies], m[shifted]) < _SAME_MESSAGES)
                for m in self._messages.values()
            ):
                copies = copies.take([0], axis)
        rows, columns = self._network.rows, self._network.columns
        messages = {
            (side, y + rows * Y, x + columns * X): m[copies[Y, X]]
            for (Y, X), ((side, y, x), m) in product(
                np.ndindex(copies.shape), self._messages.items()
            )
        }
        return Phase(self._network.repeated(*copies.shape), messages, float(value))


def _layers(network: Network, key: SideKey) -> tuple[Array, Array]:
    """With that side up: the ket `[s,u,l,d,r]`, and the bra as a matrix `[(l d r s), u]`."""
    site = network.site(*key[1:]).turned(key[0])
    bra = site.bra.transpose(2, 3, 4, 0, 1)
    return np.ascontiguousarray(site.ket), bra.reshape(-1, bra.shape[-1])


def _are_alike(first: Messages, second: Messages) -> bool:
    return first.keys() == second.keys() and all(
        _distances(m, second[key]) < _SAME_MESSAGES for key, m in first.items()
    )


def _distances(first: Array, second: Array) -> Array:
    """Between unit vectors along the last axis, up to a phase."""
    return np.sqrt(np.abs(2 - 2 * np.abs(np.vecdot(first, second))))


def _norms(vectors: Array) -> Array:
    return np.sqrt(np.vecdot(vectors, vectors).real)
