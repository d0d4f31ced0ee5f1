"""`compare` from end to end, with the documented plug-in registered as a real distribution."""

import html
import os
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pepsbench import models
from tests.cli.command_line import run, run_process, strict_json

PAGE = Path(__file__).parents[2] / "docs" / "adding-an-algorithm.md"
NAME = "é <img src=x> $a_{^$ {{7}} $(touch mark);.npy"
MISBEHAVING = """
import os
from dataclasses import replace
from pepsbench import Network
from textbook_ctmrg import TextbookCTMRG

class Wrong(TextbookCTMRG):
    name = "wrong"
    def steps(self, problem):
        print("chatter")
        os.write(1, b"more chatter")
        network = Network.of(2 * problem.network.tensor(0, 0))
        return super().steps(replace(problem, network=network))

class Raising(TextbookCTMRG):
    name = "raising"
    def steps(self, problem):
        raise RuntimeError("<b>on purpose</b>")
"""


@pytest.fixture(scope="module")
def plugins(tmp_path_factory):
    """The environment of a process in which the page's package is installed."""
    folder, page = tmp_path_factory.mktemp("site"), PAGE.read_text("utf-8")
    code, toml = (re.search(f"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("python", "toml"))
    ((group, entries),) = tomllib.loads(toml)["project"]["entry-points"].items()
    entries |= {"wrong": "misbehaving:Wrong", "raising": "misbehaving:Raising", "gone": "gone:X"}
    (folder / "textbook_ctmrg.py").write_text(code, "utf-8")
    (folder / "misbehaving.py").write_text(MISBEHAVING)
    (info := folder / "textbook-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: textbook\nVersion: 1.0\n")
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    return {"PYTHONPATH": os.pathsep.join([str(folder), str(PAGE.parents[1])])}


@pytest.fixture(scope="module")
def compared(tmp_path_factory, plugins):
    folder = tmp_path_factory.mktemp("compare")
    np.save(folder / NAME, models.ising_peps(0.2).tensor(0, 0))
    arguments = ["compare", NAME, "--chi", "3,6", "--out", "a $b", "--model", "j1j2", "--j2", 0]
    arguments += ["--gauge", "given", "--no-verify"]
    process = run_process(*arguments, "--json", cwd=folder, **plugins)
    return process, folder / "a $b"


@pytest.mark.parametrize(("method", "shift"), [("textbook", 0), ("wrong", np.log(2))])
def test_a_plug_in_contracts_and_cannot_spoil_the_json(plugins, method, shift):
    arguments = ("contract", "ising:beta=0.3", "--chi", 16, "--method", method, "--json")
    fields = strict_json(run_process(*arguments, **plugins).stdout)
    assert (fields["method"], fields["status"]) == (method, "converged")
    assert fields["log_lambda"] == pytest.approx(models.onsager_log_z(0.3) + shift, abs=1e-10)


def test_a_plug_in_that_does_not_load_is_a_message(plugins):
    process = run_process("contract", "aklt", "--chi", 4, "--method", "gone", **plugins)
    assert process.returncode == 2
    assert "No module named 'gone'" in process.stderr
    assert "Traceback" not in process.stderr


def test_every_method_leaves_rows_and_the_plug_in_agrees(compared):
    _, out = compared
    cases = pd.read_parquet(out / "cases.parquet").set_index(["method", "chi"])
    for method in ("textbook", "ctmrg", "ctmrg-c4v", "vumps", "direct", "power"):
        assert cases.loc[(method, 6), "status"] == "converged"
        expected = cases.loc[("ctmrg-c4v-eigh", 6), "energy"]
        assert cases.loc[(method, 6), "energy"] == pytest.approx(expected, abs=1e-6)
    assert (set(cases["gauge"]), set(cases["verify"])) == ({"given"}, {False})
    assert "textbook" in set(pd.read_parquet(out / "iterations.parquet")["method"])
    limits = pd.read_parquet(out / "extrapolation.parquet").set_index("observable")
    assert set(limits.index) == {"log_lambda", "energy", "magnetization", "correlation_length"}


def test_wrong_failing_and_broken_plug_ins_are_reported(compared):
    process, _ = compared
    fields = strict_json(process.stdout)
    assert (process.returncode, fields["status"]) == (3, "failed")
    assert len(fields["failures"]) == 2
    assert "gone" in fields["left_out"]
    assert "wrong" in {item["method"] for item in fields["disagreements"] if item["serious"]}
    assert fields["recommendation"]["method"] not in ("wrong", "raising")


def test_the_page_stands_alone_and_names_stay_text(compared):
    _, out = compared
    page = (out / "report.html").read_text("utf-8")
    assert f"<h1>{html.escape(NAME)}</h1>" in page
    assert html.escape("<b>on purpose</b>") in page
    sources = re.findall(r'<(?:img|script|link|a|iframe)\b[^>]*(?:src|href)="?(.{5})', page)
    assert sources == ["data:", "data:"]
    assert {path.name for path in out.parent.iterdir()} == {NAME, out.name}


def test_bad_input_is_refused_before_any_run(tmp_path):
    (tmp_path / "file").touch()
    for arguments, message in (
        (["--chi", "4,x", "--out", tmp_path / "out"], "not a valid integer"),
        (["--chi", "4,99999", "--out", tmp_path / "out"], "limit"),
        (["--chi", "4", "--out", tmp_path / "out", "--methods", "vump"], "unknown method"),
        (["--chi", "4", "--out", tmp_path / "file"], "needs a folder"),
    ):
        outcome = run("compare", "aklt", *arguments)
        assert outcome.exit_code == 2
        assert message in outcome.stderr
    assert not (tmp_path / "out").exists()
