import gzip

import numpy as np
import pytest

from pepsbench import InputError, Network, models, save_state
from pepsbench.io.builtins import EXAMPLES
from pepsbench.io.sources import load_state
from tests.io.samples import assert_cell, lopsided


def test_specs_reach_their_models():
    for spec, network in {
        "ising:beta=0.3": models.ising(0.3),
        "Ising: beta = 3D-1": models.ising(0.3),
        "ising-3x3:beta=0.4": models.ising_3x3(0.4),
        "ising-peps:beta=-0.2": models.ising_peps(-0.2),
        "hard-squares": models.hard_squares(),
        "ice": models.ice(),
        "aklt": models.aklt(),
        "rvb": models.rvb(),
    }.items():
        loaded = load_state(spec)
        assert_cell(loaded, network.tensors)
        assert (loaded.rotated, loaded.sites_per_cell) == (network.rotated, network.sites_per_cell)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ising", "write it as ising:beta=0.3"),
        ("ising:T=2", "write it as"),
        ("ising:beta=1,beta=2", "given twice"),
        ("ice:beta=1", "write it as ice$"),
        ("ising:beta=hot", "not a number"),
        ("ising:beta=nan", "finite"),
        ("j1j2:j2=0.5,D=2.5", "whole"),
        ("isnig:beta=0.3", EXAMPLES["ising"]),
        ("gone.npy", "no such file$"),
    ],
)
def test_bad_specs(spec, message):
    with pytest.raises(InputError, match=message):
        load_state(spec)


def test_a_bare_name_is_the_built_in_whatever_the_folder_holds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("ice:run=2.npy", lopsided())
    assert load_state("ice:run=2.npy").is_peps
    (tmp_path / "ice:run=2.npy").rename("ice")
    assert not load_state("ice").is_peps
    assert load_state("./ice").is_peps


def test_options_that_cannot_apply():
    with pytest.raises(InputError, match="classical"):
        load_state("ice", rotated=True)
    with pytest.raises(InputError, match="leave --legs out"):
        load_state("aklt", legs="uldrs")
    with pytest.raises(InputError, match="tiling must be"):
        load_state("aklt", tiling="brick")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (gzip.compress(b"{}", mtime=0), "unpack"),
        (b"<!DOCTYPE html>", "raw file"),
        (b"version https://git-lfs", "LFS"),
        (b"0 0 0 0 0 1.0", "unknown format"),
        (b'{"sites": [\n1,]}', "line 2"),
        (b'// exported\n{"sites": []}', "no comments"),
        (b'{"sites": [', "cut short"),
    ],
)
def test_files_that_are_something_else(tmp_path, content, message):
    (tmp_path / "s.json").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_state(tmp_path / "s.json")


def test_a_checkerboard_keeps_the_value_per_site(tmp_path):
    tensor = np.ones((2,) * 4)
    save_state(tmp_path / "pair.npz", Network(((tensor, tensor),), sites_per_cell=2))
    assert load_state(tmp_path / "pair.npz", tiling="checkerboard").sites_per_cell == 4
