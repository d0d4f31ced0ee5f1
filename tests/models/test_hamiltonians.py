import json

import numpy as np
import pytest

from pepsbench import InputError, Network, measure
from pepsbench.io.model_file import load_model
from pepsbench.models import Model
from pepsbench.network.operators import j1j2_plaquette, spin_operators
from pepsbench.optimize.hamiltonian import Hamiltonian
from tests.cli.command_line import run, strict_json
from tests.support import bare_contract, random_array, random_peps


@pytest.mark.parametrize("dim", [2, 3])
def test_energies_of_a_product_state_are_those_of_its_classical_spins(dim):
    a, b = (v / np.linalg.norm(v) for v in random_array(np.random.default_rng(0), (2, dim), True))
    m, n = (np.array([v.conj() @ s @ v for s in spin_operators(dim).values()]).real for v in (a, b))
    result = bare_contract(
        Network.of([v.reshape(-1, 1, 1, 1, 1) for v in (a, b)], pattern="AB/BA"), 2
    )
    spin = (dim - 1) / 2
    for model, expected in {
        "heisenberg": 2 * m @ n,
        "xxz:delta=0.3": 2 * m @ (n * [1, 1, 0.3]),
        "tfim:h=3": -2 * m[2] * n[2] / spin**2 - 3 * (m[0] + n[0]) / 2 / spin,
        "j1j2:j2=0.4": 2 * m @ n + 0.4 * (m @ m + n @ n),
    }.items():
        assert measure.model_energy(result, model) == pytest.approx(expected, abs=1e-12), model


def test_a_file_gives_the_energy_of_its_named_twin(tmp_path):
    np.save(tmp_path / "cell.npy", [[random_peps(k, 2, True, 0.1) for k in range(2)]])
    np.save(tmp_path / "bond.npy", Model.of("xxz:delta=0.5").term(2).reshape(4, 4))
    np.savez(tmp_path / "plaquette.npz", h=j1j2_plaquette(0.5))

    def energy(*model):
        done = run("contract", tmp_path / "cell.npy", "--chi", 6, "--model", *model, "--json")
        return strict_json(done.stdout)["energy"]

    assert energy(tmp_path / "bond.npy") == pytest.approx(energy("XXZ:delta=1/2"), abs=1e-12)
    assert energy(tmp_path / "plaquette.npz") == pytest.approx(
        energy("j1j2", "--j2", 0.5), abs=1e-12
    )


def test_a_model_survives_json():
    term = random_array(np.random.default_rng(0), (4, 4), True)
    for model in (Model.of("tfim:h=0.1,spin=1"), Model.of(term + term.conj().T)):
        again = Model.of(json.loads(json.dumps(model.as_json())))
        np.testing.assert_array_equal(again.term(model.dim), model.term(model.dim))


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.triu(np.ones((4, 4))), "not Hermitian"),
        (np.eye(5), "shape"),
        (np.full((4, 4), np.nan), "NaN"),
        (np.array([{}]), "pickled"),
    ],
)
def test_bad_files(tmp_path, array, message):
    np.save(tmp_path / "h.npy", array)
    with pytest.raises(InputError, match=f"h.npy: .*{message}"):
        load_model(tmp_path / "h.npy")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("xxz", "xxz:delta=0.5"),
        ("heisenburg", "nor a model"),
        ("heisenberg:spin=1/2", "dimension of 2, not 5"),
        ("heisenberg:spin=0.7", "3/2"),
        ("j1j2:j2=0.5 --j2 0.2", "twice"),
    ],
)
def test_bad_specs(model, message):
    done = run("contract", "aklt", "--chi", 4, "--model", *model.split())
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


def test_the_optimiser_s_frame_follows_the_order():
    frames = {"heisenberg": True, "xxz:delta=0.5": True, "xxz:delta=-2": False, "tfim:h=1": False}
    assert {model: Hamiltonian.of(model).rotated for model in frames} == frames
    np.testing.assert_array_equal(Hamiltonian.of("j1j2:j2=0.5").term, Hamiltonian.j1j2(0.5).term)


@pytest.mark.parametrize(("model", "mean_field"), [("tfim:h=2", -2.5), ("xxz:delta=2", -1.0)])
def test_an_optimised_state_has_the_energy_that_contract_measures(tmp_path, model, mean_field):
    shared, out = ("--model", model, "--json"), tmp_path / "s.npz"
    done = run(
        "optimize", "--bond-dim", 2, "--chi", 8, "--starts", 1, "--tol", 1e-4, "--out", out, *shared
    )
    energy = strict_json(done.stdout)["energy"]
    measured = strict_json(run("contract", out, "--chi", 16, *shared).stdout)["energy"]
    assert measured == pytest.approx(energy, abs=1e-6)
    assert 1.1 * mean_field < energy < mean_field - 0.01
