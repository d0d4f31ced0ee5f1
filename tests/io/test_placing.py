"""Which tensor of a file sits where, and that none is dropped in silence."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from pepsbench import InputError, contract, load_state, measure
from tests.io.samples import assert_cell, lopsided, peps_torch_document, write_json, write_varipeps
from tests.support import shared_file

A, B, C = (lopsided(seed) for seed in range(3))
CHECKERED = [[A, B], [B, A]]


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


ARCHIVES = {"s.npz": lambda path, a: np.savez(path, **a), "s.mat": savemat, "s.h5": write_hdf5}


@pytest.fixture(params=ARCHIVES)
def archive(request, tmp_path):
    def write(**arrays):
        ARCHIVES[request.param](tmp_path / request.param, arrays)
        return tmp_path / request.param

    return write


def test_an_archive_of_sites_needs_a_pattern(archive):
    path = archive(A=A, B=B, note="Néel", energy=-0.6)
    with pytest.raises(InputError, match=r"'A', 'B'.*--pattern"):
        load_state(path)
    for options in ({"pattern": "AB/BA"}, {"pattern": "01/10"}, {"tiling": "checkerboard"}):
        network = load_state(path, **options)
        assert_cell(network, CHECKERED)
        assert network.warnings == ()
    assert_cell(load_state(path, pattern="B/A"), [[B], [A]])
    assert load_state(path, pattern="A").warnings == ("the cell leaves out 'B'",)
    for pattern, message in (("ABC", "does not fit"), ("AB/A", "equal length"), ("", "is text")):
        with pytest.raises(InputError, match=message):
            load_state(path, pattern=pattern)


def test_a_pattern_names_keys_before_it_counts(archive):
    assert_cell(load_state(archive(B=B, A=A), pattern="AB"), [[A, B]])
    path = archive(even=A, odd=B)
    assert_cell(load_state(path, pattern="even,odd/odd,even"), CHECKERED)
    assert_cell(load_state(path, pattern="AB/BA"), CHECKERED)
    assert_cell(load_state(path, pattern="odd"), [[B]])


def test_what_else_an_archive_holds_is_named(archive):
    network = load_state(archive(A=A, gradient=B, weights=np.ones(3), seed=1))
    assert_cell(network, [[A]])
    assert "'gradient', 'weights', which" in network.warnings[0]


def test_a_stack_of_peps_tensors_is_told_from_a_classical_cell(tmp_path):
    np.save(path := tmp_path / "s.npy", [A, B])
    assert "stack of PEPS" in load_state(path).warnings[0]
    assert load_state(path, legs="uldr").warnings == ()
    assert_cell(load_state(path, pattern="AB/BA"), CHECKERED)
    assert_cell(load_state(path, tiling="checkerboard"), CHECKERED)
    assert "ambiguous" in load_state(path, legs="suldr").warnings[0]
    np.save(path, np.abs([A, B]))
    assert "stack of PEPS" in load_state(path).warnings[0]
    np.save(path, [A, B, C])
    with pytest.raises(InputError, match="where the 3 tensors sit"):
        load_state(path, legs="suldr")


def test_an_ancilla_is_a_leg_of_its_own(tmp_path):
    tensor = lopsided(shape=(2, 3, 4, 1, 4, 1))
    np.save(tmp_path / "s.npy", np.einsum("sauldr->uldras", tensor))
    network = load_state(tmp_path / "s.npy", legs="uldras")
    assert_cell(network, [[tensor.reshape(6, 4, 1, 4, 1)]])
    assert (network.physical_dim(), network.ancilla) == (2, 3)


def test_peps_torch_s_saved_pattern_of_one_row_proves_nothing(tmp_path):
    document = peps_torch_document([[A, B]]) | {"pattern": [["A00", "A10"]]}
    assert "ambiguous" in load_state(write_json(tmp_path / "s.json", document)).warnings[0]
    three = write_json(tmp_path / "s.json", peps_torch_document([[A, B, C]]))
    assert "ambiguous" in load_state(three).warnings[0]
    assert_cell(load_state(three, pattern="ABC/CAB/BCA"), [[A, B, C], [C, A, B], [B, C, A]])


def test_a_partial_map(tmp_path):
    def load(cell, side):
        document = peps_torch_document(cell) | {"lX": side, "lY": side}
        return load_state(write_json(tmp_path / "s.json", document))

    assert_cell(load([[A, B]], 2), CHECKERED)
    assert_cell(load([[A], [B]], 2), CHECKERED)
    assert_cell(load([[A, B, C]], 3), [[A, B, C], [C, A, B], [B, C, A]])
    assert "triangular" in load([[A, B, C]], 3).warnings[0]
    with pytest.raises(InputError, match="no site"):
        load([[A, B]], 3)


def test_a_tensor_on_no_site_is_named(tmp_path):
    document = peps_torch_document([[A, B]]) | {"pattern": [["A00"]]}
    assert "'A10'" in load_state(write_json(tmp_path / "s.json", document)).warnings[0]
    weighted = peps_torch_document([[A]]) | {"weights": [{"entries": ["0 0 1"]}]}
    assert "'weights'" in load_state(write_json(tmp_path / "s.json", weighted)).warnings[0]
    assert "'t_1'" in load_state(write_varipeps(tmp_path / "s.h5", [[0]], [A, B])).warnings[0]


def test_a_pattern_enlarges_a_built_in():
    network = load_state("hard-squares", pattern="AA/AA")
    assert (network.rows, network.columns, network.sites_per_cell) == (2, 2, 8)
    with pytest.raises(InputError, match="leave --tiling out"):
        load_state("ice", pattern="A", tiling="periodic")


def test_published_checkerboards():
    """The values are peps-torch's, which cuts off singular values below 1e-8."""
    path = shared_file("peps-torch/bipartite*")
    assert "ambiguous" in load_state(path).warnings[0]
    result = contract(load_state(path, tiling="checkerboard"), 16)
    assert measure.model_energy(result, "heisenberg") == pytest.approx(-0.6416234, abs=5e-7)
    assert measure.magnetization(result) == pytest.approx(0.4083135, abs=5e-7)
    rvb = load_state(shared_file("peps-torch/RVB_2x1_AB.in"))
    a, b = rvb.tensors[0]
    assert_cell(rvb, [[a, b], [b, a]])
