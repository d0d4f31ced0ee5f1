"""The project's own files agree with each other."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import pepsbench

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def pins():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    requirements = [Requirement(line) for line in lines if line and line[0] not in " #"]
    return {
        canonicalize_name(r.name): next(iter(r.specifier)).version
        for r in requirements
        if r.marker is None or r.marker.evaluate()
    }


def test_the_pins_satisfy_pyproject():
    pinned = pins()
    for text in [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dev"]]:
        requirement = Requirement(text)
        assert pinned[canonicalize_name(requirement.name)] in requirement.specifier, text


def test_the_conda_environment_lists_the_same_dependencies():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    *from_pypi, package = pip["pip"]
    on_conda = {"opt_einsum": "opt-einsum", "matplotlib-base": "matplotlib"}
    listed = {re.sub(r"^[\w-]+", lambda m: on_conda.get(m[0], m[0]), entry) for entry in conda}
    listed |= set(from_pypi)
    assert listed == {*PROJECT["dependencies"], "pip", f"python{PROJECT['requires-python']}"}
    assert package == "-e ."


def test_the_citation_file_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == pepsbench.__version__


def test_importing_the_package_loads_no_pipeline_library():
    heavy = {"dask", "distributed", "h5py", "matplotlib", "pandas", "pyarrow", "snakemake"}
    code = "import sys, pepsbench; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not heavy & set(loaded.stdout.split())


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_has_working_links_and_examples(page, tmp_path):
    text = page.read_text()
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    if blocks := re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        script = tmp_path / "example.py"
        script.write_text("\n".join(blocks))
        done = subprocess.run(
            [sys.executable, script], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr


def test_the_everyday_names_load_on_use_and_complete():
    code = (
        "import sys, pepsbench; assert 'pepsbench.measure' not in sys.modules; "
        "assert {'compare', 'measure', 'models'} <= set(dir(pepsbench)); "
        "assert callable(pepsbench.compare); "
        "print(pepsbench.measure.magnetization(pepsbench.contract(pepsbench.models.aklt(), 4)))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert float(done.stdout) == pytest.approx(0, abs=1e-8)
    assert (ROOT / "pepsbench" / "py.typed").exists()


def test_each_function_beside_the_paper_is_where_the_page_says():
    page = ROOT / "docs" / "paper-in-the-code.md"
    links = re.findall(r"\[`([\w.]+)`\]\(\.\./(pepsbench/[\w/]+)\.py\)", page.read_text())
    assert len(links) > 40
    for name, path in links:
        module = path.replace("/", ".")
        assert resolve_name(f"{module}:{name.partition('.')[0]}").__module__ == module
        resolve_name(f"{module}:{name}")


def test_each_equation_that_the_code_names_is_on_that_page():
    def labels(paths):
        return {label for path in paths for label in re.findall(r"eq:\w+", path.read_text())}

    named = labels((ROOT / "pepsbench").rglob("*.py"))
    assert named <= labels([ROOT / "docs" / "paper-in-the-code.md"])
