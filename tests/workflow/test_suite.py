"""The suite as a third party runs it: with the manual's algorithm installed as a package."""

import os
import re
import sys

from pepsbench.studies.suite import tables
from pepsbench.studies.suite.page import which_method_page
from tests.workflow.project import ROOT, Folder

PROJECT = """
[project]
name = "textbook"
version = "1.0"
[tool.setuptools]
py-modules = ["textbook_ctmrg"]
"""
SECTION = "{methods: [auto, textbook], problems: [hard-squares, 'hard-hexagons:z=2'], repeats: 2}"


def test_an_installed_method_joins_the_leaderboard(tmp_path):
    page = (ROOT / "docs/adding-an-algorithm.md").read_text("utf-8")
    code, toml = (re.search(f"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("python", "toml"))
    (source := tmp_path / "textbook").mkdir()
    (source / "textbook_ctmrg.py").write_text(code, "utf-8")
    (source / "pyproject.toml").write_text(PROJECT + toml)
    folder, site = Folder(tmp_path / "run", ROOT), tmp_path / "site"
    folder.call([sys.executable, "-m", "pip", "install", "--target", str(site), str(source)])
    folder.environment["PYTHONPATH"] += f"{os.pathsep}{site}"
    try:
        folder.run("--config", "preset=suite", f"experiments={{suite: {SECTION}}}", cores="2")
    finally:
        folder.stop()
    found = {name: folder.table(name, "suite") for name in tables.TABLES}
    board = found["leaderboard"][["method", "applicable", "solved", "wrong"]]
    assert board.to_numpy().tolist() == [["auto", 2, 2, 0], ["textbook", 1, 1, 0]]
    assert (found["problems"].reference_error < 1e-10).all()
    images = {path.stem: path.name for path in folder.path.glob("figures/suite/*.png")}
    assert "| `textbook` | 1 | 1 | 0 |" in which_method_page(found, images)
