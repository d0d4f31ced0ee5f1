"""The manual's page "Which method?", from the suite's tables."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from pandas import DataFrame

from pepsbench.plots.page import markdown_text
from pepsbench.studies.suite.tables import NEAR

_KINDS = {
    "One classical tensor with the symmetry of the square": "kind == 'classical' and c4v",
    "Other classical networks": "kind == 'classical' and not c4v",
    "One PEPS tensor with the symmetry of the square": "kind == 'PEPS' and c4v",
    "Other PEPS: cells, no symmetry, a skewed gauge": "kind == 'PEPS' and not c4v",
}
_SHORT_RUN = 0.01
"""Seconds. The spread of a shorter time is that of the clock."""


def which_method_page(tables: Mapping[str, DataFrame], images: Mapping[str, str]) -> str:
    """Markdown. `images` has the link of each figure."""
    problems, found, board = (tables[name] for name in ("problems", "solutions", "leaderboard"))
    first = problems.iloc[0]
    kinds = {kind: problems.query(test)["problem"] for kind, test in _KINDS.items()}
    families = {str(name): part["problem"] for name, part in problems.groupby("family", sort=False)}
    parts = [
        "# Which method?",
        _answer(board, len(problems)),
        _best_by("Your network", kinds, found),
        f"This page is generated from `results/suite`: version {first['suite_version']} of "
        f"[the suite](suite.md), with {first['budget']:g} CPU seconds for a run, on one thread of "
        f"an {markdown_text(first['cpu'])}. {_spread(found)}",
        "## Leaderboard",
        _leaderboard(board),
        "Counts are of problems. A factor is the geometric mean, over the problems that the method "
        "solves, of its time over the fastest method's. The time runs from the tensor as given; "
        "the last two columns leave out the preparation and the race of starts, which all share.",
        f"![Performance profiles]({images['suite_profiles']})",
        "## Who wins where",
        _best_by("Family", families, found),
        f'<img src="{images["suite_winners"]}" alt="Each method on each problem" width="800">',
        "## Work and precision",
        "Each point ends a run, and a line joins one method's runs on one problem. Below the "
        "dotted line the problem is solved.",
        f"![Error against time]({images['suite_work_precision']})",
        "## Failures",
        _failures(found),
    ]
    return "\n\n".join(parts) + "\n"


def _answer(board: DataFrame, count: int) -> str:
    best, wrong = board.iloc[0], board["wrong"].sum()
    return (
        f"**Take `{best['method']}`.** It solves {best['solved']} of the {count} problems, and is "
        f"within {NEAR}× of the fastest method on {best['near_fastest']}. Of {len(board)} methods, "
        + (
            f"some called a wrong value converged, {wrong} times."
            if wrong
            else "none called a wrong value converged."
        )
        + " To name a method yourself:"
    )


def _best_by(title: str, groups: Mapping[str, Iterable[str]], found: DataFrame) -> str:
    rows = []
    for name, problems in groups.items():
        part = found[found["problem"].isin(problems := list(problems))]
        if part.empty:
            continue
        ranked = part.groupby("method").agg(
            solved=("solved", "sum"), factor=("own_ratio", lambda r: np.exp(np.log(r).mean()))
        )
        ranked = ranked.sort_values(["solved", "factor"], ascending=[False, True])
        named = [
            f"`{method}` ({row['solved']:g}, {_factor(row['factor'])})"
            for method, row in ranked.drop("auto", errors="ignore").head(2).iterrows()
        ]
        auto = ranked["solved"].get("auto", "")
        rows.append([name, len(problems), *[*named, "", ""][:2], auto])
    header = [
        title,
        "Problems",
        "Best (solved, iteration's time over the fastest)",
        "Next",
        "`auto` solves",
    ]
    return _table(header, rows)


def _leaderboard(board: DataFrame) -> str:
    near = f"Within {NEAR}×"
    header = ["Method", "Applies to", "Solved", "Wrong", "Fastest", near, "Factor"]
    rows = [
        [
            f"`{row['method']}`",
            *(row[name] for name in ("applicable", "solved", "wrong", "fastest", "near_fastest")),
            _factor(row["mean_ratio"]),
            row["near_fastest_own"],
            _factor(row["mean_own_ratio"]),
        ]
        for row in board.to_dict("records")
    ]
    return _table([*header, f"{near}, iteration", "Factor, iteration"], rows)


def _spread(found: DataFrame) -> str:
    timed = found[(found["timings"] > 1) & (found["seconds"] > _SHORT_RUN)]
    if timed.empty:
        return "Each time is of one run."
    spread = (timed["seconds_max"] - timed["seconds_min"]) / timed["seconds"]
    return (
        f"Short times are medians of {timed['timings'].max()} runs, which span "
        f"{spread.median():.0%} of it in the median, and under {spread.quantile(0.9):.0%} in nine "
        "cases of ten."
    )


def _failures(found: DataFrame) -> str:
    is_solved = found.groupby("problem")["solved"].transform("any")
    shown = found[found["wrong"] | (found["outcome"] == "failed")]
    auto = found[(found["method"] == "auto") & ~found["solved"] & is_solved]
    lines = [
        *(
            f"- No method solves {markdown_text(name)}."
            for name in found["problem"][~is_solved].unique()
        ),
        *(
            f"- `{row['method']}` on {markdown_text(row['problem'])}: "
            + ("**wrong**." if row["wrong"] else f"{markdown_text(row['reason'])}.")
            for part in (auto, shown)
            for row in part.to_dict("records")
        ),
    ]
    rest = (
        "The crosses above are all the unsolved pairs; `solutions.parquet` has the reason of each."
    )
    return "\n".join([*lines, *[""] * bool(lines), rest])


def _factor(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.1f}×"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
