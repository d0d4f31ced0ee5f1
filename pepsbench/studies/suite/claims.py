"""What the suite is meant to show of pepsbench itself."""

from collections.abc import Mapping

from pandas import DataFrame

from pepsbench.bench.experiment import Claim
from pepsbench.studies.suite.tables import NEAR

NEAR_SHARE = 0.9


def evaluate(tables: Mapping[str, DataFrame]) -> list[Claim]:
    board, count = tables["leaderboard"].set_index("method"), len(tables["problems"])
    wrong = tables["solutions"].query("wrong")
    named = "; ".join(wrong["method"] + " on " + wrong["problem"]) if len(wrong) else "none"
    found = [("No method calls a wrong value converged.", wrong.empty, named)]
    if "auto" in board.index and len(board) > 1:
        auto, rivals = board.loc["auto"], board["solved"].drop("auto")
        solved = f"{auto['solved']:g} of {count}; {rivals.idxmax()} solves {rivals.max()}"
        found += [
            ("auto solves the most problems.", auto["solved"] >= rivals.max(), solved),
            (
                f"auto is within {NEAR}× of the fastest method on {NEAR_SHARE:.0%} of problems.",
                auto["near_fastest"] >= NEAR_SHARE * count,
                f"{auto['near_fastest']:g} of {count}",
            ),
        ]
    return [
        Claim(0, text, "holds" if holds else "fails", evidence) for text, holds, evidence in found
    ]
