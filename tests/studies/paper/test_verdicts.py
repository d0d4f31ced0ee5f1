import re

import pandas as pd

from pepsbench.studies.paper.verdicts import verdicts_page


def page_rows(*claims, images=()):
    columns = ["figure", "claim", "verdict", "evidence", "rule"]
    page = verdicts_page(pd.DataFrame(claims, columns=columns), images)
    return page, [line for line in page.splitlines() if line.endswith("** |")]


def test_claims_are_counted_and_ordered_by_figure():
    page, rows = page_rows(
        (0, "open", "inconclusive", "3", "c"),
        (10, "late", "not reproduced", "2", "b"),
        (2, "early", "reproduced", "1", "a"),
    )
    assert "Of 3 claims: 1 reproduced, 1 not reproduced, 1 inconclusive." in page
    assert rows == [
        "| early | a | 1 | **reproduced** |",
        "| late | b | 2 | **not reproduced** |",
        "| open | c | 3 | **inconclusive** |",
    ]


def test_each_figure_stands_above_its_claims():
    claims = [(number, f"claim {number}", "reproduced", "", "") for number in (0, 1, 10)]
    page, _ = page_rows(*claims, images=["x/extra_a.png", "x/fig10_b.png", "x/fig01_c.png"])
    order = ["fig01_c.png", "claim 1 ", "fig10_b.png", "claim 10", "extra_a.png", "claim 0"]
    assert sorted(order, key=page.index) == order


def test_names_of_states_stay_text():
    _, (row,) = page_rows((1, "claim", "reproduced", "my|state\n<b>$x_1$ [a](b)", "rule"))
    assert len(re.findall(r"(?<!\\)\|", row)) == 5
    assert r"my\|state \<b\>\$x\_1\$ \[a\](b)" in row
