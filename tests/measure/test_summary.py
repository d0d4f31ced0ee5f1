import json
from dataclasses import replace

import numpy as np
import pytest

from pepsbench import InputError, contract, measure, models
from pepsbench.environment.symmetric import SymmetricEnvironment
from pepsbench.measure import plaquette
from pepsbench.network.operators import j1j2_plaquette, spin_operators
from pepsbench.network.symmetry import project_c4v, project_reflection
from tests.support import random_peps

SZ = spin_operators()["Sz"]
STATE = project_c4v(random_peps(0))


@pytest.fixture(scope="module")
def result():
    return contract(STATE, 8, rotated=True, tol=1e-10)


def test_the_summary_is_strict_json(result):
    summary = json.loads(json.dumps(measure.summarize(result, 0.5), allow_nan=False))
    assert summary["status"] == "converged"
    assert summary["energy"] == measure.j1j2_energy(result, 0.5)
    assert summary["warnings"] == []
    classical = measure.summarize(contract(models.ising(0.3).tensor(0, 0), 4))
    assert "energy" not in classical
    assert classical["magnetization"] is None


def test_a_forgotten_rotation_gets_a_hint():
    result = contract(STATE, 8)
    (warning,) = measure.summarize(result, 0.0)["warnings"]
    assert "--rotated" in warning
    assert measure.summarize(result)["warnings"] == []


def test_a_breakdown_is_summarised(result):
    empty = SymmetricEnvironment(result.environment.network, np.ones(1), np.zeros((1, 4, 1)))
    for environment, warnings in ((None, 0), (empty, 4)):
        broken = replace(result, last_environment=environment, log_lambda=np.nan, error=np.inf)
        summary = measure.summarize(broken, 0.5)
        fields = ("error", "log_lambda", "energy", "magnetization", "correlation_length")
        assert [summary[field] for field in fields] == [None] * 5
        assert len(summary["warnings"]) == warnings


def test_a_rotated_one_site_state_is_staggered(result):
    moment = measure.site_expectation(result, SZ, (0, 0))
    assert moment > 0.3
    assert measure.site_expectation(result, SZ, (0, 1)) == pytest.approx(-moment)
    assert measure.site_expectation(result, SZ) == pytest.approx(0)
    assert np.sign(measure.row_correlator(result, SZ, SZ, 4)).tolist() == [-1, 1, -1, 1]


@pytest.mark.parametrize("state", [STATE, project_c4v(random_peps(1, 3, True)), models.aklt()])
def test_every_route_gives_the_same_energy(state):
    result = contract(state, 4, "ctmrg-c4v", rotated=True, tol=1e-12)
    term = j1j2_plaquette(0.3, 0.8, len(result.environment.network.tensor(0, 0)))
    energy = measure.plaquette_expectation(result, term)
    corners = result.environment.as_corners()
    assert measure.j1j2_energy(corners, 0.3, 0.8) == pytest.approx(energy, abs=1e-12)
    assert measure.j1j2_energy(result, 0.3, 0.8) == pytest.approx(energy, abs=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: measure.site_expectation(r, np.eye(3)), "shape"),
        (lambda r: measure.bond_expectation(r, SZ), r"\(4, 4\) or \(2, 2, 2, 2\)"),
        (lambda r: measure.site_expectation(r, SZ * np.nan), "finite"),
        (lambda r: measure.site_expectation(r, "Sz"), "numbers"),
        (lambda r: measure.bond_density(r, "diagonal"), "horizontal"),
        (lambda r: measure.row_correlator(r, SZ, SZ, 0), "max_distance"),
        (lambda r: measure.channel_spectrum(r, 1.5), "count"),
        (lambda r: measure.j1j2_energy(r, np.nan), "j2"),
        (lambda r: measure.impurity_expectation(r, SZ), "classical"),
        (lambda r: measure.magnetization(STATE), "contract"),
        (lambda r: measure.j1j2_energy(contract(models.ising(0.3), 2), 0), "needs a PEPS"),
        (lambda r: measure.impurity_expectation(contract(models.ising(0.3), 2), SZ), "shape"),
    ],
)
def test_bad_requests_are_refused(result, call, message):
    with pytest.raises(InputError, match=message):
        call(result)


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_mirrored_half_is_reused_without_changing_the_energy(is_complex, monkeypatch):
    result = contract(project_reflection(random_peps(2, 2, is_complex)), 6, "vumps", tol=1e-10)
    corners = plaquette.plaquettes(result.environment, 0)[0].corners
    assert corners[:2] == corners[2:]
    energy = measure.j1j2_energy(result, 0.5)
    monkeypatch.setattr(plaquette, "_are_equal", lambda *_: False)
    assert measure.j1j2_energy(result, 0.5) == pytest.approx(energy, abs=1e-11)
