"""The problems, and their exact values against contractions."""

from collections import Counter
from functools import partial

import numpy as np
import pytest

from pepsbench import InputError, contract, load_state, models
from pepsbench.bench.fingerprint import digest
from pepsbench.network.conserved import conserved_charge
from pepsbench.studies.catalogue import load_config
from pepsbench.studies.suite import instances as make
from pepsbench.studies.suite.problems import BUDGET, LADDER, VERSION, problems
from pepsbench.studies.suite.reference import values_of

COUPLINGS = np.array([[[0.3, -0.2]], [[0.0, 0.25]]])
EASY = {
    "energy": lambda: make.thermal(models.clock(4, 0.4), "energy"),
    "strings": lambda: make.strings(models.toric_code(0.4)),
    "hexagons": lambda: make.hexagons(models.hard_hexagons(0.7)),
    "vertices": partial(make.vertices, 1, 1, 6),
    "one-sided": partial(make.anisotropic_ising, 0.3, 0.1, plain=True),
    "cell": partial(make.ising_cell, COUPLINGS),
    "skewed": lambda: make.skewed(make.ising_cell(COUPLINGS), 10, 0, is_complex=True),
}


def test_a_version_names_one_set_of_problems_and_rules():
    listed = [[p.name, p.family, p.level, p.is_small] for p in problems().values()]
    assert {VERSION: digest([listed, LADDER, BUDGET])} == {1: "d3ae4cbd5cd00f3d1cc45986d5f43ea8"}


def test_there_are_enough_problems_and_each_family_is_in_the_small_tier():
    sizes = Counter(problem.family for problem in problems().values())
    assert sizes.total() >= 60 and len(sizes) >= 6
    assert {p.family for p in problems().values() if p.is_small} == set(sizes)


def test_a_variation_has_other_parameters_and_seeds():
    standard, other = problems(0), problems(1)
    assert [p.family for p in standard.values()] == [p.family for p in other.values()]
    assert len(standard.keys() & other.keys()) < len(standard) / 3


@pytest.mark.parametrize("name", EASY)
def test_the_exact_values_are_those_of_a_contraction(name):
    instance = EASY[name]()
    exact = [instance.exact()[quantity] for quantity in ("log_lambda", "observable")]
    result = contract(instance.network, 10, "ctmrg", tol=1e-9, verify=name == "vertices")
    assert values_of(instance, result) == pytest.approx([x.value for x in exact], abs=1e-7)
    assert max(x.error for x in exact) < 1e-8


def test_the_charged_problems_have_their_charge():
    for name, problem in problems().items():
        if name.startswith(("random-U(1)", "random-Z3")):
            network = problem.instance(problem.spec and load_state(problem.spec)).network
            assert conserved_charge(network).modulus == (3 if "Z3" in name else 0)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"problems": ["dimmers"]}, "did you mean 'dimers'"),
        ({"methods": ["vumsp"]}, "did you mean 'vumps'"),
        ({"tier": "small", "problems": "dimers"}, "small tier"),
        ({"methods": ["vumps", {"method": "power", "label": "vumps"}]}, "its own label"),
    ],
)
def test_a_bad_section_is_refused(section, message):
    with pytest.raises(InputError, match=message):
        load_config({"preset": "suite", "experiments": {"suite": section}})
