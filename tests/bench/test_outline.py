import pytest

from pepsbench.bench import outline as outlines
from pepsbench.bench.outline import outline


@pytest.fixture
def kept(tmp_path, monkeypatch):
    monkeypatch.setattr(outlines, "_folder", tmp_path / "kept")
    return tmp_path / "kept"


def test_a_kept_outline_follows_the_file_and_its_package(kept, tmp_path):
    path = tmp_path / "module.py"
    path.write_text("from . import a\nx = 'vumps'\n")
    first = outline(path, "one")
    assert (first.imports, first.texts) == (["one", "one.a"], ["vumps"])
    assert outline(path, "one") == first
    assert outline(path, "two").imports == ["two", "two.a"]
    path.write_text("from . import a\nx = 'power'\n")
    assert outline(path, "one").digest != first.digest
    assert len(list(kept.iterdir())) == 3


@pytest.mark.parametrize("left", [0, 20, -1])
def test_a_truncated_outline_is_made_again(kept, tmp_path, left):
    path = tmp_path / "module.py"
    path.write_text("import numpy\n")
    first = outline(path, "one")
    (note,) = kept.iterdir()
    whole = note.read_bytes()
    note.write_bytes(whole[:left])
    assert outline(path, "one") == first
    assert note.read_bytes() == whole
