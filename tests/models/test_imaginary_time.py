import numpy as np
import pytest

from pepsbench import InputError, load_state, measure, models
from pepsbench.network.operators import spin_operators
from pepsbench.network.symmetry import SYMMETRY_TOLERANCE, c4v_defect
from tests.cli.command_line import run, strict_json
from tests.support import bare_contract


def test_heisenberg_at_d4_matches_pepskit():
    spec = "simple-update:model=heisenberg,D=4"
    fields = strict_json(
        run("contract", spec, "--chi", 20, "--tol", 1e-6, "--no-verify", "--json").stdout
    )
    assert fields["energy"] == pytest.approx(-0.66747, abs=5e-5)
    assert c4v_defect(load_state(spec).tensor(0, 0)) > SYMMETRY_TOLERANCE


def test_the_xy_model_ends_ordered_and_not_as_a_cat():
    result = bare_contract("simple-update:model=xxz,delta=0,D=3", 12, tol=1e-6)
    assert measure.magnetization(result) > 0.4
    assert measure.model_energy(result, "xxz:delta=0") < -0.545


def test_a_complex_term_that_tells_its_ends_apart_on_a_larger_cell():
    """Its ground state is a product: a spiral that turns by a third from each site to the next."""
    x, y, z = spin_operators().values()
    turn = np.diag(np.exp(2j * np.pi / 3 * np.diag(z)))
    term = -sum(np.kron(s, turn @ s @ turn.conj().T) for s in (x, y)) - 0.5 * np.kron(z, z)
    state = models.simple_update(term, 1, pattern="ABC/BCA/CAB")
    assert measure.model_energy(bare_contract(state, 2), term) == pytest.approx(-0.5, abs=1e-3)


def test_a_thermal_state_of_classical_spins_is_onsager_s():
    state = load_state("simple-update:model=tfim,h=0,D=2,beta=0.3")
    energy = measure.model_energy(bare_contract(state, 12), "tfim:h=0")
    assert energy == pytest.approx(models.exact_results("ising:beta=0.3")["energy"], abs=1e-7)


def test_a_hot_heisenberg_magnet_follows_its_series():
    beta = 0.1
    result = bare_contract(models.simple_update("heisenberg", 4, beta=beta), 8, tol=1e-6)
    series = -3 / 8 * beta - 3 / 32 * beta**2
    assert measure.model_energy(result, "xxz:delta=1") == pytest.approx(series, abs=0.1 * beta**3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("D=2", "write it as"),
        ("model=j1j2,j2=0.5,D=2", "nearest-neighbour"),
        ("model=heisenberg,D=2,pattern=AB", "neighbours must differ"),
        ("model=heisenberg,D=2,h=1", "wrong parameters"),
        ("model=heisenberg,D=1000", "limit"),
        ("model=heisenberg,D=2,beta=-1", "beta"),
    ],
)
def test_bad_specs(words, message):
    with pytest.raises(InputError, match=message):
        load_state(f"simple-update:{words}")
