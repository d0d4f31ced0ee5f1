"""`compare` from Python, as a plain script and a notebook call it."""

import json
import subprocess
import sys

import pytest

from pepsbench import contract, measure

SCRIPT = """
import asyncio, json
from pepsbench.studies.compare.run import compare

async def cell():
    return compare("j1j2:j2=0,D=2", [4, 8], model="xxz:delta=0.5", methods="ctmrg-c4v")

found = asyncio.run(cell())
print(json.dumps([repr(found), list(found.cases.energy)]))
"""


def test_it_needs_no_main_guard_no_folder_and_no_event_loop_of_its_own(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    output = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, timeout=300)
    text, energies = json.loads(output)
    assert text.startswith("Comparison('j1j2:j2=0,D=2', energy=") and len(text) < 300
    results = (contract("j1j2:j2=0,D=2", chi, "ctmrg-c4v") for chi in (4, 8))
    expected = [measure.summarize(result, model="xxz:delta=0.5")["energy"] for result in results]
    assert energies == pytest.approx(expected, abs=1e-12)
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]
