"""Each check fails when it should, and only then."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

from pepsbench import Algorithm, InputError, Step, contract, load_state, measure, models
from pepsbench.ctmrg.symmetric.subspace import SubspaceCTMRG
from pepsbench.environment.messages import product_environment, traced_messages
from tests.physics.methods import warns


@dataclass(frozen=True)
class NeverGrows(Algorithm):
    """Stands still on a product boundary."""

    name: ClassVar[str] = "never-grows"

    def steps(self, problem):
        network = problem.network
        while True:
            yield Step(0.0, lambda: product_environment(network, traced_messages(network)))


@dataclass(frozen=True)
class ContractsSomethingElse(SubspaceCTMRG):
    """Finds the environment of a slightly different temperature."""

    def steps(self, problem):
        for step in super().steps(replace(problem, network=models.ising_peps(0.302), start=None)):
            environment = replace(step.environment(), network=problem.network)
            yield replace(step, environment=lambda found=environment: found)


def in_a_field(field, beta=0.6):
    return models.ising(beta).tensor(0, 0) + field * models.ising_spin(beta)


def test_bonds_that_never_grow_are_unverified():
    result = contract(models.ising_peps(0.3), 8, NeverGrows())
    assert (result.status, result.converged, result.method) == ("unverified", False, "never-grows")
    assert warns(result, "boundary MPS at χ=8 finds ln λ = 0.79055907")
    assert 0 < result.verify_seconds < result.seconds
    assert contract(models.ising_peps(0.3), 8, NeverGrows(), verify=False).converged


def test_a_wrong_density_shows_although_ln_lambda_is_nearly_right():
    result = contract(models.ising_peps(0.3), 16, ContractsSomethingElse())
    assert result.log_lambda == pytest.approx(models.onsager_log_z(0.3), abs=1e-5)
    assert result.status == "unverified"


def test_a_start_in_the_metastable_phase_is_kept_but_unverified():
    start = contract(in_a_field(2e-3), 8)
    result = contract(in_a_field(-2e-3), 8, start=start)
    assert result.status == "unverified"
    assert warns(result, "another phase has the larger ln λ")
    assert result.log_lambda < start.log_lambda - 3e-3


def test_a_stronger_phase_that_settles_slowly_is_still_seen():
    start = contract(in_a_field(1e-4, 0.46), 12)
    assert contract(in_a_field(-1e-4, 0.46), 12, start=start).status == "unverified"


@pytest.mark.parametrize("gaps", [[2e-3], [2e-3, 3e-3]])
def test_a_phase_that_mean_field_underrates_wins(gaps):
    """The Ising model beside trivial sectors, each of a slightly smaller λ."""
    exact = models.onsager_log_z(0.4)
    tensor = np.pad(models.ising(0.4).tensor(0, 0), (0, len(gaps)))
    for state, gap in enumerate(gaps, 2):
        tensor[(state,) * 4] = np.exp(exact - gap)
    result = contract(tensor, 12)
    assert (result.converged, result.log_lambda) == (True, pytest.approx(exact, abs=1e-8))


@pytest.mark.parametrize("method", ["ctmrg-c4v", "vumps"])
@pytest.mark.parametrize("chi", [1, 2, 3, 5, 9])
@pytest.mark.parametrize("state", ["j1j2:j2=0,D=3", "aklt", "ising:beta=0.42"])
def test_a_small_chi_is_no_failure(state, chi, method):
    assert contract(state, chi, method, tol=1e-6, max_iterations=300).status != "unverified"


@pytest.mark.parametrize(("method", "chi"), [("auto", 8), ("vumps", 16), ("hybrid", 12)])
def test_the_critical_point_raises_no_alarm(method, chi):
    result = contract(models.ising(models.CRITICAL_BETA), chi, method)
    assert (result.status, result.warnings) == ("converged", ())


def test_the_first_order_transition_of_the_potts_model():
    """At q=8, belief propagation's own transition lies 0.05 below the lattice's β."""
    transition = np.log(1 + 8**0.5)
    cold, hot = (contract(models.potts(8, transition + shift), 12) for shift in (0.01, -0.01))
    assert cold.converged and hot.converged
    assert measure.magnetization(hot) < 0.05 < 0.7 < measure.magnetization(cold)


@pytest.mark.parametrize(
    "option", [{"gauge": "best"}, {"verify": "no"}, {"symmetry": None}, {"start": 3}]
)
def test_bad_options(option):
    with pytest.raises(InputError, match=next(iter(option))):
        contract(load_state("aklt"), 4, **option)


def test_a_result_shows_itself_briefly_and_as_text():
    result = replace(contract(models.aklt(), 4), warnings=("<b>",))
    assert repr(result).startswith("Result(status=converged, method=ctmrg-c4v, chi=4,")
    assert len(repr(result)) < 160
    assert "<td>&lt;b&gt;</td>" in result._repr_html_()
