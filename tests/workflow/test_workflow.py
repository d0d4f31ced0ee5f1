import json
import re
import shutil
import sys

import numpy as np
import pytest

from pepsbench.models import ising
from tests.workflow.project import Folder, copy_toy_project

NOTHING = "Nothing to be done"


def jobs(screen):
    return set(re.findall(r"^(?:local)?rule (\w+):", screen, re.MULTILINE))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A clone after its first default run."""
    project = copy_toy_project(tmp_path_factory.mktemp("clone"))
    clone = Folder(project, project)
    clone.call(["git", "init", "-q"])
    (project / ".git/info/exclude").write_text("journal\n")
    clone.call(["git", "add", "."])
    clone.call([sys.executable, "-m", "snakemake", "--cores", "2"])
    return clone


def test_the_default_run_writes_everything_and_leaves_the_clone_clean(finished):
    assert list(finished.table().chi) == [4, 6, 8]
    assert len(finished.table("iterations")) == finished.table().iterations.sum()
    assert finished.table("claims").evidence[0] == "3 rows"
    assert (finished.path / "figures/quick/fig01_toy.pdf").read_bytes().startswith(b"%PDF")
    assert finished.call(["git", "ls-files", "--others", "--modified", "--exclude-standard"]) == ""
    assert NOTHING in finished.run()


@pytest.mark.parametrize(
    ("path", "edit", "expected"),
    [
        ("kernels/channel.py", "# A comment.", set()),
        ("boundary/direct.py", "UNRELATED = 1", set()),
        ("kernels/channel.py", "RELATED = 1", {"compute", "draw_toy"}),
        ("plots/style.py", "LOOK = 1", {"draw_toy"}),
    ],
)
def test_an_edit_reruns_what_it_affects(finished, path, edit, expected):
    file = finished.path / "pepsbench" / path
    original = file.read_text()
    try:
        file.write_text(f"{original}{edit}\n")
        planned = jobs(finished.run("--dry-run"))
    finally:
        file.write_text(original)
    assert expected <= planned
    assert ("compute" in planned) == ("compute" in expected)


def test_the_report_holds_the_figure(finished, tmp_path):
    finished.run("--report", str(tmp_path / "report.html"))
    assert "fig01_toy.png" in (tmp_path / "report.html").read_text()


def test_the_only_lint_is_that_rules_have_no_environment_of_their_own(finished):
    screen = finished.run("--lint", succeeds=False)
    titles = set(re.findall(r"^    \* (.+):$", screen, re.MULTILINE))
    assert titles == {"Specify a conda environment or container for each rule."}


def test_figures_come_from_parquet_alone(finished, folder):
    assert "toy.parquet does not exist" in folder.run("figures", succeeds=False)
    (folder.path / "results/quick").mkdir(parents=True)
    shutil.copy(finished.path / "results/quick/toy.parquet", folder.path / "results/quick")
    folder.run("figures", "--config", "states={ising: no-such-file.npy}")
    assert (folder.path / "figures/quick/fig01_toy.png").exists()
    assert not (folder.path / "results/shards").exists()


def test_only_a_new_chi_and_a_truncated_shard_are_computed(finished, tmp_path):
    # The toy's cases name their journal's path, so this has to happen in the same folder.
    backup = shutil.copytree(finished.path, tmp_path / "backup")
    try:
        cases = finished.table()
        (shard,) = finished.path.glob(f"results/shards/*/{cases.case[1]}.zip")
        shard.write_bytes(shard.read_bytes()[:-40])
        assert "compute" in jobs(finished.run("--dry-run"))
        finished.run("collect", "--config", "experiments={toy: {chi: [4, 6, 7, 8]}}")
        assert finished.computed() == [4, 6, 6, 7, 8]
        assert list(finished.table().log_lambda[[0, 1, 3]]) == list(cases.log_lambda)
    finally:
        shutil.rmtree(finished.path)
        shutil.copytree(backup, finished.path)


def test_names_and_paths_stay_text_in_a_utf16_config(folder):
    text = "é $(touch x) `touch x`; '\" {output} $\\frac$"
    np.save(folder.path / f"{text}.npy", ising(0.3).tensor(0, 0))
    config = {"states": {text: f"{text}.npy"}, "experiments": {"toy": {"state": text}}}
    content = json.dumps(config, indent="\t", ensure_ascii=False).replace("\n", "\r\n")
    (folder.path / "my config.JSON").write_text(content, encoding="utf-16")
    folder.run("--configfile", "my config.JSON", "--config", "output=mine")
    assert set(folder.table(preset="mine").state) == {text}
    assert (folder.path / "figures/mine/fig01_toy.png").exists()
    assert not (folder.path / "x").exists()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("prest=smoke", "did you mean 'preset'?"),
        ("states={ising: missing.npy}", "missing.npy"),
    ],
)
def test_a_bad_config_gets_one_message(folder, setting, message):
    screen = folder.run("--config", setting, succeeds=False)
    assert message in screen
    assert "Traceback" not in screen
