"""The two-row channel against the same matrix written out, and against exact energies."""

import numpy as np
import pytest

from pepsbench.measure.energy import j1j2_energy, two_row_energy
from pepsbench.measure.two_rows import two_rows
from pepsbench.network.operators import j1j2_plaquette
from tests.measure.test_brute_force import COLUMNS, ROWS, cluster, exact_value, plaquette
from tests.support import bare_contract, random_peps


def written_out(env, j2):
    """With the physical legs open, and the fixed points from a dense eigensolver."""
    (above,), (below,) = two_rows(env, 0)
    A = env.network.site(0, 0).ket
    site = np.einsum("suldr,SULDR->sSuUlLdDrR", A, A.conj()).reshape(2, 2, 4, 4, 4, 4)
    parts = (above.edge, site, site, below.edge)
    opened = np.einsum("aux,sSulmr,tTmkdq,bdy->stSTalkbxrqy", *parts, optimize=True)
    size = np.prod(opened.shape[4:8])
    opened = opened.reshape(2, 2, 2, 2, size, size)
    channel = np.einsum("ststij->ij", opened)
    left, right = (v[:, np.abs(w).argmax()] for w, v in map(np.linalg.eig, (channel.T, channel)))
    density = np.einsum("acACj,bdBDj->abcdABCD", left @ opened, opened @ right).reshape(16, 16)
    term = j1j2_plaquette(j2, rotated=True).reshape(16, 16)
    return (np.trace(density @ term) / np.trace(density)).real


@pytest.mark.parametrize("method", ["vumps", "ctmrg"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_it_is_the_channel_written_out(method, is_complex):
    tensor = random_peps(3, is_complex=is_complex, noise=0.35)
    env = bare_contract(tensor, 3, method, rotated=True, max_iterations=15).environment
    energy = two_row_energy(env, 0.4, tol=1e-12)
    assert energy == pytest.approx(written_out(env, 0.4), abs=1e-10)
    assert abs(energy - j1j2_energy(env, 0.4)) > 1e-6


@pytest.mark.parametrize(("method", "is_complex"), [("ctmrg", False), ("power", True)])
def test_clusters_have_their_exact_energy(method, is_complex):
    network, state = cluster(is_complex, True)
    term = j1j2_plaquette(0.4)
    exact = [exact_value(state, plaquette(*at), term) for at in np.ndindex(ROWS, COLUMNS)]
    result = bare_contract(network, 16, method, tol=1e-11)
    assert two_row_energy(result, 0.4) == pytest.approx(np.mean(exact).real, abs=1e-9)
