"""The committed run of the suite, and the page made from it."""

from pathlib import Path

import pandas as pd

from pepsbench.studies.suite import tables
from pepsbench.studies.suite.page import which_method_page
from pepsbench.studies.suite.problems import VERSION, problems

ROOT = Path(__file__).resolve().parents[3]


def table(name):
    return pd.read_parquet(ROOT / "results" / "suite" / f"{name}.parquet")


def test_it_has_every_problem_and_no_wrong_run():
    assert list(table("problems").problem) == list(problems())
    assert set(table("problems").suite_version) == {VERSION}
    assert not table("runs").wrong.any()


def test_the_page_is_that_of_the_tables():
    figures = (ROOT / "figures" / "suite").glob("*.png")
    images = {path.stem: f"../figures/suite/{path.name}" for path in figures}
    page = which_method_page({name: table(name) for name in tables.TABLES}, images)
    assert (ROOT / "docs" / "which-method.md").read_text("utf-8") == page
