import math

import pandas as pd
import pytest

from pepsbench.bench.state import State
from pepsbench.studies.compare.cases import select_cases
from pepsbench.studies.compare.comparison import Comparison
from pepsbench.studies.compare.page import advice, write_page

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
    assert comparison.limits["log_lambda"].value == pytest.approx(1)


@pytest.mark.parametrize(("accuracy", "chi", "enough"), [(6e-3, 16, True), (1e-3, 32, False)])
def test_the_smallest_chi_that_reaches_the_accuracy(accuracy, chi, enough):
    comparison = compared(runs("only"), accuracy=accuracy)
    assert (comparison.recommendation.chi, comparison.recommendation.sufficient) == (chi, enough)
    assert ("raise χ" in advice(comparison)) != enough


def test_one_chi_promises_nothing(tmp_path):
    comparison = compared(runs("only", chis=[8]), accuracy=1)
    assert comparison.recommendation.uncertainty == math.inf
    write_page(comparison, tmp_path / "page.html")
    assert "add more χ" in (tmp_path / "page.html").read_text("utf-8")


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
