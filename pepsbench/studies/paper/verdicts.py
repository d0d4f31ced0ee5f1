"""The page of verdicts, from `claims.parquet`."""

import re
from collections.abc import Sequence
from pathlib import Path

from pandas import DataFrame

from pepsbench.plots.page import markdown_text
from pepsbench.studies.paper.common.rule import NO_FIGURE, Verdict

_INTRODUCTION = """\
# Verdicts

Each claim of the paper (Vanderstraeten et al., arXiv:2110.12726) stands beside the rule that
tests it and the numbers that the rule saw. This page is generated from `claims.parquet`;
[experiments.md](experiments.md) says what was computed, and [paper-run.md](paper-run.md) why some
claims did not reproduce.

- Data that meets neither a rule's condition nor its "not reproduced" condition is inconclusive. A
  rule that states no second condition is not reproduced whenever the first fails.
- Unconverged points support no verdict. They are named, and if they are more than half, the claim
  is inconclusive. A count or time such as >12 belongs to a run that ended before its target.
- A claim about several states falls if it fails for one.
- A race is one χ, start and seed. A claim on speed is reproduced if it holds in every race, and
  not reproduced if it holds in none and fails in most. It needs three χ, and in figure 2 two
  kinds of start.
- Costs are counted in kernel applications, which other load on the machine does not change. Where
  only CPU times can be compared, they must differ by a factor of two.
- "Left open" marks a hypothesis on a question that the paper does not answer; there,
  "reproduced" means that it holds.
"""


def verdicts_page(claims: DataFrame, images: Sequence[str] = ()) -> str:
    """Markdown: each of the paper's figures above its claims, then the claims that have none.

    `images` are links to files named `figNN_…`; the others go with the last claims.
    """
    counts = ", ".join(f"{(claims['verdict'] == v).sum()} {v.value}" for v in Verdict)
    lines = [_INTRODUCTION, f"Of {len(claims)} claims: {counts}."]
    for figure in sorted(set(claims["figure"]), key=lambda n: (n == NO_FIGURE, n)):
        lines += ["", "## Beyond the figures" if figure == NO_FIGURE else f"## Figure {figure}", ""]
        own = [link for link in images if _figure_of(link) == figure]
        lines += [f'<img src="{link}" alt="{Path(link).stem}" width="380">' for link in own]
        lines += ["", "| Claim | Rule | Our number | Verdict |", "|---|---|---|---|"]
        for row in claims[claims["figure"] == figure].to_dict("records"):
            cells = [markdown_text(row[column]) for column in ("claim", "rule", "evidence")]
            lines.append(f"| {' | '.join(cells)} | **{markdown_text(row['verdict'])}** |")
    return "\n".join(lines) + "\n"


def _figure_of(link: str) -> int:
    numbered = re.match(r"fig(\d+)_", Path(link).name)
    return int(numbered[1]) if numbered else NO_FIGURE
