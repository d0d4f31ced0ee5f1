import json

import numpy as np
import pytest

from pepsbench import InputError
from pepsbench.io.sources import load_state
from pepsbench.network.symmetry import c4v_defect
from tests.io.samples import assert_cell, lopsided, peps_torch_document, site_record, write_json
from tests.support import shared_file

A, B, C = (lopsided(seed) for seed in range(3))


@pytest.fixture
def load(tmp_path):
    return lambda document, **options: load_state(
        write_json(tmp_path / "s.json", document), **options
    )


def test_x_is_the_column_and_the_older_sizes_win(load):
    cell = [[lopsided(3 * y + x) for x in range(3)] for y in range(2)]
    document = peps_torch_document(cell)
    assert_cell(load(document), cell)
    assert_cell(load(document | {"lX": 1, "lY": 1, "sizeM": 3, "sizeN": 2}), cell)


def test_two_tensors_are_stripes_with_a_warning_unless_told(load):
    for cell in ([[A, B]], [[A], [B]]):
        document = peps_torch_document(cell)
        assert_cell(load(document), cell)
        assert "--tiling checkerboard" in load(document).warnings[0]
        assert load(document, tiling="periodic").warnings == ()
        assert_cell(load(document, tiling="checkerboard"), [[A, B], [B, A]])
    with pytest.raises(InputError, match="two tensors"):
        load(peps_torch_document([[A, B, C]]), tiling="checkerboard")


def test_a_checkerboard_may_have_four_different_bonds(load):
    a, b = lopsided(shape=(2, 1, 2, 3, 4)), lopsided(shape=(2, 3, 4, 1, 2))
    document = peps_torch_document([[a, b]])
    assert_cell(load(document, tiling="checkerboard"), [[a, b], [b, a]])
    with pytest.raises(InputError, match=r"down leg of tensor \[0\]\[0\]"):
        load(document)


def test_a_pattern_expands_to_a_periodic_cell(load):
    pattern = [["A00", "A10", "A20"], ["A20", "A00", "A10"]]
    network = load(peps_torch_document([[A, B, C]]) | {"pattern": pattern})
    assert_cell(network, [[A, B, C], [C, A, B]])
    assert network.warnings == ()


def test_imaginary_parts_need_no_dtype_and_flat_data_is_c_ordered(load):
    tensor = lopsided(is_complex=True)
    assert_cell(load(peps_torch_document([[tensor]])), [[tensor]])
    data = [str(value) for value in tensor.ravel()]
    site = {"siteId": "A", "format": "1D", "dtype": "complex128", "dims": tensor.shape}
    assert_cell(load({"sites": [site | {"data": data}]}), [[tensor]])


def test_axis_k_of_the_result_is_axis_seq_k_of_the_file(load):
    stored = lopsided(shape=(2, 3, 3, 3, 3))
    document = peps_torch_document([[stored]]) | {"aux_ind_seq": [1, 2, 0, 3]}
    assert_cell(load(document), [[stored.transpose(0, 2, 3, 1, 4)]])


@pytest.mark.parametrize("key", ["elem_tensors", "su2_tensors", "sym_tensors"])
def test_a2_basis_tensors_come_last_and_carry_i(load, key):
    groups = zip((A, B, C), ("A_1", "A_2", "A_1"), strict=True)
    basis = [site_record(tensor) | {"meta": {"pg": group}} for tensor, group in groups]
    coefficients = {"siteId": "A", "entries": ["0 1", "1 0.5 0.25", "2 4"]}
    network = load({"coeffs": [coefficients], key: basis})
    np.testing.assert_allclose(network.tensor(0, 0), A + (0.5 + 0.25j) * C + 4j * B)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_line_ends_and_fortran_exponents(tmp_path, encoding, newline):
    document = peps_torch_document([[A]], lambda value: f"{value:.17E}".replace("E", "D"))
    text = "\n" + json.dumps(document | {"note": "Néel"}, indent=1, ensure_ascii=False)
    (tmp_path / "S.IN").write_bytes(text.replace("\n", newline).encode(encoding))
    assert_cell(load_state(tmp_path / "S.IN"), [[A]])


def with_entries(*entries):
    return {"sites": [{"siteId": "A", "physDim": 2, "auxDim": 2, "entries": entries}]}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"sites": [{"siteId": "A", "format": "abelian"}]}, "nsym"),
        ({"ipess_tensors": {}}, "ipess_tensors"),
        ({"coeffs_triangle": []}, "kagome"),
        ({"coeffs": [], "sym_tensors": {"site": [], "bond": []}}, "kagome"),
        (with_entries("0 0 0 0 0 1") | {"q": [0.5, 0.5]}, "spiral"),
        (with_entries("0 0 0 0 2 1"), "counted from zero"),
        (with_entries("0 0 0 0 -1 1"), "counted from zero"),
        (with_entries("0 0 0 0 1"), "5 indices"),
        (with_entries("0 0 0 0 0 0,5"), "decimal point"),
        (with_entries("0 0 0 0 0 1", "0 0 0 0 0 2"), "twice"),
        (with_entries("0 0 0 0 0 nan"), "NaN"),
        (with_entries(), "all zero"),
        (with_entries("0 0 0 0 0 1") | {"lX": 2}, "no site at x=1, y=0"),
        (with_entries("0 0 0 0 0 1") | {"pattern": [["A", "B"]]}, "'B', which has no tensor"),
        (with_entries("0 0 0 0 0 1") | {"aux_ind_seq": [0, 0, 1, 2]}, "aux_ind_seq"),
        ([1, 2], "no peps-torch state"),
    ],
)
def test_refusals_name_the_cause(load, document, message):
    with pytest.raises(InputError, match=message):
        load(document)


def test_lost_lines_are_noticed(load):
    document = peps_torch_document([[A]])
    document["sites"][0]["entries"].pop()
    assert "declares 288 entries but lists 287" in load(document).warnings[0]


def test_published_files():
    assert c4v_defect(load_state(shared_file("j1j2/*U1B*_D3_*.json")).tensor(0, 0)) < 1e-14
    assert load_state(shared_file("peps-torch/BFGS_D3*")).dtype == complex
    assert load_state(shared_file("peps-torch/*conv11.in")).tensor(0, 0)[0, 0, 2, 0, 0] == -1
    assert load_state(shared_file("peps-torch/*biLat.in"), tiling="checkerboard").rows == 2
