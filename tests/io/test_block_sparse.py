from dataclasses import replace

import numpy as np
import pytest

from pepsbench import InputError, load_state, measure, save_state
from tests.io.samples import (
    abelian_document,
    assert_cell,
    charged_cell,
    densified,
    write_json,
    yastn_document,
)
from tests.io.test_limits import assert_cheap_refusal
from tests.support import bare_contract, shared_file


@pytest.fixture
def load(tmp_path):
    return lambda document, **options: load_state(
        write_json(tmp_path / "s.json", document), **options
    )


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("document", [abelian_document, yastn_document])
def test_blocks_land_in_their_sectors_whatever_their_order(load, document, is_complex):
    sites = charged_cell(1, is_complex)
    a, b = (densified(blocks, legs) for blocks, _, legs in sites)
    backwards = [(dict(reversed(blocks.items())), *rest) for blocks, *rest in sites]
    for network in (load(document(sites)), load(document(backwards))):
        assert_cell(network, [[a, b], [b, a]])
        assert (network.rotated, network.warnings) == (False, ())


def test_a_sector_that_one_end_never_uses_still_lines_up(load):
    (blocks, total, legs), second = charged_cell()
    blocks = {charges: block for charges, block in blocks.items() if charges[2] != -1}
    network = load(abelian_document([(blocks, total, legs), second]))
    np.testing.assert_array_equal(network.tensor(0, 0), densified(blocks, legs))


def test_charges_are_kept_until_the_tensors_break_them(load, tmp_path):
    network = load(abelian_document(charged_cell()))
    site = network.charges.at(0, 0)
    assert (network.charges.group, site.total) == ("U(1)", (1,))
    assert site.legs[:2] == (((-1,), (1,)), ((0,), (-1,), (-1,)))
    save_state(tmp_path / "s.npz", network)
    assert (
        load_state(tmp_path / "s.npz").charges == network.repeated(2, 1).charges == network.charges
    )
    shifted = tuple(tuple(tensor + 1 for tensor in row) for row in network.tensors)
    assert replace(network, tensors=shifted).charges is None


def test_z2_charges_are_taken_modulo_two(load):
    even = [charges for charges in np.ndindex((2,) * 5) if sum(charges) % 2 == 0]
    blocks = {charges: np.full((1,) * 5, 1.0 + k) for k, charges in enumerate(even)}
    document = yastn_document([(blocks, 0, None)]) | {"geometry": {"pattern": [[0]]}}
    document["parameters"]["key0"]["SYM_ID"] = "Z2"
    network = load(document)
    assert (network.charges.group, network.rotated) == ("Z2", False)
    assert [network.tensor(0, 0)[charges] for charges in even] == list(range(1, 17))


def test_two_block_sparse_sites_in_a_row_are_a_checkerboard_and_say_so(load):
    network = load(abelian_document(charged_cell()) | {"lY": 1})
    assert (network.rows, network.columns) == (2, 2)
    assert "ambiguous" in network.warnings[0]


def test_a_yastn_pattern_may_be_an_object(load):
    document = yastn_document(charged_cell())
    places = {str(at): at for at in np.ndindex(2, 2)}
    geometry = {"pattern": {key: sum(at) % 2 for key, at in places.items()}}
    other = document | {"geometry": geometry, "pattern_key_to_id": places}
    assert_cell(load(other), load(document).tensors)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": [3]}, "do not add up"),
        ({"symmetry": "SU(2)"}, "no product of U"),
        ({"fermionic": True}, "fermionic"),
        ({"signature": [1] * 7}, "kagome"),
        ({"blocks": []}, "at least one block"),
    ],
)
def test_refusals_in_peps_torch(load, change, message):
    document = abelian_document(charged_cell())
    document["sites"][0] |= change
    with pytest.raises(InputError, match=message):
        load(document)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fermionic": [False, True]}, "fermionic"),
        ({"_d": [1.0]}, "'_d' has 1 numbers"),
        ({"hfs": [{"tree": [2, 1, 1]}]}, "fused"),
        ({"trans": [1, 0, 2, 3, 4]}, "to_numpy"),
        ({"SYM_ID": "Z3"}, "different symmetries"),
    ],
)
def test_refusals_in_yastn(load, change, message):
    document = yastn_document(charged_cell())
    document["parameters"]["key0"] |= change
    with pytest.raises(InputError, match=message):
        load(document)


def test_sectors_of_two_sizes_are_refused(load):
    document = abelian_document(charged_cell())
    document["sites"][0]["blocks"][0]["dims"][1] += 1
    with pytest.raises(InputError, match="bond mismatch"):
        load(document)


def test_small_blocks_that_add_up_past_the_limit_are_refused_unread(tmp_path):
    blocks = {(1, q, q, q, q): np.ones((1,) * 5) for q in range(200)}
    for document in (abelian_document, yastn_document):
        path = write_json(tmp_path / "s.json", document([(blocks, -1, None)] * 2))
        assert_cheap_refusal(path, "bond dimension.*limit")


@pytest.mark.parametrize("name", ["peps-torch/*blocks_1*", "peps-torch/*blocks_2*", "yastn/D3*"])
def test_the_published_u1_state_in_each_of_its_forms(name):
    """Hasik's table."""
    network = load_state(shared_file(name))
    result = bare_contract(network, 32, tol=1e-7)
    assert network.charges.group == "U(1)"
    assert measure.model_energy(result, "heisenberg") == pytest.approx(-0.6646014, abs=2e-7)
    assert measure.magnetization(result) == pytest.approx(0.371362, abs=2e-6)


def test_other_published_files():
    bonds = bare_contract(shared_file("peps-torch/VBS*"), 4)
    assert measure.model_energy(bonds, "heisenberg") == pytest.approx(-0.375, abs=1e-12)
    assert load_state(shared_file("j1j2/*U1B*_D3_*.json")).charges.group == "U(1)"
    with pytest.raises(InputError, match="fermionic"):
        load_state(shared_file("yastn/*spinlessf*"))
