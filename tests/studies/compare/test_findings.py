import math
import re

import pandas as pd
import pytest

from pepsbench.bench.state import State
from pepsbench.cli.compare import _for_people
from pepsbench.studies.compare.cases import select_cases
from pepsbench.studies.compare.comparison import Comparison
from pepsbench.studies.compare.page import write_page
from pepsbench.studies.compare.wording import advice, agreement

CHIS = (8, 16, 32)


def runs(method, seconds=1.0, offset=0.0, stalls_at=(), chis=CHIS):
    return [
        {
            "case": f"{method}{chi}",
            "method": method,
            "chi": chi,
            "status": "max_seconds" if chi in stalls_at else "converged",
            "seconds": seconds,
            "log_lambda": 1 - chi**-2.0 + offset,
            "tol": 1e-8,
            "error": 1e-9,
            "iterations": 3,
            "max_seconds": 10,
            **dict.fromkeys(["warnings", "failure", "shortcuts"], ""),
        }
        for chi in chis
    ]


def compared(*methods, accuracy=1e-6):
    cases = pd.DataFrame([run for method in methods for run in method])
    return Comparison(State("ice"), cases, cases[["case", "seconds", "error"]], {}, accuracy)


def test_neither_a_wrong_nor_a_stalling_method_wins_by_speed():
    comparison = compared(
        runs("slow", 9),
        runs("quick", 2),
        runs("close", 3, offset=1e-5),
        runs("wrong", 0.1, offset=-0.5),
        runs("stalling", 0.1, stalls_at=[32]),
        runs("slowest", 20),
    )
    assert comparison.ranking == ["quick", "close", "slow", "slowest", "stalling", "wrong"]
    found = {(item.method, item.serious) for item in comparison.disagreements}
    assert found == {("close", False), ("wrong", True)}
    assert comparison.recommendation.confirmed_by == ("slow", "slowest")
    limit = comparison.limits["log_lambda"]
    assert limit.high - 32**-2 == pytest.approx(1)  # The bar ends at twice the predicted change.
    assert 1 - 32**-2 < limit.value <= 1


@pytest.mark.parametrize(("accuracy", "chi", "enough"), [(6e-3, 16, True), (1e-3, 32, False)])
def test_the_smallest_chi_that_reaches_the_accuracy(accuracy, chi, enough):
    comparison = compared(runs("only"), accuracy=accuracy)
    assert (comparison.recommendation.chi, comparison.recommendation.sufficient) == (chi, enough)
    assert ("raise χ" in advice(comparison)) != enough


@pytest.mark.parametrize("accuracy", [1e-3, 2e-4, 5e-5])
def test_the_chi_that_is_advised_is_the_first_round_one_that_suffices(accuracy):
    advised = compared(runs("only"), accuracy=accuracy)
    best = advised.recommendation
    assert f"raise χ to {best.next_chi}, which should take about" in advice(advised)
    assert best.next_seconds > best.seconds
    # The bar at χ is twice the distance χ⁻² from the limit.
    assert 2 * best.next_chi**-2 <= accuracy < 2 * (0.75 * best.next_chi) ** -2
    after = compared(runs("only", chis=(*CHIS, best.next_chi)), accuracy=accuracy)
    assert after.recommendation.sufficient


def test_advice_to_raise_chi_owns_up_to_a_larger_run_that_was_cut_short():
    words = advice(compared(runs("only", chis=(*CHIS, 64), stalls_at=[64])))
    assert "χ=64 stopped at the time limit, so raise --max-seconds too" in words


def test_an_accuracy_out_of_reach_is_called_so():
    words = advice(compared(runs("only"), accuracy=1e-9))
    assert "raise χ to 256" in words and "still short of 1e-09" in words and "--tol" in words


@pytest.mark.parametrize(
    ("offsets", "words"),
    [
        ([0], "none could be checked"),
        ([0, 0, 0], "all methods that converged agree"),
        ([0, 0, 1e-5], "differ slightly.*m2 at χ=8, 16, 32"),
        ([0, 0, 0.5], "disagree by more.*m2 at χ=8, 16, 32"),
    ],
)
def test_the_terminal_and_the_page_say_the_same(offsets, words, tmp_path):
    comparison = compared(*(runs(f"m{n}", offset=offset) for n, offset in enumerate(offsets)))
    assert re.search(words, agreement(comparison))
    write_page(comparison, tmp_path / "page.html")
    page, terminal = (tmp_path / "page.html").read_text("utf-8"), _for_people(comparison)
    assert terminal["agreement"] in page and terminal["recommendation"] in page
    assert ('id="disagreements"' in page) == (offsets[-1] != 0)
    assert page.index(terminal["ln λ (χ→∞)"]) < page.index("Use m0") < page.index("<h2>")


def test_one_chi_promises_nothing(tmp_path):
    comparison = compared(runs("only", chis=[8]), accuracy=1)
    assert comparison.recommendation.uncertainty == math.inf
    write_page(comparison, tmp_path / "page.html")
    assert "next χ=16" in (tmp_path / "page.html").read_text("utf-8")


def test_without_a_converged_run_there_is_a_page_but_no_recommendation(tmp_path):
    comparison = compared(runs("$only^{$", stalls_at=CHIS))
    assert (comparison.recommendation, comparison.limits) == (None, {})
    assert comparison.status != "converged"
    comparison.write_tables(tmp_path)
    write_page(comparison, tmp_path / "page.html")
    assert "no run converged" in (tmp_path / "page.html").read_text("utf-8")


def test_all_methods_share_one_time_limit_and_refusals_are_kept():
    selection = select_cases(State("ising-3x3:beta=0.3"), [8], None, 1e-8, 0, None)
    assert len({case.max_seconds for case in selection.cases}) == 1
    assert {"ctmrg", "vumps", "power"} <= {case.method for case in selection.cases}
    assert {"direct", "ctmrg-c4v"} <= selection.left_out.keys()
