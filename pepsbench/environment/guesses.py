"""First messages for belief propagation, biased so that each phase attracts some of them."""

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.messages import Messages
from pepsbench.network.cell import Network
from pepsbench.network.sides import SideKey, facing, layer_dims, side_keys

_WEAK, _STRONG = 0.15, 1.0
"""A weak bias lets the most unstable mode grow, so that a large cell orders without domain walls.
A strong one reaches the far side of a first-order transition."""
_ON_REPEATS = (0.3, 0.3, _WEAK, _WEAK, _STRONG, _STRONG)


def guesses(
    network: Network, paired: int, repeats: list[int], rng: np.random.Generator, is_complex: bool
) -> Messages:
    """`[guess, m]`. The `paired` ones come with opposite biases, to find both of two phases.

    The first pair leans to the first and to the last state of every leg. The next is weak. Then
    follow biases that are alike on all legs, and ones that are not, in turn. Last come
    guesses on repeated cells, each with as many copies as `repeats` says.
    """
    widest = max(layer_dims(network, key)[0] for key in side_keys(network))
    index = np.arange(paired + sum(repeats))
    shape = (len(index), widest, widest if network.is_peps else 1)
    pair = np.where(index < paired, index // 2, index)
    is_alike = ((index < paired) & (pair % 2 == 0))[:, None, None]
    strength = np.where(pair == 1, _WEAK, _STRONG) * (-1) ** index
    strength[paired:] = np.repeat(np.resize(_ON_REPEATS, len(repeats)), repeats)

    def random() -> Array:
        real, imaginary = rng.standard_normal((2, *shape))[:, pair]
        return real + 1j * imaginary if is_complex or network.dtype.kind == "c" else real

    alike, messages = random(), {}
    for key in side_keys(network):
        ket, bra = layer_dims(network, key)
        bias, slope = np.where(is_alike, alike, random())[:, :ket, :bra], np.linspace(1, -1, ket)
        if network.is_peps:
            bias[pair == 0] = np.diag(slope)
            root = np.eye(ket) + _scaled(bias + bias.conj().mT, 1.2 * strength)
            message = (root @ root).reshape(len(index), -1)
        else:
            neutral = _strongest_state(network, facing(network, key))
            message = neutral + _scaled(bias, 2 * strength)[:, :, 0]
            message[pair == 0] = np.exp(2 * np.outer(strength[pair == 0], slope))
        messages[key] = message / np.linalg.norm(message, axis=1, keepdims=True)
    return messages


def _scaled(matrices: Array, norms: Array) -> Array:
    return matrices * (norms / np.linalg.norm(matrices, axis=(1, 2)))[:, None, None]


def _strongest_state(network: Network, key: SideKey) -> Array:
    """Of a leg, as its own tensor weighs them. It does not depend on the basis."""
    rows = network.site(*key[1:]).turned(key[0]).ket[0]
    rows = rows.reshape(len(rows), -1)
    return np.linalg.eigh(rows @ rows.conj().T)[1][:, -1]
