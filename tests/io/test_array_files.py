import pickle
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from pepsbench import InputError
from pepsbench.io.layout import LEG_ORDERS
from pepsbench.io.sources import load_state
from pepsbench.network.symmetry import project_c4v
from tests.io.samples import assert_cell, lopsided, write_matlab_73, write_varipeps


def write_hdf5(path, array):
    with h5py.File(path, "w") as file:
        file["tensor"] = array


WRITERS = {
    "s.npy": np.save,
    "only.npz": lambda path, array: np.savez(path, array),
    "keyed.npz": lambda path, array: np.savez_compressed(path, note=np.array({"a": 1}), A=array),
    "v6.mat": lambda path, array: savemat(path, {"T": array}),
    "v7.mat": lambda path, array: savemat(path, {"e": "text", "A": array}, do_compression=True),
    "v73.mat": write_matlab_73,
    "plain.h5": write_hdf5,
}
KINDS = {
    "real": lopsided(),
    "complex": lopsided(is_complex=True),
    "integer": (9 * lopsided()).astype(np.int16),
    "float32": lopsided().astype(np.float32),
    "complex64": lopsided(is_complex=True).astype(np.complex64),
    "fortran": np.asfortranarray(lopsided()),
    "big-endian": lopsided().astype(">f8"),
    "classical": lopsided()[0],
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_container_gives_the_same_tensor_and_cell(tmp_path, name):
    for tensor in KINDS.values():
        WRITERS[name](tmp_path / name, tensor)
        assert_cell(load_state(tmp_path / name), [[tensor]])
    for shape in ((2, 3, 2, 3, 4, 3, 4), (2, 3, 3, 4, 3, 4)):
        cell = lopsided(shape=shape)
        WRITERS[name](tmp_path / name, cell)
        assert_cell(load_state(tmp_path / name), cell)


@pytest.mark.parametrize("name", ["ÉTAT (final) $x;.NPY", "no-extension", "misnamed.json", "-x"])
def test_the_content_decides_and_not_the_name(tmp_path, name):
    np.save(tmp_path / "s.npy", lopsided())
    assert_cell(load_state(str((tmp_path / "s.npy").rename(tmp_path / name))), [[lopsided()]])


@pytest.mark.parametrize(("code", "legs"), LEG_ORDERS.items())
def test_leg_orders_by_letters_and_by_name(tmp_path, code, legs):
    np.save(tmp_path / "s.npy", np.einsum(f"suldr->{legs}", lopsided()))
    for spelling in (legs, legs.upper(), code):
        assert_cell(load_state(tmp_path / "s.npy", legs=spelling), [[lopsided()]])


def test_a_shape_that_rules_out_the_order_gets_suggestions(tmp_path):
    np.save(tmp_path / "s.npy", np.ones((3, 3, 3, 3, 2)))
    with pytest.raises(InputError, match=r"rules out.*uldrs \(YASTN\), lurds \(Ace-TN, TeNeS\)$"):
        load_state(tmp_path / "s.npy")
    np.save(tmp_path / "s.npy", np.ones((2, 3, 4, 5, 6)))
    with pytest.raises(InputError, match="no other order fits"):
        load_state(tmp_path / "s.npy")
    for legs, message in (("uldr", "names 4 legs"), ("suudr", "no order of the letters")):
        with pytest.raises(InputError, match=message):
            load_state(tmp_path / "s.npy", legs=legs)


def test_a_symmetry_gives_away_an_order_that_the_shape_allows(tmp_path):
    tensor = project_c4v(lopsided(shape=(2,) * 5))
    np.save(tmp_path / "ours.npy", tensor)
    np.save(tmp_path / "theirs.npy", np.einsum("suldr->ldsru", tensor))
    assert load_state(tmp_path / "ours.npy").warnings == ()
    assert "ldsru (variPEPS)" in load_state(tmp_path / "theirs.npy").warnings[0]
    assert load_state(tmp_path / "theirs.npy", legs="suldr").warnings == ()


@pytest.mark.parametrize("name", ["v7.mat", "v73.mat"])
def test_matlab_drops_trailing_axes_of_length_one(tmp_path, name):
    chains = lopsided(shape=(2, 3, 1, 3, 1))
    WRITERS[name](tmp_path / name, chains[..., 0])
    assert_cell(load_state(tmp_path / name), [[chains]])


def test_what_is_no_numeric_array_is_refused_by_name(tmp_path):
    savemat(tmp_path / "s.mat", {"A": {"tensor": lopsided()}})
    np.savez(tmp_path / "s.npz", left=lopsided(), right=lopsided())
    np.save(tmp_path / "text.npy", np.full((2,) * 5, "1"))
    np.save(tmp_path / "matrix.npy", np.eye(2))
    np.save(tmp_path / "nan.npy", np.full((2,) * 5, np.nan))
    np.save(tmp_path / "zero.npy", np.zeros((2,) * 5))
    for name, message in {
        "s.mat": "struct",
        "s.npz": "'left', 'right'",
        "text.npy": "not numbers",
        "matrix.npy": "rank 2",
        "nan.npy": "NaN",
        "zero.npy": "all zero",
    }.items():
        with pytest.raises(InputError, match=f"{name}: .*{message}"):
            load_state(tmp_path / name)


class LeavesMark:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_ever_unpickled(tmp_path):
    payload = LeavesMark(tmp_path / "mark")
    np.save(tmp_path / "s.npy", np.array([payload]))
    np.savez(tmp_path / "s.npz", A=np.array([payload]))
    (tmp_path / "raw.npy").write_bytes(pickle.dumps(payload))
    (tmp_path / "old.pkl").write_bytes(pickle.dumps(payload, protocol=0))
    with zipfile.ZipFile(tmp_path / "s.pt", "w") as archive:
        archive.writestr("s/data.pkl", pickle.dumps(payload))
    for path in list(tmp_path.iterdir()):
        with pytest.raises(InputError, match=r"pickled.*numpy\.save"):
            load_state(path)
    assert not (tmp_path / "mark").exists()


def test_varipeps_structure_and_legs(tmp_path):
    a, b, c = (lopsided(seed, is_complex=True) for seed in range(3))
    path = write_varipeps(tmp_path / "s.hdf5", [[0, 1, 2], [2, 0, 1]], [a, b, c])
    assert_cell(load_state(path), [[a, b, c], [c, a, b]])
    assert_cell(load_state(path, legs="ldsru"), [[a, b, c], [c, a, b]])
    with pytest.raises(InputError, match="leave --legs out"):
        load_state(path, legs="surdl")
    with h5py.File(path, "a") as file:
        file["auxiliary_data/spiral_vector"] = [0.5, 0.5]
    with pytest.raises(InputError, match="spiral"):
        load_state(path)
    with pytest.raises(InputError, match="triangular"):
        load_state(write_varipeps(path, [[0]], [np.ones((2,) * 7)]))


@pytest.mark.parametrize("way", ["link", "group", "soft", "storage", "virtual"])
def test_hdf5_never_reads_another_file(tmp_path, way):
    tensor, other = lopsided(), str(write_varipeps(tmp_path / "other.h5", [[0]], [lopsided()]))
    inside = "unitcell/data/peps_tensors/t_0/tensor"
    tensor.tofile(tmp_path / "raw")
    with h5py.File(tmp_path / "s.h5", "w") as file:
        if way == "link":
            file["A"] = h5py.ExternalLink(other, inside)
        elif way == "group":
            file["unitcell"] = h5py.ExternalLink(other, "unitcell")
        elif way == "soft":
            file["B"] = h5py.ExternalLink(other, inside)
            file["A"] = h5py.SoftLink("/B")
        elif way == "storage":
            raw = [(str(tmp_path / "raw"), 0, tensor.nbytes)]
            file.create_dataset("A", tensor.shape, float, external=raw)
        else:
            layout = h5py.VirtualLayout((4, 3, 2, 4, 3), float)
            layout[...] = h5py.VirtualSource(other, inside, layout.shape)
            file.create_virtual_dataset("A", layout)
    with pytest.raises(InputError, match="external"):
        load_state(tmp_path / "s.h5")
