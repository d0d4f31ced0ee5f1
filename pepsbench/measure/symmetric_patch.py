"""The J1-J2 energy on a 2×2 patch of a symmetric environment, from one enlarged corner.

All four quadrants are the same Hermitian matrix Q, or Qᵃ with an operator on the site. With
M = Qᵃ·Q, neighbours give tr(M†M) and the diagonal gives tr(M·M). In parity sectors each product
costs a quarter.
"""

from collections.abc import Sequence

import numpy as np

from pepsbench.arrays import Array
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.errors import NotApplicable
from pepsbench.kernels.channel import enlarged_corner, flip
from pepsbench.kernels.sectors import Sector, sectors
from pepsbench.linalg.threads import map_shares
from pepsbench.network.operators import spin_operators
from pepsbench.network.site import Site
from pepsbench.network.symmetry import equal_up_to_phase, reflect, rotate

_ROWS_AT_ONCE = 200


def has_symmetric_patch(environment: SymmetricEnvironment) -> bool:
    """False where the tensor is symmetric only up to a unitary, which would turn the spins."""
    if not environment.network.is_peps:
        return False
    tensor = environment.network.tensor(0, 0)
    return all(equal_up_to_phase(tensor, image) for image in (rotate(tensor), reflect(tensor)))


def symmetric_j1j2_energy(environment: SymmetricEnvironment, j2: float, j1: float = 1) -> float:
    """Energy per site, for a real tensor in 2χ³D⁶ flops and 12χ²D⁴ bytes."""
    if not has_symmetric_patch(environment):
        raise NotApplicable("the symmetric patch needs a PEPS tensor that is itself symmetric")
    site = environment.network.site()
    chi, middle, _ = environment.edge.shape
    spaces = sectors(chi, middle, environment.parity)
    plain = _corner_blocks(environment, site, spaces, spaces)
    norm = sum(np.linalg.norm(block @ block.conj().T) ** 2 for block in plain)

    spin = spin_operators(environment.network.physical_dim())
    flipped = -1 if environment.network.rotated else 1
    energy = 0.0
    # Real operators keep Qᵃ Hermitian. i·Sʸ is antisymmetric, so it exchanges the sectors.
    for operator, sign, neighbour_sign in (
        (spin["Sx"], 1, flipped),
        (spin["Sz"], 1, flipped),
        (1j * spin["Sy"], -1, 1),
    ):
        neighbours, diagonal = _pair_traces(
            environment, site.with_operator(operator.real), spaces, plain, sign
        )
        energy += 2 * sign * (j1 * neighbour_sign * neighbours + j2 * diagonal)
    return float(energy / norm)


def _pair_traces(
    environment: SymmetricEnvironment,
    site: Site,
    spaces: list[Sector],
    plain: list[Array],
    step: int,
) -> tuple[float, float]:
    """tr(M†M) and tr(M·M), for an operator that keeps (`step` 1) or exchanges (−1) the sectors."""
    if step == -1 and environment.parity is not None and len(spaces) == 1:
        return 0.0, 0.0
    products = _corner_blocks(environment, site, spaces, spaces[::step])
    for index, block in enumerate(plain[::step]):
        products[index] = products[index] @ block
    pairs = zip(products, products[::step], strict=True)
    return (
        float(sum(np.linalg.norm(product) ** 2 for product in products)),
        float(sum(np.einsum("ij,ji->", first, second).real for first, second in pairs)),
    )


def _corner_blocks(
    environment: SymmetricEnvironment, site: Site, rows: list[Sector], columns: list[Sector]
) -> list[Array]:
    """The enlarged corner's blocks between paired sectors, built a few rows at a time."""
    chi, middle, _ = environment.edge.shape
    left = np.ascontiguousarray(flip(environment.edge))
    top = environment.corner[:, None, None] * environment.edge
    pairs = list(zip(rows, columns, strict=True))
    blocks = [
        np.empty((len(a.rows), len(b.rows)), np.result_type(top, site.dtype)) for a, b in pairs
    ]
    step = max(1, _ROWS_AT_ONCE // middle)

    def fill(starts: Sequence[int]) -> None:
        for start in starts:
            piece = enlarged_corner(left, top[:, :, start : start + step], site)
            piece = piece.reshape(-1, chi * middle)
            for block, (row, column) in zip(blocks, pairs, strict=True):
                part = slice(*np.searchsorted(row.rows, [start * middle, (start + step) * middle]))
                chosen = column.project_columns(piece[row.rows[part] - start * middle])
                np.multiply(chosen, row.weights[part, None], out=block[part])

    map_shares(fill, range(0, chi, step))
    return blocks
