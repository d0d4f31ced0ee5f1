"""Product-state boundaries from belief propagation.

Its fixed points order more readily than the lattice does, which avoids cat states, and they put
all four sides in one phase whatever the gauge.
"""

import math
from collections.abc import Iterator

import numpy as np

from pepsbench.arrays import Array, Edge
from pepsbench.environment.mps import UniformMPS
from pepsbench.kernels.channel import apply_channel
from pepsbench.linalg.decompositions import normalized
from pepsbench.network.cell import Network

Messages = dict[tuple[int, int, int], Edge]
"""`[y, x, leg]` enters a site by its leg up, left, down or right."""

_NEIGHBOURS = ((-1, 0), (0, -1), (1, 0), (0, 1))
_MAX_SWEEPS = 60
_SETTLED = 1e-4
"""Loose on purpose: what is left of the start's bias breaks the symmetries of the MPS."""
_TIE = 1e-5


def product_states(network: Network, seed: int) -> tuple[list[UniformMPS], list[UniformMPS]]:
    """Above and below each row. Of several starts the best wins, lest a metastable phase do."""
    best, value = _propagated(network, _first_messages(network, seed, 0.0))
    rivals = [_first_messages(network, seed, bias) for bias in (1.0, -1.0)]
    if not network.is_peps:  # in another gauge a phase can need negative entries
        rivals.append(_without(network, rivals[0], best))
    for rival in rivals if math.isfinite(value) else ():
        messages, other = _propagated(network, rival)
        if other > value + _TIE:
            best, value = messages, other

    def states(leg: int) -> Iterator[UniformMPS]:
        for y in range(network.rows):
            row = tuple(best[y, x, leg] for x in range(network.columns))
            yield UniformMPS(row, row, (np.ones((1, 1)),) * len(row))

    return list(states(0)), list(states(2))


def _first_messages(network: Network, seed: int, bias: float) -> Messages:
    """Positive, and the same on all legs of one size, so that no domain walls form."""

    def message(ket: int, bra: int) -> Array:
        rng = np.random.default_rng(seed)
        plain, tilt = rng.uniform(0, 1, (ket, bra)), rng.standard_normal((ket, bra))
        if bra == 1:
            tilt -= tilt.mean()
            return np.exp(2 * bias * tilt / (np.abs(tilt).max() or 1)) if bias else plain + 0.1
        values, vectors = np.linalg.eigh(tilt + tilt.T)
        tilted = vectors * np.exp(bias * np.linspace(-2, 2, len(values))) @ vectors.T
        return tilted if bias else plain @ plain.T / ket + np.eye(ket) / 2

    return {
        (y, x, leg): normalized(message(site.ket.shape[1 + leg], site.bra.shape[1 + leg])).reshape(
            1, -1, 1
        )
        for y, x in network.positions()
        for site in [network.site(y, x)]
        for leg in range(4)
    }


def _without(network: Network, messages: Messages, phase: Messages) -> Messages:
    """`messages` with the part that belongs to a fixed point taken out."""
    remainders = {}
    for (y, x, leg), message in messages.items():
        own, opposite = phase[y, x, leg], phase[*_neighbour(network, y, x, leg), (leg + 2) % 4]
        rest = message * np.sum(own * opposite) - own * np.sum(message * opposite)
        remainders[y, x, leg] = normalized(rest) if np.linalg.norm(rest) > 1e-10 else message
    return remainders


def _propagated(network: Network, messages: Messages) -> tuple[Messages, float]:
    """The messages after damped sweeps, and Bethe's ln|λ| per site; −∞ if they did not settle."""
    for _ in range(_MAX_SWEEPS):
        change = 0.0
        for at, old in messages.items():
            if (sent := _sent(network, messages, *at)).any():
                sent = normalized(sent) / (np.sign(np.vdot(old, sent)) or 1)
                messages[at] = normalized(3 * sent + old)
                change = max(change, float(np.linalg.norm(sent - old)))
        if change < _SETTLED:
            return messages, _bethe_value(network, messages)
    return messages, -math.inf


def _sent(network: Network, messages: Messages, y: int, x: int, leg: int) -> Edge:
    """What the neighbour beyond `leg` makes of its other three messages."""
    source = _neighbour(network, y, x, leg)
    order = [(leg + turn) % 4 for turn in (-1, 0, 1, 2)]  # its leg towards (y, x) points right
    site = network.site(*source).permuted("".join("uldr"[k] for k in order))
    top, left, bottom = (messages[*source, k] for k in order[:3])
    return apply_channel(left, top, site, bottom)


def _bethe_value(network: Network, messages: Messages) -> float:
    total = 0.0
    for y, x in network.positions():
        # The messages from the left and from above meet those that leave this site towards them.
        left, up = (messages[*_neighbour(network, y, x, leg), leg + 2] for leg in (1, 0))
        site = abs(np.sum(_sent(network, messages, y, x, 1) * left))
        bonds = abs(np.sum(messages[y, x, 1] * left) * np.sum(messages[y, x, 0] * up))
        if not site > 0 or not bonds > 0:
            return -math.inf
        total += math.log(site / bonds)
    return total / (network.rows * network.columns)


def _neighbour(network: Network, y: int, x: int, leg: int) -> tuple[int, int]:
    down, across = _NEIGHBOURS[leg]
    return (y + down) % network.rows, (x + across) % network.columns
