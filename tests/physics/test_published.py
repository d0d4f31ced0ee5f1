"""Published states. Energies, m and spectra: Hasik, Poilblanc and Becca, SciPost Phys. 10, 012."""

import numpy as np
import pytest

from pepsbench import Network, measure, models
from pepsbench.io.sources import load_state
from pepsbench.measure.energy import j1j2_energy
from pepsbench.methods.diagnostics import diagnose
from pepsbench.network.cell import unit_norm
from tests.physics.methods import ALL, converged, over
from tests.support import published_j1j2, shared_file


def j1j2_state(j2, bond_dim):
    tensor = load_state(str(published_j1j2(j2, bond_dim))).tensor(0, 0)
    return Network.of(unit_norm(tensor), rotated=True)


def sample(pattern, **options):
    return load_state(str(shared_file(f"peps-torch/{pattern}")), **options)


@pytest.mark.parametrize(
    ("j2", "bond_dim", "chi", "energy", "log_lambda"),
    [
        (0, 2, 32, -0.66023109348, -0.477508170001),
        (0.5, 2, 32, -0.47039243261, -0.587925412910),
        (0, 3, 54, -0.66811560201, -1.736477314848),
        (0.5, 3, 54, -0.49105754058, -1.227864035038),
        (0, 5, 50, -0.66928334955, -2.080426279329),
        (0.5, 5, 50, -0.49543362631, -2.403636415696),
    ],
)
def test_j1j2_states(j2, bond_dim, chi, energy, log_lambda):
    result = converged(j1j2_state(j2, bond_dim), chi, "ctmrg-c4v")
    assert result.warnings == ()
    assert result.log_lambda == pytest.approx(log_lambda, abs=1e-10)
    assert measure.j1j2_energy(result, j2) == pytest.approx(energy, abs=1e-8)
    table = np.loadtxt(published_j1j2(j2, bond_dim).with_suffix(".dat"), usecols=range(9))
    (row,) = table[table[:, 2] == chi]
    assert measure.magnetization(result) == pytest.approx(row[4], abs=2e-7)
    if bond_dim > 2:  # at D=2 the spectrum at this χ rests on states of weight 1e-14
        assert measure.channel_spectrum(result, 4) == pytest.approx(row[5:], abs=1e-6)


@over(ALL)
def test_all_methods_agree_at_large_chi(method):
    result = converged(j1j2_state(0.5, 2), 24, method, tol=1e-10)
    assert diagnose(result) == ()
    assert result.log_lambda == pytest.approx(-0.587925412910, abs=1e-11)
    assert measure.j1j2_energy(result, 0.5) == pytest.approx(-0.47039243261, abs=1e-9)


def test_the_rvb_sample_is_the_built_in_state():
    for network in (sample("RVB_1x1.in", rotated=True), models.rvb()):
        result = converged(network, 16, "ctmrg-c4v")
        assert measure.j1j2_energy(result, 0.5) == pytest.approx(-0.47684229, abs=1e-8)
        assert measure.magnetization(result) < 1e-7


def test_the_chiral_sample():
    result = converged(sample("BFGS_D3-*", rotated=True), 72, "ctmrg-c4v")
    assert measure.j1j2_energy(result, 0.5) == pytest.approx(-0.46230006, abs=1e-8)


@over(("auto", "ctmrg", "vumps", "power"))
def test_the_2x1_sample(method):
    """peps-torch's figure is 3e-7 above the one on which the methods agree from χ=12 on."""
    state = sample("gesdd-D2-*")
    energy = measure.j1j2_energy(converged(state, 32, method), 0.55)
    assert energy == pytest.approx(-0.44346038, abs=1e-6)
    assert energy == pytest.approx(
        j1j2_energy(converged(state, 16, "ctmrg").environment, 0.55), abs=1e-8
    )


def test_the_aklt_samples_are_the_built_in_state():
    networks = (
        sample("AKLT-S2_1x1.in", rotated=True),
        sample("AKLT-S2_2x1_biLat.in", tiling="checkerboard"),
    )
    expected = j1j2_energy(converged(models.aklt(), 16, "ctmrg").environment, 0.3)
    for network in networks:
        energy = measure.j1j2_energy(converged(network, 16, "ctmrg"), 0.3)
        assert energy == pytest.approx(expected, abs=1e-7)
