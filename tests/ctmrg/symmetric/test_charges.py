"""Contractions in the blocks of a conserved charge, against the dense ones."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pepsbench import (
    Network,
    contract,
    load_environment,
    load_state,
    measure,
    models,
    save_environment,
)
from pepsbench.methods import prepare
from pepsbench.network.conserved import conserved_charge
from pepsbench.network.operators import spin_operators
from pepsbench.network.symmetry import project_c4v
from tests.support import bare_contract, random_peps, shared_file

CHARGES = [((0, 1, 0), 0), ((0, 1, -1), 0), ((0, 1, 2), 3), ((0, 1, 0), 2), ((0, 1, 2, 3), 4)]


@pytest.fixture(autouse=True, scope="module")
def blocks_at_any_size():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(prepare, "blocks_are_faster", lambda *_: True)
        yield


def charged_peps(seed, virtual, modulus, is_complex=False):
    total = reduce(np.add.outer, [np.array([0, -1]), *[np.array(virtual)] * 4])
    allowed = (total % modulus if modulus else total) == 0
    return project_c4v(random_peps(seed, len(virtual), is_complex, noise=0.6)) * allowed


@given(st.integers(0, 99), st.sampled_from(CHARGES))
def test_the_charges_are_found_from_the_zeros(seed, charges):
    tensor = charged_peps(seed, *charges)
    virtual, physical, modulus = conserved_charge(Network.of(tensor))
    assert modulus == charges[1]
    total = reduce(np.add.outer, [np.array(physical), *[np.array(virtual)] * 4])
    assert_allclose((total % modulus if modulus else total) == 0, tensor != 0)


def test_a_dense_tensor_has_no_charge():
    assert conserved_charge(Network.of(project_c4v(random_peps(0, 3)))) is None


@settings(max_examples=8)
@given(st.integers(0, 99), st.sampled_from(CHARGES), st.booleans(), st.integers(6, 22))
def test_blocks_find_the_dense_fixed_point(seed, charges, is_complex, chi):
    tensor = charged_peps(seed, *charges, is_complex)
    dense = bare_contract(tensor, chi, "ctmrg-c4v-eigh", symmetry="none", tol=1e-10)
    blocks = bare_contract(tensor, chi, "ctmrg-c4v", tol=1e-10)
    assert blocks.converged and dense.converged
    assert (blocks.symmetry, dense.symmetry) == (f"Z{charges[1]}" if charges[1] else "U(1)", None)
    assert blocks.log_lambda == pytest.approx(dense.log_lambda, abs=1e-11)
    spin = spin_operators()
    raising = spin["Sx"] + 1j * spin["Sy"]
    for quantity in (
        lambda result: measure.j1j2_energy(result, 0.4),
        measure.site_density,
        measure.plaquette_density,
        lambda result: measure.row_correlator(result, raising, raising, 3),
        lambda result: measure.channel_spectrum(result, 4),
    ):
        assert_allclose(quantity(blocks), quantity(dense), atol=1e-7)


def test_each_transfer_eigenvalue_has_its_charge():
    result = contract(load_state(str(shared_file("j1j2/*U1B*_D3_*.json"))), 30)
    # The slowest modes of a Néel state are its two transverse magnons.
    assert measure.channel_charges(result, 3).tolist() == [0, -1, 1]


def test_charges_survive_a_file_and_a_warm_start(tmp_path):
    tensor = charged_peps(1, (0, 1, -1), 0)
    small = contract(tensor, 12)
    save_environment(tmp_path / "small.npz", small)
    warm = contract(tensor, 20, start=load_environment(tmp_path / "small.npz"))
    assert (small.symmetry, warm.symmetry) == ("U(1)", "U(1)")
    assert warm.log_lambda == pytest.approx(contract(tensor, 20).log_lambda, abs=1e-11)


def test_a_phase_that_breaks_the_symmetry_goes_on_densely():
    """The ordered Ising PEPS, in the basis in which its Z2 symmetry shows as zeros."""
    hadamard = np.array([[1, 1], [1, -1]]) / 2**0.5
    tensor = np.tensordot(hadamard, load_state("ising-peps:beta=0.6").tensor(0, 0), 1)
    ordered = contract(tensor, 12)
    assert ordered.converged and ordered.symmetry is None
    order = abs(measure.site_expectation(ordered, 2 * spin_operators()["Sx"]))
    assert order == pytest.approx(models.onsager_magnetization(0.6), abs=1e-7)
    disordered = np.tensordot(hadamard, load_state("ising-peps:beta=0.3").tensor(0, 0), 1)
    assert contract(disordered, 12).symmetry == "Z2"
