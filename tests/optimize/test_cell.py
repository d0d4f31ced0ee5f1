"""The optimiser on cells with no symmetry."""

import numpy as np
import pytest

from pepsbench import Network, measure, models
from pepsbench.errors import InputError
from pepsbench.io.optimizer_checkpoint import CheckpointFile
from pepsbench.network.operators import heisenberg_bond, spin_operators
from pepsbench.optimize.cell.gradient import cell_gradient
from pepsbench.optimize.cell.terms import CellTerms
from pepsbench.optimize.cell.tiling import Tiling
from pepsbench.optimize.hamiltonian import Hamiltonian
from pepsbench.optimize.optimizer import optimize
from tests.support import bare_contract, random_array, random_peps

SPIN = spin_operators()
TWIST = np.kron(SPIN["Sx"], SPIN["Sy"]) - np.kron(SPIN["Sy"], SPIN["Sx"])
"""Dzyaloshinskii and Moriya's: imaginary, and odd under a reflection."""


def unit(tensors):
    return np.array([tensor / np.linalg.norm(tensor) for tensor in tensors])


def random_problem(pattern, is_complex, rotated=False, noise=0.25):
    """A plaquette term and tensors with no symmetry at all."""
    term = random_array(np.random.default_rng(7), (16, 16), is_complex) / 8
    term, tiling = term + term.conj().T, Tiling.of_pattern(pattern)
    tensors = [random_peps(k, 2, is_complex, noise) for k in range(tiling.tensor_count)]
    return term, CellTerms.of(Hamiltonian.of(term, rotated=rotated), tiling), unit(tensors)


@pytest.mark.parametrize(
    ("pattern", "is_complex", "chi"), [("AB/BA", False, 3), ("AB", True, 4), ("AAB", False, 2)]
)
def test_the_gradient_is_the_derivative_at_a_chi_that_truncates(pattern, is_complex, chi):
    _, terms, tensors = random_problem(pattern, is_complex)
    found, start = cell_gradient(tensors, terms, chi, 1e-9)
    assert found.converged
    direction, step = unit(random_array(np.random.default_rng(0), tensors.shape, is_complex)), 1e-5
    ahead, behind = (
        cell_gradient(unit(tensors + h * direction), terms, chi, 1e-8, start).found.energy
        for h in (step, -step)
    )
    slope = np.vdot(found.gradient, direction).real
    assert slope == pytest.approx((ahead - behind) / (2 * step), rel=1e-6)


@pytest.mark.parametrize(("pattern", "rotated"), [("AB", False), ("A", True), ("AB/BA", True)])
def test_the_energy_is_the_one_that_is_measured(pattern, rotated):
    term, terms, tensors = random_problem(pattern, True, rotated, noise=0.1)
    result = bare_contract(terms.tiling.network(tensors, rotated), 10, "ctmrg")
    found = cell_gradient(tensors, terms, 10, 1e-7).found
    assert found.energy == pytest.approx(measure.model_energy(result, term), abs=1e-6)


def test_sites_that_a_shift_maps_onto_each_other_share_their_environment():
    counts = [len(Tiling.of_pattern(p).sites) for p in ("AB/BA", "ABC/BCA/CAB", "AAB", "AB/AB")]
    assert counts == [2, 3, 3, 2]


def test_a_checkerboard_goes_below_the_best_symmetric_tensor():
    """At this χ the way there passes tensors whose states at the cut keep changing places."""
    start = models.simple_update("heisenberg", bond_dim=2)
    result = optimize(Hamiltonian.of("heisenberg"), 2, 4, start=start, max_iterations=28)
    assert -0.66252 < result.energy < -0.6624  # one C4v tensor has −0.66023
    network = result.network
    assert not network.rotated and np.array_equal(network.tensor(0, 0), network.tensor(1, 1))


def test_a_complex_model_finds_its_spiral():
    """At D=1 the spins turn by 90° from site to site, and each bond gains S²."""
    result = optimize(Hamiltonian.bond(TWIST), 1, 1, starts=1, pattern="ABCD/BCDA/CDAB/DABC")
    assert result.converged and result.network.dtype.kind == "c"
    assert result.energy == pytest.approx(-0.5, abs=1e-9)


def test_stripes_that_one_tensor_cannot_hold():
    result = optimize(Hamiltonian.of("j1j2:j2=1", rotated=False), 1, 1, pattern="AB")
    assert result.energy == pytest.approx(-0.5, abs=1e-9)


def test_one_symmetric_tensor_warns_of_a_model_that_it_cannot_see():
    hamiltonian = Hamiltonian.bond(TWIST - heisenberg_bond().reshape(4, 4))
    assert "give a pattern" in optimize(hamiltonian, 1, 1, starts=1).warnings[-1]


def test_a_complex_cell_resumes_with_the_steps_of_an_unbroken_run(tmp_path):
    start, file = random_peps(0, is_complex=True, noise=0.1), CheckpointFile(tmp_path / "run")

    def run(steps, **options):
        return optimize(Hamiltonian.j1j2(0), 2, 3, start=start, max_iterations=steps, **options)

    run(1, checkpoint=file)
    seen = []
    resumed = run(2, checkpoint=file, observe=seen.append)
    assert [record.step for record in seen] == [2]
    np.testing.assert_allclose(resumed.tensor, run(2).tensor, atol=1e-10)
    with pytest.raises(InputError, match="other options"):
        run(2, checkpoint=file, pattern="AB")


def test_a_start_must_fit_the_pattern():
    stripes = Network.of([[random_peps(1), random_peps(2)]])
    with pytest.raises(InputError, match="the pattern makes equal"):
        optimize(Hamiltonian.j1j2(0), 2, 4, start=stripes, pattern="AB/BA")
