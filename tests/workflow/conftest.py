import pytest

from pepsbench.bench.workflow.folder import NOTES
from tests.workflow.project import Folder, copy_toy_project


@pytest.fixture(scope="session")
def toy_project(tmp_path_factory):
    return copy_toy_project(tmp_path_factory.mktemp("project"))


@pytest.fixture(scope="session")
def outlines(tmp_path_factory):
    """Named by their content, so all folders can share them."""
    return tmp_path_factory.mktemp("outlines")


@pytest.fixture
def folder(tmp_path, toy_project, outlines):
    folder = Folder(tmp_path / "my résultats", toy_project)
    (folder.path / NOTES).mkdir(parents=True)
    (folder.path / NOTES / "outlines").symlink_to(outlines)
    yield folder
    folder.stop()
