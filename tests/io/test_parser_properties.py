"""Whatever is saved comes back, and whatever is damaged gives a state or an `InputError`."""

import contextlib
import copy
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from pepsbench import InputError, Network
from pepsbench.io.native import save_state
from pepsbench.io.sources import load_state, read_json_state
from pepsbench.parsing import parse_real
from tests.io.samples import (
    abelian_document,
    assert_cell,
    charged_cell,
    lopsided,
    peps_torch_document,
    site_record,
    write_json,
    yastn_document,
)

TENSOR = lopsided(is_complex=True, shape=(2, 2, 1, 2, 1))
ABELIAN, YASTN = abelian_document(charged_cell()), yastn_document(charged_cell(0, True))
WRITERS = {
    "s.npy": lambda path: np.save(path, TENSOR),
    "s.npz": lambda path: np.savez_compressed(path, A=TENSOR),
    "native.npz": lambda path: save_state(path, Network.of(TENSOR)),
    "v6.mat": lambda path: savemat(path, {"A": TENSOR}),
    "v7.mat": lambda path: savemat(path, {"A": TENSOR}, do_compression=True),
    "s.json": lambda path: write_json(path, peps_torch_document([[TENSOR]])),
    "pair.npz": lambda path: np.savez_compressed(path, A_0_0=TENSOR, A_0_1=TENSOR),
    "abelian.json": lambda path: path.write_text(json.dumps(ABELIAN)),
    "yastn.json": lambda path: path.write_text(json.dumps(YASTN)),
}
CHECKSUMMED = ("s.npz", "native.npz", "v7.mat")

sizes = st.integers(1, 3)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("01 -.eA²", max_size=14),
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=6,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("states")


@given(st.tuples(sizes, sizes, sizes, sizes, sizes), st.permutations("suldr"), st.booleans())
def test_any_cell_in_any_leg_order_comes_back(folder, dims, order, is_complex):
    rows, columns, physical, vertical, horizontal = dims
    cell = lopsided(1, is_complex, (rows, columns, physical, *[vertical, horizontal] * 2))
    legs = "".join(order)
    stored = np.einsum(f"yxsuldr->yx{legs}", cell)
    np.save(folder / "s.npy", stored)
    savemat(folder / "s.mat", {"A": stored}, do_compression=is_complex)
    write_json(folder / "s.json", peps_torch_document(stored))
    for name in ("s.npy", "s.mat", "s.json"):
        assert_cell(load_state(folder / name, legs=legs), cell)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from("eEdD"))
def test_numbers_come_back_with_any_exponent_letter(value, letter):
    assert parse_real(f"{value:.17e}".replace("e", letter)) == value


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_anywhere_is_refused(folder, name):
    WRITERS[name](folder / name)
    content = (folder / name).read_bytes()
    for length in [*range(0, len(content), max(7, len(content) // 150)), len(content) - 1]:
        (folder / "cut").write_bytes(content[:length])
        with pytest.raises(InputError):
            load_state(folder / "cut")


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=60)
@given(place=st.integers(0, 10**5), byte=st.integers(0, 255))
def test_a_changed_byte_never_crashes_nor_passes_a_checksum(folder, name, place, byte):
    WRITERS[name](folder / name)
    content = bytearray((folder / name).read_bytes())
    content[place % len(content)] = byte
    (folder / name).write_bytes(content)
    with contextlib.suppress(InputError):
        network = load_state(folder / name)
        if name in CHECKSUMMED:
            assert_cell(network, [[TENSOR]])


def places_in(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield (*path, key)
            yield from places_in(value[key], (*path, key))


PLAIN = peps_torch_document([[TENSOR, TENSOR]]) | {"aux_ind_seq": [0, 1, 2, 3]}
COMBINED = {
    "coeffs": [{"siteId": "A", "entries": ["0 1"]}],
    "elem_tensors": [site_record(TENSOR) | {"dims": [*TENSOR.shape], "meta": {"pg": "A_2"}}],
    "pattern": [["A"]],
}


@settings(max_examples=500)
@given(st.sampled_from([PLAIN, COMBINED, ABELIAN, YASTN]), st.data(), json_values)
def test_any_value_anywhere_in_the_json_gives_a_state_or_a_message(folder, original, data, value):
    document = parent = copy.deepcopy(original)
    *path, last = data.draw(st.sampled_from(list(places_in(document))))
    for key in path:
        parent = parent[key]
    parent[last] = value
    # The parser is called bare, because `load_state` would turn any exception into a message.
    with contextlib.suppress(InputError):
        network = read_json_state(write_json(folder / "s.json", document).read_text())
        assert np.isfinite(network.tensor(0, 0)).all()
