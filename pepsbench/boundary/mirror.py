"""The mirror that gives the lower boundary from the upper one, and the variational principle."""

from pepsbench.errors import InputError, NotApplicable
from pepsbench.network.cell import Network
from pepsbench.network.hermiticity import is_adjoint_pair, is_hermitian


def find_mirror(network: Network) -> int | None:
    """An s with T[y]† = T[s − y] for all rows, so that `below[y]` is `above[s − y].conj()`.

    Only mirrors that run between two rows count. The others could join two different phases of
    a state that breaks translation symmetry.
    """
    count = network.rows
    for shift in dict.fromkeys((2 * y - 1) % count for y in range(count)):
        pairs = [(y, (shift - y) % count) for y in range(count)]
        if all(_are_adjoint(network, y, other) for y, other in pairs if y <= other):
            return shift
    return None


def is_variational(rows: int, mirror: int | None) -> bool:
    """Whether the fixed-point equations are those of a real cost function (paper, Sec. IV)."""
    return rows <= 2 and mirror is not None


def require_variational(network: Network, method: str) -> None:
    """From three rows on, eq:costFun_mps3 is not real."""
    if network.rows > 2:
        raise NotApplicable(
            f"{method} cannot treat {network.rows} rows: with three or more the product of the "
            "rows' overlaps is not real, so there is no cost function to minimise; use power, "
            "vumps or ctmrg"
        )
    if find_mirror(network) is None:
        reason = (
            "the transfer matrix is not Hermitian"
            if network.rows == 1
            else "the second row is not the Hermitian conjugate of the first"
        )
        raise NotApplicable(
            f"{method} needs a variational principle, but {reason}; use vumps, power or ctmrg"
        )


def _are_adjoint(network: Network, first: int, second: int) -> bool:
    rows = tuple(network.tensors[y] for y in dict.fromkeys((first, second)))
    try:
        part = Network(rows)
    except InputError:  # the vertical bonds differ
        return False
    return is_hermitian(part) if first == second else is_adjoint_pair(part)
