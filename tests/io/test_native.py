import json

import numpy as np
import pytest

from pepsbench import InputError, Network
from pepsbench.io.native import read_metadata, save_state
from pepsbench.io.sources import load_state
from tests.io.samples import assert_cell, lopsided

VERSION_1_HEADER = {
    "format": "state",
    "version": 1,
    "rows": 1,
    "columns": 1,
    "rotated": True,
    "sites_per_cell": None,
    "metadata": {"j2": 0.5},
}


def test_a_cell_with_unequal_bonds_keeps_its_frame_and_metadata(tmp_path):
    cell = ((lopsided(0, True, (2, 3, 1, 3, 4)), lopsided(1, True, (3, 2, 4, 2, 1))),)
    path = tmp_path / "new folder" / "state"
    save_state(path, Network(cell, True, 4), {"energy": np.float32(-0.5), "é": [1]})
    network = load_state(path)
    assert_cell(network, cell)
    assert (network.rotated, network.sites_per_cell, network.warnings) == (True, 4, ())
    assert read_metadata(path) == {"energy": -0.5, "é": [1]}


def test_numpy_alone_reads_a_one_site_state(tmp_path):
    save_state(tmp_path / "s.npz", Network.of(lopsided()))
    with np.load(tmp_path / "s.npz") as archive:
        np.testing.assert_array_equal(archive["A"], lopsided())


def test_version_1_stays_readable_and_a_later_one_is_refused(tmp_path):
    np.savez(tmp_path / "s.npz", A=lopsided(), pepsbench=json.dumps(VERSION_1_HEADER))
    assert load_state(tmp_path / "s.npz").rotated
    later = json.dumps(VERSION_1_HEADER | {"version": 3})
    np.savez(tmp_path / "s.npz", A=lopsided(), pepsbench=later)
    with pytest.raises(InputError, match=r"version 3.*upgrade"):
        load_state(tmp_path / "s.npz")
