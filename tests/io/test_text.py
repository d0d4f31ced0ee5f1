import pytest
from hypothesis import given
from hypothesis import strategies as st

from pepsbench import InputError
from pepsbench.io.strict_json import parse_json
from pepsbench.io.text import decode, read_text
from pepsbench.parsing import parse_real

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]


@given(
    st.text(st.characters(codec="utf-8", exclude_characters="\r\x1a")),
    st.sampled_from(ENCODINGS),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_text_comes_back(rest, encoding, newline):
    text = f"key: {rest}"
    assert decode(text.replace("\n", newline).encode(encoding)) == text


def test_a_code_page_passes_in_comments_only(tmp_path):
    (tmp_path / "c.yaml").write_bytes("# Néel\nchi: 4  # größer\n".encode("cp1252"))
    assert "chi: 4" in read_text(tmp_path / "c.yaml")
    for line in ("source: état.npy", 'source: "run #2 état.npy"'):
        (tmp_path / "c.yaml").write_bytes(f"chi: 4\n{line}".encode("cp1252"))
        with pytest.raises(InputError, match=r"c\.yaml: line 2 .*UTF-8"):
            read_text(tmp_path / "c.yaml")


def test_a_missing_file_and_a_folder(tmp_path):
    for path, message in ((tmp_path / "none", "No such file"), (tmp_path, "folder")):
        with pytest.raises(InputError, match=message):
            read_text(path)


def test_numbers_as_fortran_and_word_processors_write_them():
    assert [parse_real(word) for word in ("1.5D+00", "0.1-100", "−2", "+.5")] == [
        1.5,
        0.1e-100,
        -2,
        0.5,
    ]
    for word in ("1_0", "1,5", "", "1-2"):
        with pytest.raises(InputError):
            parse_real(word)


def test_a_key_with_two_values_is_ambiguous():
    with pytest.raises(InputError, match="twice"):
        parse_json('{"lX": 1, "lX": 2}')
