"""How a network is written down changes no observable."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks.random_networks import trial
from pepsbench import (
    Network,
    contract,
    load_environment,
    load_state,
    measure,
    models,
    save_environment,
)
from pepsbench.environment.densities import ring_density
from pepsbench.measure.sums.structure_factor import structure_factor
from pepsbench.models.ising_model import ising_spin
from pepsbench.models.random_cells import RandomIsing
from pepsbench.network.gauge import random_gauge
from pepsbench.network.lattice import transposed
from pepsbench.optimize.gradient import energy_gradient
from pepsbench.optimize.hamiltonian import Hamiltonian
from tests.physics.methods import converged, over, warns
from tests.support import random_peps


def skewed(*arguments, **options):
    return random_gauge(*arguments, **options).applied()


CHANGES = {
    "gauge": lambda net, seed: skewed(net, 30, seed),
    "complex gauge": lambda net, seed: skewed(net, 10, seed, is_complex=True),
    "scale": lambda net, _: [[1e40 * net.tensor(0, 0), 1e-40 * net.tensor(0, 1)]],
    "transposed": lambda net, _: transposed(net),
    "mirrored": lambda net, _: [[t.swapaxes(2, 4) for t in net.tensors[0][::-1]]],
    "turned": lambda net, _: [[np.moveaxis(t, 4, 1)] for t in net.tensors[0][::-1]],
    "repeated": lambda net, _: net.repeated(2, 1),
    "shifted": lambda net, _: [net.tensors[0][::-1]],
    "padded": lambda net, _: [[np.pad(t, [(0, 0)] + [(0, 1)] * 4) for t in net.tensors[0]]],
    "padded and skewed": lambda net, seed: skewed(Network.of(CHANGES["padded"](net, 0)), 5, seed),
}


def observables(result):
    return result.log_lambda, measure.j1j2_energy(result, 0.5), measure.magnetization(result)


@pytest.mark.parametrize("change", CHANGES)
@settings(max_examples=2)
@given(st.integers(0, 1000), st.booleans(), st.sampled_from(["auto", "power"]))
def test_a_cell_written_another_way(change, seed, is_complex, method):
    cell = Network.of([[random_peps(seed + x, 2, is_complex, noise=0.12) for x in range(2)]])
    # At χ=12, the plaquettes of CTMRG and of a boundary MPS can still differ by 6e-7.
    plain = converged(cell, 18, "ctmrg")
    other = converged(CHANGES[change](cell, seed), 18, method, seed=seed)
    assert observables(other) == pytest.approx(observables(plain), abs=2e-7)


@over(["auto", "vumps", "hybrid"])
@pytest.mark.parametrize(("condition", "is_complex"), [(10, True), (1000, False)])
def test_a_skewed_symmetric_state_is_the_plain_one(method, condition, is_complex):
    state = load_state("j1j2:j2=0.5,D=3")
    plain = converged(state, 16, method)
    result = converged(skewed(state, condition, 0, is_complex), 16, method)
    assert result.method == plain.method
    assert measure.j1j2_energy(result, 0.5) == pytest.approx(
        measure.j1j2_energy(plain, 0.5), abs=1e-8
    )


@over(["auto", "ctmrg", "power"])
def test_the_environment_comes_back_in_the_given_gauge(method):
    cell = skewed(Network.of([[random_peps(0, noise=0.15), random_peps(1, noise=0.15)]]), 5, 0)
    result = converged(cell, 12, method)
    assert result.environment.network is cell
    assert_allclose(
        ring_density(result.environment, 0, 1), measure.site_density(result, (0, 1)), atol=1e-9
    )
    again = converged(cell, 12, method, start=result)
    assert again.iterations <= 4


@over(["auto", "ctmrg", "vumps"])
def test_a_saved_environment_is_measured_as_the_result_is(method, tmp_path):
    result = converged(skewed(load_state("j1j2:j2=0.5,D=3"), 10, 0), 12, method)
    save_environment(tmp_path / "env.npz", result)
    loaded, energy = load_environment(tmp_path / "env.npz"), measure.j1j2_energy(result, 0.5)
    assert measure.j1j2_energy(loaded, 0.5) == pytest.approx(energy, abs=1e-12)
    # Without its prepared gauge, a boundary MPS projects the plaquette differently at this χ.
    assert measure.j1j2_energy(replace(loaded), 0.5) == pytest.approx(energy, abs=3e-3)


def skewed_ising(beta, is_complex=False):
    gauge = random_gauge(models.ising(beta), 30, 1, is_complex)
    spin = gauge.on_tensor(ising_spin(beta), (0, 0))
    return gauge.applied().tensor(0, 0), spin


@over(["auto", "vumps", "hybrid", "power"])
@pytest.mark.parametrize(("beta", "is_complex"), [(0.42, False), (0.46, False), (0.46, True)])
def test_a_skewed_classical_network_keeps_its_long_correlations(method, beta, is_complex, tmp_path):
    tensor, spin = skewed_ising(beta, is_complex)
    plain, result = converged(models.ising(beta), 12, method), converged(tensor, 12, method)
    expected = measure.row_correlator(plain, ising_spin(beta), ising_spin(beta), 20)
    save_environment(tmp_path / "env.npz", result.environment)
    for source in (result, load_environment(tmp_path / "env.npz")):
        assert_allclose(measure.row_correlator(source, spin, spin, 20), expected, atol=1e-6)
        length = measure.correlation_length(source)
        assert length == pytest.approx(measure.correlation_length(plain), rel=1e-3)


@pytest.mark.parametrize("scheme", ["window", "ctmrg", "channel", "generating"])
def test_a_skewed_classical_network_has_the_plain_susceptibility(scheme):
    def susceptibility(tensor, spin):
        options = {"method": scheme, "window": 8, "tol": 1e-5, "check_critical": False}
        result = converged(tensor, 8, "vumps")
        return structure_factor(result, spin, (0, 0), on_site=tensor, **options).value

    expected = susceptibility(models.ising(0.38).tensor(0, 0), ising_spin(0.38))
    assert susceptibility(*skewed_ising(0.38)) == pytest.approx(expected, rel=1e-4)


def test_the_gradient_comes_back_in_the_given_gauge():
    state, hamiltonian = skewed(load_state("ising-peps:beta=0.25"), 5, 0), Hamiltonian.j1j2(0.3)
    tensor = state.site().ket
    result = contract(tensor, 12, tol=1e-11)
    gradient = energy_gradient(result, hamiltonian).gradient
    # A filter on the physical leg keeps the hidden symmetry.
    direction = np.tensordot([[0.3, 1], [0.2, -0.5]], tensor, 1)
    ahead, behind = (
        energy_gradient(contract(tensor + step * direction, 12, tol=1e-11), hamiltonian).energy
        for step in (1e-4, -1e-4)
    )
    assert np.sum(gradient * direction) == pytest.approx((ahead - behind) / 2e-4, abs=1e-6)


@pytest.mark.parametrize(("seed", "method"), [(100353, "vumps"), (100921, "power")])
def test_a_boundary_that_mixes_two_translates_is_not_converged(seed, method):
    """Its ln λ is right, but its bonds are not."""
    assert trial(RandomIsing(seed), method, max_seconds=None).verdict == "not converged"


@over(["auto", "vumps"])
@pytest.mark.parametrize("seed", range(1000, 1008))
def test_random_networks_against_kac_and_ward(method, seed):
    outcome = trial(RandomIsing(seed), method, max_seconds=None)
    is_excused = method != "auto" and warns(outcome.result, "may need")
    assert outcome.verdict == "right" or (is_excused and not outcome.result.converged)
