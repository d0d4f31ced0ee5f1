"""The tutorial's commands run as printed, and give the numbers that it quotes."""

import re
import shlex
from pathlib import Path

import pytest

from tests.cli.command_line import run

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "tutorial.md").read_text()


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for line in "".join(
        re.findall(r"^```sh\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)
    ).splitlines():
        done = run(*shlex.split(line)[1:])
        assert done.exit_code == 0, (line, done.output)
        printed += done.stdout
    assert (tmp_path / "report" / "report.html").is_file()
    (quoted,) = re.findall(r"under the table reads −([\d.]+),", PAGE)
    value, error = map(float, re.findall(r"energy \(χ→∞\) +(\S+) ± (\S+)", printed)[-1])
    assert value == pytest.approx(-float(quoted), abs=5e-6)
    assert 0 < error < 5e-6
