"""Directional CTMRG in the blocks of a conserved charge, against the dense one."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pepsbench import Network, contract, load_state, measure, models
from pepsbench.ctmrg.directional.algorithm import DirectionalCTMRG
from pepsbench.methods import prepare
from pepsbench.network.conserved import ARROWS, bond_charges
from pepsbench.network.operators import spin_operators
from tests.support import bare_contract, random_array, random_peps, shared_file

BONDS = [(0, 1, -1), (0, 1), (0, -1, 0), (0, 1, 2), (0, -1, 1)]


@pytest.fixture(autouse=True)
def blocks_at_any_size(monkeypatch):
    monkeypatch.setattr(prepare, "CELL_BLOCKS_FROM", 0)
    monkeypatch.setattr(prepare, "LEAST_SPREAD", 0)


def allowed(legs, modulus, physical):
    inward = [arrow * np.array(leg) for arrow, leg in zip(ARROWS, legs, strict=True)]
    total = reduce(np.add.outer, [np.array(physical), *inward])
    return (total % modulus if modulus else total) == 0


def charged_cell(seed, rows, columns, modulus=0, is_complex=False, bonds=BONDS, noise=0.3):
    """A product state plus noise, with bonds of different charges and sizes."""
    rng = np.random.default_rng(seed)
    up, left = rng.integers(len(bonds), size=(2, rows, columns))

    def tensor(y, x):
        kinds = up[y, x], left[y, x], up[(y + 1) % rows, x], left[y, (x + 1) % columns]
        # On one site a U(1) charge could never be cancelled.
        flipped = (-1) ** (y + x) if modulus or rows * columns > 1 else 0
        mask = allowed([bonds[k] for k in kinds], modulus, (0, flipped))
        entries = noise * random_array(rng, mask.shape, is_complex) * mask
        entries[0, 0, 0, 0, 0] = 1
        return entries

    return Network.of([[tensor(y, x) for x in range(columns)] for y in range(rows)])


@pytest.mark.parametrize("modulus", [0, 2, 3])
@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (3, 2), (4, 4)])
def test_the_charges_of_a_cell_are_found_from_its_zeros(shape, modulus):
    network = charged_cell(3, *shape, modulus)
    found, cell = bond_charges(network)
    assert found == modulus
    for y, x in network.positions():
        legs = cell[y][x]
        assert legs[2:] == (cell[(y + 1) % shape[0]][x][0], cell[y][(x + 1) % shape[1]][1])
        for part in network.tensor(y, x):
            first = np.argwhere(part)[0]
            total = sum(a * leg[k] for a, leg, k in zip(ARROWS, legs, first, strict=True))
            assert np.array_equal(allowed(legs, modulus, [-total])[0], part != 0)


def test_stray_zeros_are_no_charge():
    first, second = random_peps(0, 3), random_peps(1, 3)
    first[1, 2] = second[0, 1, 1] = 0
    assert bond_charges(Network.of([[first, second]])) is None


@pytest.mark.parametrize(
    ("cell", "chi", "options"),
    [
        ((0, 1, 1, 0, True), 13, {}),
        ((1, 1, 2, 0, False), 12, {}),
        ((2, 1, 2, 3, True), 11, {"svd": "full"}),
        ((3, 2, 1, 0, True), 7, {"quadrant_megabytes": 0}),
        ((4, 1, 1, 2, False), 16, {}),
    ],
)
def test_blocks_find_the_dense_fixed_point(cell, chi, options):
    network, limits = charged_cell(*cell), {"tol": 1e-9, "verify": False, "max_iterations": 50}
    blocks = contract(network, chi, DirectionalCTMRG(**options), **limits)
    dense = contract(network, chi, "ctmrg", **limits, symmetry="none")
    assert blocks.converged and dense.converged
    assert (blocks.symmetry, dense.symmetry) == (f"Z{cell[3]}" if cell[3] else "U(1)", None)
    assert blocks.log_lambda == pytest.approx(dense.log_lambda, abs=1e-11)
    spin = spin_operators()
    raising = spin["Sx"] + 1j * spin["Sy"]
    for quantity in (
        measure.site_density,
        lambda result: measure.row_correlator(result, raising, raising.conj().T, 3),
    ):
        assert_allclose(quantity(blocks), quantity(dense), atol=1e-8)


def test_a_warm_start_stays_in_blocks():
    network = charged_cell(1, 1, 2)
    warm = bare_contract(network, 14, "ctmrg", start=bare_contract(network, 7, "ctmrg"))
    assert warm.converged and warm.symmetry == "U(1)"
    dense = bare_contract(network, 14, "ctmrg", symmetry="none")
    assert warm.log_lambda == pytest.approx(dense.log_lambda, abs=1e-10)


def test_a_published_cell_runs_in_blocks():
    state = load_state(str(shared_file("peps-torch/*U1B_D3*_2site_state.json")))
    blocks, dense = (contract(state, 17, "ctmrg", symmetry=s) for s in ("auto", "none"))
    assert blocks.converged and blocks.symmetry == "U(1)"
    assert measure.bond_energy(blocks) == pytest.approx(measure.bond_energy(dense), abs=1e-8)


def test_a_phase_that_breaks_the_symmetry_goes_on_densely():
    """The Ising PEPS on two sites, in the basis in which its Z2 symmetry shows as zeros."""
    hadamard = np.array([[1, 1], [1, -1]]) / 2**0.5

    def contracted(beta):
        tensor = np.tensordot(hadamard, load_state(f"ising-peps:beta={beta}").tensor(0, 0), 1)
        return contract([[tensor] * 2], 10)

    ordered = contracted(0.6)
    assert ordered.converged and ordered.symmetry is None
    order = abs(measure.site_expectation(ordered, 2 * spin_operators()["Sx"]))
    assert order == pytest.approx(models.onsager_magnetization(0.6), abs=1e-7)
    assert contracted(0.3).symmetry == "Z2"
