import numpy as np

from tests.cli.command_line import run, strict_json
from tests.io.samples import lopsided


def inspected(*arguments):
    outcome = run("inspect", *arguments, "--json")
    assert outcome.exit_code == 0
    return strict_json(outcome.stdout)


def test_a_symmetric_state_suits_every_method():
    facts = inspected("aklt", "--chi", "64,16")
    assert (facts["shape"], facts["rows"], facts["columns"]) == ([5, 2, 2, 2, 2], 1, 1)
    assert "c4v" in facts["symmetries"]
    assert facts["hermitian"]
    assert {"ctmrg-c4v", "direct", "vumps"} <= set(facts["methods"])
    small, large = (cost for cost in facts["estimates"] if cost["method"] == "vumps")
    assert (small["chi"], large["chi"]) == (16, 64)
    assert 0 < small["seconds"] < large["seconds"]
    assert 0 < small["bytes"] < large["bytes"]


def test_a_chi_that_a_method_refuses_gets_no_promise_of_a_time():
    arguments = ("j1j2:j2=0,D=3", "--chi", "13,14")
    refused = [cost for cost in inspected(*arguments)["estimates"] if cost["refused"]]
    assert [(cost["method"], cost["chi"]) for cost in refused] == [("itebd", 14)]
    assert run("inspect", *arguments).stdout.count("χ too large") == 1


def test_a_state_without_symmetry_gets_reasons_and_no_infinity(tmp_path):
    np.save(tmp_path / "s.npy", lopsided())
    facts = inspected(tmp_path / "s.npy")
    assert (facts["symmetries"], facts["hermitian"], facts["rotation_defect"]) == ([], False, None)
    assert "Hermitian" in facts["refused"]["direct"]
    assert "ctmrg" in facts["methods"]


def test_the_text_form_keeps_control_characters_off_the_terminal(tmp_path):
    np.save(tmp_path / "\x1b[2J.npy", lopsided(shape=(2, 3, 2, 2, 2, 2, 2)))
    text = run("inspect", tmp_path / "\x1b[2J.npy").stdout
    for expected in (r"\x1b[2J.npy", "2×3", "χ=512", "do not apply"):
        assert expected in text
