import numpy as np
import pytest

from pepsbench import InputError, Network, contract, load_state
from tests.io.samples import assert_cell, lopsided

A, B, C = (lopsided(seed) for seed in range(3))


def test_a_flat_list_is_never_taken_for_a_classical_cell():
    with pytest.raises(InputError, match=r"\[\[A, B\], \[B, A\]\]"):
        contract([A, B], 4)
    assert_cell(Network.of([A, B], pattern="AB/BA"), [[A, B], [B, A]])
    assert_cell(Network.of([A]), [[A]])
    assert_cell(Network.of(A.tolist()), [[A]])


@pytest.mark.parametrize("stack", [np.stack([A, B]), np.abs(np.stack([A, B])), np.abs(A)[None]])
def test_a_stack_is_read_as_a_classical_cell_only_with_a_warning(stack):
    assert "classical cell" in Network.of(stack).warnings[0]
    assert Network.of([list(row) for row in stack]).warnings == ()


def test_the_bonds_decide_where_they_can():
    a, b = lopsided(shape=(2, 1, 2, 3, 4)), lopsided(shape=(2, 3, 4, 1, 2))
    assert_cell(Network.of([a, b]), [[a, b], [b, a]])


def test_a_dict_has_rows_first_and_says_so_where_that_matters():
    checkered = Network.of({(0, 0): A, (0, 1): B, (1, 0): B, (1, 1): A})
    assert_cell(checkered, [[A, B], [B, A]])
    assert checkered.warnings == ()
    network = Network.of({(1, 1): A, (1, 2): B, (1, 3): C})
    assert_cell(network, [[A, B, C]])
    assert "peps-torch" in network.warnings[0]
    assert_cell(Network.of({"B": B, "A": A}, pattern="A/B"), [[A], [B]])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"A": A, "B": B}, "pattern"),
        ({(0, 0): A, (1, 1): B}, r"no tensor at \(row, column\) = \(0, 1\)"),
        ({(0, 0): A, (0, 10**9): B}, "limit"),
        ({(0, 0): A[..., :2], (1, 0): B[:, :, :2]}, "bonds do not match"),
        ({}, "do not say"),
        (None, "give one array"),
        ([], "at least one tensor"),
        ("aklt", "load_state"),
    ],
)
def test_what_is_no_state_says_what_to_pass(given, message):
    with pytest.raises(InputError, match=message):
        Network.of(given)


def test_contract_takes_names_and_paths(tmp_path):
    expected = contract(load_state("aklt"), 8).log_lambda
    np.save(tmp_path / "s.npy", load_state("aklt").tensor(0, 0))
    for source in ("aklt", tmp_path / "s.npy"):
        assert contract(source, 8).log_lambda == pytest.approx(expected, abs=1e-12)


def test_a_state_prints_short_and_its_text_stays_text():
    assert repr(Network.of(A)) == "Network(kind=PEPS, cell=1×1, d=2, D=3–4, dtype=float64)"
    page = Network(((A,),), warnings=("<script>",))._repr_html_()
    assert "<td>3–4</td>" in page
    assert "<script>" not in page
