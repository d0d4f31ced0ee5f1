"""Product boundaries: one vector, a message, closes each leg of each site.

   m
   │
m ─O─ m       They are environments of χ=1, which name a phase and nothing more.
   │
   m
"""

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.base import Environment
from pepsbench.environment.corners import CornerEnvironment
from pepsbench.environment.densities import open_bond
from pepsbench.environment.mps import UniformMPS
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.kernels.parity import has_parity
from pepsbench.linalg.decompositions import distance_up_to_phase, normalized, svd
from pepsbench.network.cell import Network
from pepsbench.network.sides import SideKey, facing, layer_dims, per_side, side_keys
from pepsbench.network.symmetry import is_c4v

Messages = dict[SideKey, Array]
"""By the side from which they reach a site. Those of a PEPS are Hermitian in (ket, bra)."""

BLUR = 1e-6
"""A larger one would unbalance the even mixture of phases in a cell too small for the order."""

_NEARLY_SYMMETRIC = 0.05
"""Messages that are this close to one another are in a symmetric phase."""


def traced_messages(network: Network) -> Messages:
    """Each ket of a PEPS joined to its bra, which breaks none of its symmetries."""
    return {
        key: normalized(np.eye(*layer_dims(network, key)).ravel()) for key in side_keys(network)
    }


def blurred(
    network: Network, messages: Messages, size: float = BLUR, seed: int = 0, *, alike: bool = True
) -> Messages:
    """With a random admixture, so that no symmetry sector is missing from the boundary.

    If it is `alike` on all legs, it makes no domain walls, but breaks no translation either.
    """

    def admixture(key: SideKey) -> Array:
        rng = np.random.default_rng(seed if alike else [seed, *key])
        generic = rng.uniform(0.5 if alike else -1, 1, layer_dims(network, key))
        return normalized((generic + generic.T if network.is_peps else generic).ravel())

    return {key: message + size * admixture(key) for key, message in messages.items()}


def product_environment(network: Network, messages: Messages) -> CornerEnvironment:
    dtype = np.result_type(network.dtype, *messages.values())
    is_real_peps = network.is_peps and dtype.kind == "f"
    return CornerEnvironment(
        network,
        per_side(network, lambda _: np.ones((1, 1), dtype)),
        per_side(network, lambda key: normalized(messages[key]).astype(dtype)[None, :, None]),
        per_side(network, lambda _: np.ones(1, int)) if is_real_peps else None,
    )


def product_start(network: Network, messages: Messages) -> Environment:
    """A symmetric environment if the network and the messages allow one."""
    upper = messages[0, 0, 0]
    upper = (upper / np.sign(upper[np.argmax(np.abs(upper))])).real
    if is_c4v(network):
        distances = [distance_up_to_phase(message, upper) for message in messages.values()]
        if max(distances) < _NEARLY_SYMMETRIC:
            parity = np.ones(1, int) if has_parity(network) else None
            return SymmetricEnvironment(network, np.ones(1), upper[None, :, None], parity)
    return product_environment(network, messages)


def product_states(network: Network, messages: Messages, side: int) -> list[UniformMPS]:
    """Above each row for side 0, and below it for side 2."""
    rows = [
        tuple(normalized(messages[side, y, x])[None, :, None] for x in range(network.columns))
        for y in range(network.rows)
    ]
    return [UniformMPS(row, row, (np.ones((1, 1)),) * len(row)) for row in rows]


def messages_of(environment: Environment) -> Messages:
    """The product boundary nearest to an environment: the strongest term of each open bond."""
    network, messages = environment.network, {}
    for key in side_keys(network):
        if key[0] in (2, 3):
            u, _, vh = svd(open_bond(environment, key))
            messages[key], messages[facing(network, key)] = vh[0], u[:, 0]
    if not network.is_peps:
        return messages
    return {key: _hermitian(m.reshape(layer_dims(network, key))) for key, m in messages.items()}


def _hermitian(matrix: Array) -> Array:
    """Whatever its phase: the trace of a Hermitian matrix's square is positive."""
    turned = matrix / (np.sqrt(np.sign(np.sum(matrix * matrix.T))) if matrix.imag.any() else 1)
    hermitian = turned + turned.conj().T
    return normalized(hermitian if hermitian.any() else np.eye(len(matrix))).ravel()
