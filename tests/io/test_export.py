import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench import InputError, Network, contract, load_state, measure
from pepsbench.io.export import export_state
from tests.cli.command_line import run, strict_json
from tests.io.samples import assert_cell, lopsided


@given(
    st.permutations("suldr").map("".join),
    st.sampled_from([(1, 1), (1, 2), (2, 3)]),
    st.sampled_from([".npy", ".npz", ".mat"]),
    st.booleans(),
)
def test_arrays_come_back_in_any_leg_order(tmp_path_factory, legs, size, suffix, is_complex):
    cell = lopsided(0, is_complex, (*size, 2, 3, 4, 3, 4))
    path = tmp_path_factory.mktemp("export") / f"s{suffix}"
    export_state(path, Network.of(cell), legs=legs)
    assert_cell(load_state(path, legs=legs), cell)
    if suffix == ".npy":
        expected = np.einsum(f"yxsuldr->yx{legs}", cell)
        np.testing.assert_array_equal(np.load(path).reshape(expected.shape), expected)


@pytest.mark.parametrize("is_complex", [False, True])
def test_peps_torch_gets_every_site_and_digit(tmp_path, is_complex):
    cell = lopsided(0, is_complex, (1, 2, 2, 3, 4, 3, 4))
    export_state(tmp_path / "s.json", Network.of(cell))
    network = load_state(tmp_path / "s.json")
    assert_cell(network, cell)
    assert network.warnings == ()
    document = json.loads((tmp_path / "s.json").read_text())
    assert (document["lX"], document["lY"]) == (2, 1)
    assert document["pattern"] == [document["siteIds"]]
    # peps-torch takes the last two words as a complex number only if `dtype` says so.
    site = document["sites"][0]
    assert (site["dtype"], len(site["entries"][0].split())) == (cell.dtype.name, 6 + is_complex)


def test_the_frame_is_kept_or_named_or_undone(tmp_path):
    state = load_state("j1j2:j2=0,D=2")
    assert "--rotated" in export_state(tmp_path / "s.npy", state).warnings[0]
    export_state(tmp_path / "s.json", state)
    assert load_state(tmp_path / "s.json").rotated
    assert export_state(tmp_path / "s.npy", state, unrotate=True).warnings == []
    energy = measure.model_energy(contract(tmp_path / "s.npy", 16), "heisenberg")
    assert energy == pytest.approx(-0.6602311, abs=1e-6)


def test_an_ancilla_survives(tmp_path):
    state = Network.of(lopsided(shape=(6, 2, 2, 2, 2)), ancilla=3)
    for name, legs in (("s.npz", None), ("s.npy", "lurdas"), ("s.mat", "asuldr")):
        export_state(tmp_path / name, state, legs=legs)
        loaded = load_state(tmp_path / name, legs=legs)
        assert_cell(loaded, state.tensors)
        assert loaded.ancilla == 3
    with pytest.raises(InputError, match="ancilla"):
        export_state(tmp_path / "s.json", state)


def test_the_command_writes_and_never_overwrites_its_source(tmp_path):
    path = tmp_path / "new folder" / "a $state.npy"
    done = run("convert", "aklt", path, "--to-legs", "yastn", "--json")
    assert strict_json(done.stdout)["legs"] == "uldrs"
    assert np.load(path).shape == (2, 2, 2, 2, 5)
    for arguments, message in (
        ((path, path), "input of this command"),
        (("aklt", tmp_path / "s.txt"), "--to"),
        (("aklt", tmp_path / "s.json", "--to-legs", "uldrs"), ".npy"),
        (("ice", tmp_path / "s.json"), "holds a PEPS"),
        (("ice", tmp_path / "s.npy", "--to-legs", "uldrs"), "has the legs uldr"),
        (("aklt", path / "s.npy"), "no file can be written"),
    ):
        refused = run("convert", *arguments)
        assert (refused.exit_code, message in refused.stderr) == (2, True), refused.stderr
    assert [item.name for item in tmp_path.iterdir()] == ["new folder"]
