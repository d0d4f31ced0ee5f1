"""The committed run of the paper, and the pages made from it."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from pepsbench.studies.paper.experiments import EXPERIMENTS
from pepsbench.studies.paper.verdicts import verdicts_page

ROOT = Path(__file__).resolve().parents[3]


def table(name):
    return pd.read_parquet(ROOT / "results" / "paper" / f"{name}.parquet")


def test_the_verdicts_are_those_of_todays_rules_on_the_tables():
    claims = pd.DataFrame(
        asdict(claim)
        for experiment in EXPERIMENTS
        for claim in experiment.claims({name: table(name) for name in experiment.tables})
    )
    assert list(claims.verdict) == list(table("claims").verdict)
    images = [f"../figures/paper/{stem}.png" for each in EXPERIMENTS for stem in each.figures]
    assert (ROOT / "docs" / "verdicts.md").read_text("utf-8") == verdicts_page(claims, images)


def test_the_readme_counts_them():
    verdicts = list(table("claims").verdict)
    holds, fails, unclear = map(verdicts.count, ("reproduced", "not reproduced", "inconclusive"))
    assert (
        f"Of {len(verdicts)} claims and open questions, {holds} hold on our states, "
        f"{fails} do not, and {unclear} are inconclusive"
    ) in (ROOT / "README.md").read_text("utf-8")
